//! Runs statements on Diesel's connection to PostgreSQL.

use diesel::PgConnection;
use rowfold_core::sql::{Dialect, Sql};

use super::{copy, read, replication};
use crate::storage::cached_key::CachedKeyRow;
use crate::storage::diesel_calls::{Statement, execute, load};
use crate::storage::errors::Classifies;
use crate::storage::{
    Driver, EachRow, Keep, Mode, Owner, Replication, Restore, Transacts, WriteRows, first_value,
};
use crate::{Error, ErrorKind, Result, Value};

impl Driver for PgConnection {
    fn dialect(&self) -> Dialect {
        Dialect::Postgres
    }

    fn query(&mut self, sql: &Sql, keep: Keep, each: EachRow<'_>) -> Result<()> {
        let statement = Statement {
            sql,
            binds: sql.typed_binds(),
            keep,
        };
        let types = read::KnownTypes::default();
        let loaded = load(self, statement, |row| {
            each(&CachedKeyRow::new(read::PgRow(row, &types)))
        });
        loaded.map_err(|cause| self.explain(cause))?
    }

    fn run(&mut self, sql: &Sql, keep: Keep) -> Result<u64> {
        execute(
            self,
            Statement {
                sql,
                binds: sql.typed_binds(),
                keep,
            },
        )
    }

    fn begin(&mut self, mode: Mode) -> Result<Restore> {
        let parts = [
            Some("BEGIN"),
            mode.isolation.map(|level| level.sql()),
            mode.read_only.then_some("READ ONLY"),
        ];
        self.begin_with(&parts.into_iter().flatten().collect::<Vec<_>>().join(" "))?;
        Ok(None)
    }

    fn has_open_transaction(&mut self) -> Result<bool> {
        // Diesel notices the end of a transaction that it began.
        if self.depth().is_ok_and(|depth| depth > 0) {
            return Ok(true);
        }
        // A local setting outlives its statement only in a transaction.
        match self.script("SELECT set_config('rowfold.in_transaction', 'yes', true)") {
            Err(error) if error.kind() == ErrorKind::RolledBack => return Ok(true),
            outcome => outcome?,
        }
        let setting = first_value(
            self,
            &Sql::plain("SELECT current_setting('rowfold.in_transaction', true) = 'yes'"),
        )?;
        Ok(setting == Value::Bool(true))
    }

    fn log_position(&mut self) -> Result<Value> {
        first_value(self, &Sql::plain(replication::LOG_POSITION))
    }

    fn replication(&mut self, position: &Value) -> Result<Replication> {
        replication::replication(self, position)
    }

    fn server_identity(&mut self) -> Result<Value> {
        first_value(self, &Sql::plain(replication::IDENTITY))
    }

    /// It refuses every statement until the rollback.
    fn has_left_transaction(&mut self, _: &Error) -> bool {
        false
    }

    fn copy_in(&mut self, sql: &Sql, rows: WriteRows<'_>) -> Result<u64> {
        copy::copy_in(self, sql.text(), rows)
    }

    fn begin_snapshot(&mut self, _: Owner) -> Result<()> {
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
