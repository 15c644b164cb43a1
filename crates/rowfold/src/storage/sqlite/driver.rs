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
use crate::storage::{Driver, EachRow, Keep};
use crate::{Result, Value};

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
