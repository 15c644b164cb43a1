//! MySQL and MariaDB, which Diesel reaches through two backends with one protocol.

mod read;

use std::io::Write;

use diesel::mariadb::{Mariadb, MariadbConnection};
use diesel::mysql::Mysql;
use diesel::query_builder::AstPass;
use diesel::serialize::{self, IsNull, Output, ToSql};
use diesel::sql_types::{BigInt, Binary, Bool, Date, Datetime, Double, Float, Nullable, Numeric, Text, Time};
use diesel::{MysqlConnection, QueryResult};
use rowfold_core::sql::{Bind, Dialect, Sql};

use super::diesel_calls::{BindsTo, Statement, execute, load};
use super::remembering::Remembering;
use super::{Driver, EachRow, Isolation, Mode, Transacts};
use crate::{ColumnType, Error, ErrorKind, Result, Value};

/// A value that is converted as it is sent.
#[derive(Debug)]
struct Converted<'a>(&'a Bind);

macro_rules! driver {
    ($connection:ty, $backend:ty) => {
        impl Driver for $connection {
            /// MySQL numbers its versions 8, 9 and then by year; MariaDB's lie between.
            fn dialect(&self) -> Dialect {
                let is_mariadb = self.version().is_ok_and(|version| (10..26).contains(&version.major()));
                if is_mariadb { Dialect::MariaDb } else { Dialect::Mysql }
            }

            fn query(&mut self, sql: &Sql, keep: bool, each: EachRow<'_>) -> Result<()> {
                let binds: Vec<_> = sql.typed_binds().iter().map(Converted).collect();
                let outcome = load(self, Statement { sql, binds: &binds, keep }, |row| {
                    each(&Remembering::new(read::MysqlRow::<_, $backend>::new(row)))
                });
                // Once a statement has failed after sending its columns, libmariadb waits forever on its next run.
                outcome.inspect_err(|_| self.clear_statement_cache())
            }

            fn run(&mut self, sql: &Sql, keep: bool) -> Result<u64> {
                let binds: Vec<_> = sql.typed_binds().iter().map(Converted).collect();
                execute(self, Statement { sql, binds: &binds, keep })
            }

            fn begin(&mut self, mode: Mode) -> Result<()> {
                if let Some(level) = mode.isolation {
                    isolate(self, level)?;
                }
                self.begin_with(if mode.read_only { "START TRANSACTION READ ONLY" } else { "BEGIN" })
            }

            /// Whether a lock timeout ends the transaction is a setting of the server, so it is taken to.
            fn has_left_transaction(&mut self, error: &Error) -> bool {
                error.kind() == ErrorKind::Conflict && (self.dialect() == Dialect::Mysql || !is_in_transaction(self))
            }

            fn begin_snapshot(&mut self, is_ours: bool) -> Result<()> {
                if !is_ours {
                    isolate(self, Isolation::RepeatableRead)?;
                }
                if self.dialect() == Dialect::Mysql {
                    // MySQL cannot prepare this statement.
                    return self.script("START TRANSACTION");
                }
                // A prepared statement takes one round trip, where Diesel's scripts take three.
                self.run(&Sql::plain("START TRANSACTION"), true).map(drop)
            }
        }

        impl BindsTo<$backend> for Converted<'_> {
            fn push<'b>(&'b self, pass: &mut AstPass<'_, 'b, $backend>) -> QueryResult<()> {
                match &self.0.value {
                    Value::Null => pass.push_bind_param::<Nullable<Text>, _>(&None::<&str>),
                    Value::Bool(flag) => pass.push_bind_param::<Bool, _>(flag),
                    Value::Int(n) => pass.push_bind_param::<BigInt, _>(n),
                    Value::Float(_) if self.0.ty == ColumnType::Float => pass.push_bind_param::<Float, _>(self),
                    Value::Float(x) => pass.push_bind_param::<Double, _>(x),
                    Value::Decimal(_) => pass.push_bind_param::<Numeric, _>(self),
                    Value::Blob(bytes) => pass.push_bind_param::<Binary, _>(bytes),
                    Value::Date(date) => pass.push_bind_param::<Date, _>(date),
                    Value::Time(time) => pass.push_bind_param::<Time, _>(time),
                    Value::Timestamp(moment) => pass.push_bind_param::<Datetime, _>(moment),
                    Value::TimestampTz(_) => pass.push_bind_param::<Datetime, _>(self),
                    Value::Text(text) => pass.push_bind_param::<Text, _>(text),
                    _ => pass.push_bind_param::<Text, _>(self),
                }
            }
        }

        impl<T> ToSql<T, $backend> for Converted<'_> {
            fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, $backend>) -> serialize::Result {
                match &self.0.value {
                    Value::Float(x) => out.write_all(&(*x as f32).to_ne_bytes())?,
                    Value::TimestampTz(moment) => {
                        return ToSql::<Datetime, $backend>::to_sql(&moment.naive_utc(), &mut out.reborrow());
                    }
                    other => write!(out, "{other}")?,
                }
                Ok(IsNull::No)
            }
        }
    };
}

driver!(MysqlConnection, Mysql);
driver!(MariadbConnection, Mariadb);

/// Sets the level of the next transaction.
fn isolate(connection: &mut dyn Driver, level: Isolation) -> Result<()> {
    connection.run(&Sql::plain(format!("SET TRANSACTION {}", level.sql())), true).map(drop)
}

/// Only MariaDB can be asked.
fn is_in_transaction(connection: &mut dyn Driver) -> bool {
    let mut is_open = false;
    let asked = connection.query(&Sql::plain("SELECT @@in_transaction"), false, &mut |row| {
        is_open = matches!(row.int(0), Ok(Some(1)));
        Ok(())
    });
    asked.is_ok() && is_open
}
