//! Runs statements on Diesel's connection to SQLite.

use std::borrow::Cow;

use diesel::query_builder::AstPass;
use diesel::sql_types::{BigInt, Binary, Double, Nullable, Text};
use diesel::sqlite::Sqlite;
use diesel::{QueryResult, SqliteConnection};
use rowfold_core::sql::sqlite::stored;
use rowfold_core::sql::{Bind, Dialect, Sql};

use super::{functions, read};
use crate::storage::cached_key::CachedKeyRow;
use crate::storage::diesel_calls::{BindsTo, Statement, execute, load};
use crate::storage::errors::Classifies;
use crate::storage::{Driver, EachRow, Keep, Mode, Owner, Restore, Transacts, first_value};
use crate::{Error, ErrorKind, Result, Value};

impl Driver for SqliteConnection {
    fn dialect(&self) -> Dialect {
        Dialect::Sqlite
    }

    fn query(&mut self, sql: &Sql, keep: Keep, each: EachRow<'_>) -> Result<()> {
        provide_functions(self, sql)?;
        let binds = storable(sql);
        let statement = Statement {
            sql,
            binds: &binds,
            keep,
        };
        let loaded = load(self, statement, |row| {
            each(&CachedKeyRow::new(read::SqliteRow(row)))
        });
        loaded.map_err(|cause| self.explain(cause))?
    }

    fn run(&mut self, sql: &Sql, keep: Keep) -> Result<u64> {
        provide_functions(self, sql)?;
        execute(
            self,
            Statement {
                sql,
                binds: &storable(sql),
                keep,
            },
        )
    }

    /// Every transaction is serializable. One that may write takes the lock at once, since a reader
    /// that asks for it later is refused without waiting.
    fn begin(&mut self, mode: Mode) -> Result<Restore> {
        if !mode.read_only {
            // Prepared, it is not parsed for each transaction.
            self.run(&Sql::plain("BEGIN IMMEDIATE"), Keep::Prepared)?;
            self.assume_transaction();
            return Ok(None);
        }
        let was_read_only = first_value(self, &Sql::plain("PRAGMA query_only"))? == Value::Int(1);
        self.begin_with("BEGIN; PRAGMA query_only = ON")?;
        Ok(if was_read_only {
            None
        } else {
            Some("PRAGMA query_only = OFF")
        })
    }

    /// A `BEGIN` only succeeds outside a transaction.
    fn has_open_transaction(&mut self) -> Result<bool> {
        match self.script("BEGIN") {
            Ok(()) => self.script("ROLLBACK").map(|()| false),
            Err(error) => Ok(error.kind() != ErrorKind::RolledBack),
        }
    }

    fn has_left_transaction(&mut self, _: &Error) -> bool {
        !matches!(self.has_open_transaction(), Ok(true))
    }

    fn end_snapshot(&mut self) -> Result<()> {
        self.run(&Sql::plain("COMMIT"), Keep::Prepared).map(drop)
    }

    fn begin_snapshot(&mut self, _: Owner) -> Result<()> {
        self.run(&Sql::plain("BEGIN"), Keep::Prepared).map(drop)
    }
}

#[inline]
fn provide_functions(connection: &mut SqliteConnection, sql: &Sql) -> Result<()> {
    if !sql.needs_own_functions() {
        return Ok(());
    }
    functions::provide(connection).map_err(|cause| connection.explain(cause))
}

/// The values in the five types that SQLite has.
fn storable(sql: &Sql) -> Cow<'_, [Bind]> {
    let mut binds = Cow::Borrowed(sql.typed_binds());
    for (at, bind) in sql.typed_binds().iter().enumerate() {
        if let Cow::Owned(value) = stored(&bind.value) {
            binds.to_mut()[at].value = value;
        }
    }
    binds
}

impl BindsTo<Sqlite> for Bind {
    #[inline]
    fn push<'b>(&'b self, pass: &mut AstPass<'_, 'b, Sqlite>) -> QueryResult<()> {
        match &self.value {
            Value::Int(n) => pass.push_bind_param::<BigInt, _>(n),
            Value::Float(x) => pass.push_bind_param::<Double, _>(x),
            Value::Text(text) => pass.push_bind_param::<Text, _>(text),
            Value::Blob(bytes) => pass.push_bind_param::<Binary, _>(bytes),
            _ => pass.push_bind_param::<Nullable<BigInt>, _>(&None::<i64>),
        }
    }
}
