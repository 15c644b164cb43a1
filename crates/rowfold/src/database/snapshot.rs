//! Several reads that see one state of the database.

use super::session::{Holder, Session};
use super::waiting::block_on;
use crate::Result;
use crate::storage::Owner;

/// Makes all reads see one state of the database until it ends or is dropped. Within a
/// transaction it does nothing.
pub(crate) struct Snapshot<H: Holder> {
    holder: H,
    is_open: bool,
}

impl<H: Holder> Snapshot<H> {
    pub async fn begin(mut holder: H) -> Result<Self> {
        let mut session = holder.session();
        if session.is_in_transaction() {
            return Ok(Self {
                holder,
                is_open: false,
            });
        }
        let owner = match session.state.prepared {
            Some(_) => Owner::Pool,
            None => Owner::Application,
        };
        let begun = session.wire().begin_snapshot(owner).await;
        session.noting(begun).await?;
        session.state.is_in_snapshot = true;
        Ok(Self {
            holder,
            is_open: true,
        })
    }

    pub async fn end(&mut self) {
        if !self.is_open {
            return;
        }
        let mut session = self.holder.session();
        // What was read stands. A connection that stays in its snapshot is closed by the pool.
        let ended = session.wire().end_snapshot().await;
        session.state.is_in_snapshot = ended.is_err();
        self.is_open = false;
    }
}

impl<H: Holder> Holder for Snapshot<H> {
    fn session(&mut self) -> Session<'_> {
        self.holder.session()
    }
}

impl<H: Holder> Drop for Snapshot<H> {
    fn drop(&mut self) {
        block_on(self.end());
    }
}
