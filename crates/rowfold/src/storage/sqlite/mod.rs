//! SQLite.

mod read;

use std::borrow::Cow;

use diesel::query_builder::AstPass;
use diesel::sql_types::{BigInt, Binary, Double, Nullable, Text};
use diesel::sqlite::Sqlite;
use diesel::{QueryResult, SqliteConnection};
use rowfold_core::sql::sqlite::stored;
use rowfold_core::sql::{Bind, Dialect, Sql};

use super::diesel_calls::{BindsTo, Statement, execute, load};
use super::remembering::Remembering;
use super::{Driver, EachRow, Mode, Transacts};
use crate::{Error, Result, Value};

impl Driver for SqliteConnection {
    fn dialect(&self) -> Dialect {
        Dialect::Sqlite
    }

    fn query(&mut self, sql: &Sql, keep: bool, each: EachRow<'_>) -> Result<()> {
        load(self, Statement { sql, binds: &storable(sql), keep }, |row| each(&Remembering::new(read::SqliteRow(row))))
    }

    fn run(&mut self, sql: &Sql, keep: bool) -> Result<u64> {
        execute(self, Statement { sql, binds: &storable(sql), keep })
    }

    /// Every transaction is serializable. One that may write takes the lock at once, since a reader that asks for it
    /// later is refused without waiting.
    fn begin(&mut self, mode: Mode) -> Result<()> {
        self.begin_with(if mode.read_only { "BEGIN; PRAGMA query_only = ON" } else { "BEGIN IMMEDIATE" })
    }

    fn after_transaction(&mut self, mode: Mode) -> Result<()> {
        if mode.read_only { self.script("PRAGMA query_only = OFF") } else { Ok(()) }
    }

    /// A `BEGIN` only succeeds outside a transaction, and leaves one for the rollback to end.
    fn has_left_transaction(&mut self, _: &Error) -> bool {
        self.script("BEGIN").is_ok()
    }

    fn begin_snapshot(&mut self, _: bool) -> Result<()> {
        self.run(&Sql::plain("BEGIN"), true).map(drop)
    }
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
