//! Each call to a driver that may have to wait for the database.

use super::prepared::Kept;
use crate::storage::{Driver, EachRow, Keep, Mode, Owner, Restore, WriteRows};
use crate::{Error, Result, Sql};

/// A driver as the engine awaits it. The methods are those of [`Driver`].
pub(super) struct Wire<'a>(pub &'a mut dyn Driver);

impl<'a> Wire<'a> {
    /// A blocking driver is ready at once, and answers before its call returns.
    async fn ready(self) -> &'a mut dyn Driver {
        #[cfg(all(test, feature = "sqlite"))]
        super::delays::delay().await;
        self.0
    }

    pub async fn query(self, sql: &Sql, kept: Kept, each: EachRow<'_>) -> Result<()> {
        self.ready().await.query(sql, keep(kept), each)
    }

    pub async fn run(self, sql: &Sql, kept: Kept) -> Result<u64> {
        self.ready().await.run(sql, keep(kept))
    }

    pub async fn script(self, sql: &str) -> Result<()> {
        self.ready().await.script(sql)
    }

    pub async fn copy_in(self, sql: &Sql, rows: WriteRows<'_>) -> Result<u64> {
        self.ready().await.copy_in(sql, rows)
    }

    pub async fn check_size(self, sql: &Sql, limit: Option<usize>) -> Result<()> {
        self.ready().await.check_size(sql, limit)
    }

    pub async fn forget_statements(self) -> Result<()> {
        self.ready().await.forget_statements()
    }

    pub async fn begin(self, mode: Mode) -> Result<Restore> {
        self.ready().await.begin(mode)
    }

    pub async fn savepoint(self) -> Result<()> {
        self.ready().await.savepoint()
    }

    pub async fn commit(self) -> Result<()> {
        self.ready().await.commit_level()
    }

    pub async fn rollback(self) -> Result<()> {
        self.ready().await.rollback()
    }

    pub async fn begin_snapshot(self, owner: Owner) -> Result<()> {
        self.ready().await.begin_snapshot(owner)
    }

    pub async fn end_snapshot(self) -> Result<()> {
        self.ready().await.end_snapshot()
    }

    pub async fn has_open_transaction(self) -> Result<bool> {
        self.ready().await.has_open_transaction()
    }

    pub async fn has_left_transaction(self, error: &Error) -> bool {
        self.ready().await.has_left_transaction(error)
    }

    pub async fn abandon_transaction(self) -> Result<()> {
        self.ready().await.abandon_transaction()
    }

    pub async fn restore_autocommit(self) -> Result<()> {
        self.ready().await.restore_autocommit()
    }
}

fn keep(kept: Kept) -> Keep {
    match kept {
        Kept::No => Keep::Nothing,
        Kept::FromNowOn | Kept::Already | Kept::Perhaps => Keep::Prepared,
    }
}
