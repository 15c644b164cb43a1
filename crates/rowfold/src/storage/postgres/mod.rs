//! PostgreSQL.

mod bind;
mod copy;
mod oid;
mod read;

use diesel::PgConnection;
use rowfold_core::sql::{Dialect, Sql};

use super::diesel_calls::{Statement, execute, load};
use super::remembering::Remembering;
use super::{Driver, EachRow, Mode, Transacts, WriteRows};
use crate::{Error, Result};

impl Driver for PgConnection {
    fn dialect(&self) -> Dialect {
        Dialect::Postgres
    }

    fn query(&mut self, sql: &Sql, keep: bool, each: EachRow<'_>) -> Result<()> {
        let (statement, types) = (Statement { sql, binds: sql.typed_binds(), keep }, read::KnownTypes::default());
        load(self, statement, |row| each(&Remembering::new(read::PgRow(row, &types))))
    }

    fn run(&mut self, sql: &Sql, keep: bool) -> Result<u64> {
        execute(self, Statement { sql, binds: sql.typed_binds(), keep })
    }

    fn begin(&mut self, mode: Mode) -> Result<()> {
        let parts = [Some("BEGIN"), mode.isolation.map(|level| level.sql()), mode.read_only.then_some("READ ONLY")];
        self.begin_with(&parts.into_iter().flatten().collect::<Vec<_>>().join(" "))
    }

    /// It refuses every statement until the rollback.
    fn has_left_transaction(&mut self, _: &Error) -> bool {
        false
    }

    fn copy_in(&mut self, sql: &Sql, rows: WriteRows<'_>) -> Result<u64> {
        copy::copy_in(self, sql.text(), rows)
    }

    fn begin_snapshot(&mut self, _: bool) -> Result<()> {
        self.script("BEGIN ISOLATION LEVEL REPEATABLE READ")
    }

    fn end_snapshot(&mut self) -> Result<()> {
        self.script("COMMIT")
    }

    fn forget_statements(&mut self) -> Result<()> {
        self.script("DEALLOCATE ALL")?;
        self.clear_statement_cache();
        Ok(())
    }
}
