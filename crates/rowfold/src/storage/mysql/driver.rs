//! MySQL and MariaDB, which Diesel reaches through two backends with one protocol.

use std::io::Write;

use diesel::connection::SimpleConnection;
use diesel::mariadb::{Mariadb, MariadbConnection};
use diesel::mysql::Mysql;
use diesel::query_builder::AstPass;
use diesel::result::Error as DieselError;
use diesel::serialize::{self, IsNull, Output, ToSql};
use diesel::sql_types::{
    BigInt, Binary, Bool, Date, Datetime, Double, Float, Nullable, Numeric, Text, Time,
};
use diesel::{MysqlConnection, QueryResult};
use rowfold_core::sql::{Bind, Dialect, Sql, mysql_other};

use super::{duration, errors, packet, read, replication};
use crate::storage::cached_key::CachedKeyRow;
use crate::storage::diesel_calls::{BindsTo, Statement, execute, load};
use crate::storage::errors::{Cause, Classifies, Refusal, sqlstate};
use crate::storage::{
    Driver, EachRow, Isolation, Keep, Mode, Owner, Replication, Restore, Transacts, first_value,
};
use crate::{ColumnType, Error, ErrorKind, Result, Value};

/// A smaller statement is sent without asking for a limit that is not known. The default limits are
/// far higher.
const SURELY_SMALL: usize = 1 << 20;

/// Inside a transaction the first statement fails. Outside one, the second takes back what the
/// first has set.
const ASK_FOR_TRANSACTION: &str = "SET TRANSACTION READ ONLY; ROLLBACK AND NO CHAIN NO RELEASE";
const ACTIVE_TRANSACTION: &str = "25001";

/// A value that is converted as it is sent.
#[derive(Debug)]
struct Converted<'a>(&'a Bind);

