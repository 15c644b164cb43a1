//! Begins and ends one level of a connection's transaction.

use rowfold_core::bail;

use super::fate::Verdict;
use super::session::{Session, outcome_unknown};
use crate::storage::{Mode, Restore};
use crate::{ErrorKind, Result};

/// Where a level stands.
#[derive(Clone, Copy)]
pub(super) enum Nesting {
    Outermost { mode: Mode, restore: Restore },
    Savepoint { depth: u32 },
}

impl Nesting {
    fn depth(self) -> u32 {
        match self {
            Self::Outermost { .. } => 1,
            Self::Savepoint { depth } => depth,
        }
    }

    /// Whether its commit may make something permanent.
    fn may_store(self) -> bool {
        match self {
            Self::Outermost { mode, .. } => !mode.read_only,
            Self::Savepoint { .. } => false,
        }
    }
}

impl Session<'_> {
    pub(super) async fn begin_level(&mut self, mode: Mode) -> Result<Nesting> {
        self.check_alive()?;
        let depth = self.driver.depth()?;
        if depth > 0 {
            if mode != Mode::default() {
                bail!(
                    InvalidQuery,
                    "a nested transaction cannot set its isolation or be read-only\n\
                     help: set that on the outermost"
                );
            }
            let begun = self.driver.savepoint().await;
            self.noting(begun).await?;
            return Ok(Nesting::Savepoint { depth: depth + 1 });
        }
        self.state.has_conflicted = false;
        let begun = self.driver.begin(mode).await;
        let restore = self.noting(begun).await?;
        self.state.mode = Some(mode);
        if !mode.read_only
            && let Some(pool) = self.state.home_pool()
        {
            pool.set_writer(Some(std::thread::current().id()));
        }
        Ok(Nesting::Outermost { mode, restore })
    }

    /// Afterwards the level must be [left](Self::leave_level), or after an error rolled back.
    pub(super) async fn commit_level(&mut self, nesting: Nesting) -> Result<()> {
        self.check_alive()?;
        // PostgreSQL answers the COMMIT of an aborted transaction with a rollback, and calls that
        // success.
        if self.state.is_suspect && self.dialect().capabilities().errors_abort {
            let probed = self.driver.script("SELECT 1").await;
            self.noting(probed).await?;
        }
        if let Err(error) = self.driver.commit_level().await {
            let error = self.noted(error).await;
            if nesting.may_store() && error.kind() == ErrorKind::Connection {
                self.state.fates.end(nesting.depth(), Verdict::Unknown);
                return Err(outcome_unknown(error));
            }
            return Err(error);
        }
        self.state.fates.end(nesting.depth(), Verdict::Committed);
        Ok(())
    }

    /// Rolls a level back, and leaves it.
    pub(super) async fn roll_back_level(&mut self, nesting: Nesting) -> Result<()> {
        // The application's SQL may have committed a part.
        let verdict = if self.state.early_ends > 0 {
            Verdict::Unknown
        } else {
            Verdict::RolledBack
        };
        self.state.fates.end(nesting.depth(), verdict);
        let was_doomed = self.state.is_doomed;
        // After a failed commit Diesel may have rolled back already.
        let is_open = self
            .driver
            .depth()
            .is_ok_and(|depth| depth >= nesting.depth());
        let mut undone = Ok(());
        if is_open && let Err(error) = self.driver.rollback().await {
            undone = Err(self.noted(error).await);
            self.state.is_doomed = true;
        }
        let left = self.leave_level(nesting).await;
        if was_doomed {
            return Ok(());
        }
        undone.and(left)
    }

    pub(super) async fn leave_level(&mut self, nesting: Nesting) -> Result<()> {
        let Nesting::Outermost { mode, restore } = nesting else {
            return Ok(());
        };
        if !mode.read_only
            && let Some(pool) = self.state.home_pool()
        {
            pool.set_writer(None);
        }
        self.state.mode = None;
        self.state.is_doomed = false;
        self.state.is_suspect = false;
        self.state.early_ends = 0;
        match restore {
            Some(sql) => self.driver.script(sql).await,
            None => Ok(()),
        }
    }
}
