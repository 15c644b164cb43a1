//! Several reads that see one state of the database.

use super::session::{Holder, Session};
use crate::Result;
use crate::storage::{Owner, Sent};
use crate::waiting::{block_on, may_block};

/// Makes all reads see one state of the database until it ends or is dropped. Within a
/// transaction it does nothing.
pub(crate) struct Snapshot<H: Holder> {
    holder: H,
    is_open: bool,
}

impl<H: Holder> Snapshot<H> {
    pub async fn begin(mut holder: H, sent: Sent) -> Result<Self> {
        let is_open = !holder.session().is_in_transaction();
        if is_open {
            holder.session().begin_snapshot(sent).await?;
        }
        Ok(Self { holder, is_open })
    }

    pub async fn end(&mut self) {
        if std::mem::take(&mut self.is_open) {
            self.holder.session().end_snapshot().await;
        }
    }
}

impl Session<'_> {
    /// It must be outside a transaction.
    pub(crate) async fn begin_snapshot(&mut self, sent: Sent) -> Result<()> {
        let owner = match self.state.prepared {
            Some(_) => Owner::Pool,
            None => Owner::Application,
        };
        let begun = self.driver.begin_snapshot(owner, sent).await;
        self.noting(begun).await?;
        self.state.is_in_snapshot = true;
        Ok(())
    }

    /// What was read stands. A connection that stays in its snapshot is closed by the pool.
    pub(crate) async fn end_snapshot(&mut self) {
        if self.state.is_in_snapshot {
            self.state.is_in_snapshot = self.driver.end_snapshot().await.is_err();
        }
    }
}

impl<H: Holder> Holder for Snapshot<H> {
    fn session(&mut self) -> Session<'_> {
        self.holder.session()
    }
}

impl<H: Holder> Drop for Snapshot<H> {
    fn drop(&mut self) {
        // Otherwise the connection stays in its snapshot, and is closed.
        if may_block() {
            block_on(self.end());
        }
    }
}