macro_rules! driver {
    ($connection:ty, $backend:ty) => {
        impl Classifies for $connection {
            fn classify(&mut self, refusal: &Refusal<'_>) -> Error {
                errors::classify(self, refusal)
            }
        }

        impl Driver for $connection {
            /// MySQL numbers its versions 8, 9 and then by year; MariaDB's lie between.
            fn dialect(&self) -> Dialect {
                let is_mariadb = self
                    .version()
                    .is_ok_and(|version| (10..26).contains(&version.major()));
                if is_mariadb {
                    Dialect::MariaDb
                } else {
                    Dialect::Mysql
                }
            }

            fn query(&mut self, sql: &Sql, keep: Keep, each: EachRow<'_>) -> Result<()> {
                let binds: Vec<_> = sql.typed_binds().iter().map(Converted).collect();
                let loaded = load(
                    self,
                    Statement {
                        sql,
                        binds: &binds,
                        keep,
                    },
                    |row| each(&CachedKeyRow::new(read::MysqlRow::<_, $backend>::new(row))),
                );
                let outcome = loaded.unwrap_or_else(|cause| Err(self.explain(cause)));
                // Once a statement has failed after sending its columns, libmariadb waits forever
                // on its next run.
                outcome.inspect_err(|_| self.clear_statement_cache())
            }

            fn run(&mut self, sql: &Sql, keep: Keep) -> Result<u64> {
                let binds: Vec<_> = sql.typed_binds().iter().map(Converted).collect();
                execute(
                    self,
                    Statement {
                        sql,
                        binds: &binds,
                        keep,
                    },
                )
            }

            fn begin(&mut self, mode: Mode) -> Result<Restore> {
                let start = if mode.read_only {
                    "START TRANSACTION READ ONLY"
                } else {
                    "START TRANSACTION"
                };
                match mode.isolation {
                    Some(level) => {
                        self.begin_with(&format!("SET TRANSACTION {}; {start}", level.sql()))?
                    }
                    // MySQL cannot prepare this statement.
                    None if self.dialect() == Dialect::Mysql => self.begin_with(start)?,
                    None => {
                        run_quickly(self, start)?;
                        self.assume_transaction();
                    }
                }
                Ok(None)
            }

            fn commit_level(&mut self) -> Result<()> {
                if self.depth()? != 1 {
                    return self.commit();
                }
                run_quickly(self, "COMMIT")?;
                self.forget_transaction();
                Ok(())
            }

            fn has_open_transaction(&mut self) -> Result<bool> {
                match self.batch_execute(ASK_FOR_TRANSACTION) {
                    Ok(()) => Ok(false),
                    Err(DieselError::DatabaseError(_, details))
                        if sqlstate(&*details) == ACTIVE_TRANSACTION =>
                    {
                        Ok(true)
                    }
                    Err(cause) => Err(self.explain(cause)),
                }
            }

            fn has_left_transaction(&mut self, error: &Error) -> bool {
                !undoes_only_its_statement(error)
                    && !matches!(self.has_open_transaction(), Ok(true))
            }

            fn abandon_transaction(&mut self) -> Result<()> {
                self.forget_transaction();
                self.script("ROLLBACK AND NO CHAIN NO RELEASE; UNLOCK TABLES")
            }

            fn restore_autocommit(&mut self) -> Result<()> {
                self.script("SET autocommit = 1, completion_type = 'NO_CHAIN'")
            }

            fn borrow_autocommit(&mut self) -> Result<Restore> {
                if first_value(self, &Sql::plain("SELECT CAST(@@autocommit AS SIGNED)"))?
                    != Value::Int(0)
                {
                    return Ok(None);
                }
                self.script("SET autocommit = 1")?;
                Ok(Some("SET autocommit = 0"))
            }

            fn begin_snapshot(&mut self, owner: Owner) -> Result<()> {
                if owner == Owner::Application {
                    return self.script(&format!(
                        "SET TRANSACTION {}; START TRANSACTION",
                        Isolation::RepeatableRead.sql()
                    ));
                }
                if self.dialect() == Dialect::Mysql {
                    // MySQL cannot prepare this statement.
                    return self.script("START TRANSACTION");
                }
                run_quickly(self, "START TRANSACTION")
            }

            fn end_snapshot(&mut self) -> Result<()> {
                run_quickly(self, "COMMIT AND NO CHAIN NO RELEASE")
            }

            fn forget_statements(&mut self) -> Result<()> {
                self.clear_statement_cache();
                // Closing a statement has no reply. After this one, the server has closed them all.
                self.script("DO 0")
            }

            fn size_limit(&mut self) -> Result<Option<usize>> {
                let limit = first_value(
                    self,
                    &Sql::plain("SELECT CAST(@@max_allowed_packet AS SIGNED)"),
                )?;
                Ok(limit.as_i64().and_then(|limit| limit.try_into().ok()))
            }

            fn check_size(&mut self, sql: &Sql, mut limit: Option<usize>) -> Result<()> {
                let size = packet::least_size(sql);
                if limit.is_none() && size >= SURELY_SMALL {
                    limit = self.size_limit()?;
                }
                packet::check(size, limit.unwrap_or(usize::MAX))
            }

            fn replication(&mut self, _: &Value) -> Result<Replication> {
                replication::replication(self)
            }

            fn server_identity(&mut self) -> Result<Value> {
                first_value(self, &Sql::plain(replication::IDENTITY))
            }
        }

        impl BindsTo<$backend> for Converted<'_> {
            fn push<'b>(&'b self, pass: &mut AstPass<'_, 'b, $backend>) -> QueryResult<()> {
                match &self.0.value {
                    Value::Null => pass.push_bind_param::<Nullable<Text>, _>(&None::<&str>),
                    Value::Bool(flag) => pass.push_bind_param::<Bool, _>(flag),
                    Value::Int(n) => pass.push_bind_param::<BigInt, _>(n),
                    Value::Float(_) if self.0.ty == ColumnType::Float => {
                        pass.push_bind_param::<Float, _>(self)
                    }
                    Value::Float(x) => pass.push_bind_param::<Double, _>(x),
                    Value::Decimal(_) => pass.push_bind_param::<Numeric, _>(self),
                    Value::Blob(bytes) => pass.push_bind_param::<Binary, _>(bytes),
                    Value::Date(date) => pass.push_bind_param::<Date, _>(date),
                    Value::Time(time) => pass.push_bind_param::<Time, _>(time),
                    Value::Timestamp(moment) => pass.push_bind_param::<Datetime, _>(moment),
                    Value::TimestampTz(_) => pass.push_bind_param::<Datetime, _>(self),
                    Value::Text(_) if mysql_other::spelled_bytes(self.0).is_some() => {
                        pass.push_bind_param::<Binary, _>(self)
                    }
                    Value::Text(_) if duration::parts(self.0).is_some() => {
                        pass.push_bind_param::<Time, _>(self)
                    }
                    Value::Text(text) => pass.push_bind_param::<Text, _>(text),
                    _ => pass.push_bind_param::<Text, _>(self),
                }
            }
        }

        impl<T> ToSql<T, $backend> for Converted<'_> {
            fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, $backend>) -> serialize::Result {
                if let Some(parts) = duration::parts(self.0) {
                    return ToSql::<Time, $backend>::to_sql(&parts, &mut out.reborrow());
                }
                match &self.0.value {
                    Value::Float(x) => out.write_all(&(*x as f32).to_ne_bytes())?,
                    Value::TimestampTz(moment) => {
                        return ToSql::<Datetime, $backend>::to_sql(
                            &moment.naive_utc(),
                            &mut out.reborrow(),
                        );
                    }
                    other => match mysql_other::spelled_bytes(self.0) {
                        Some(bytes) => out.write_all(&bytes)?,
                        None => write!(out, "{other}")?,
                    },
                }
                Ok(IsNull::No)
            }
        }
    };
}

driver!(MysqlConnection, Mysql);
driver!(MariadbConnection, Mariadb);

/// A prepared statement takes one round trip, where Diesel's scripts take three.
fn run_quickly(driver: &mut dyn Driver, sql: &str) -> Result<()> {
    match driver.run(&Sql::plain(sql), Keep::Prepared) {
        Err(error) if Cause::of(&error) == Some(Cause::TooManyStatements) => driver.script(sql),
        outcome => outcome.map(drop),
    }
}

/// After any other error the server is asked, since what it undoes may depend on its settings.
fn undoes_only_its_statement(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::UniqueViolation
            | ErrorKind::ForeignKeyViolation
            | ErrorKind::NotNullViolation
            | ErrorKind::CheckViolation
            | ErrorKind::InvalidValue
    )
}
