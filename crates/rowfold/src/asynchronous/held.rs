//! A connection that is kept between calls, with the transactions that are open on it.

use std::sync::atomic::{AtomicU64, Ordering};

use rowfold_core::bail;

use crate::database::{Handle, Holder, Level};
use crate::storage::Sent;
use crate::{Result, Transaction, TransactionOptions};

/// Names one transaction or savepoint.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct LevelId(u64);

impl LevelId {
    pub fn new() -> Self {
        static COUNT: AtomicU64 = AtomicU64::new(0);
        Self(COUNT.fetch_add(1, Ordering::Relaxed))
    }
}

pub(super) struct Held<'c> {
    holder: Box<dyn Holder + Send + 'c>,
    /// The outermost first.
    levels: Vec<(LevelId, Level)>,
}

impl<'c> Held<'c> {
    pub fn new(holder: impl Holder + Send + 'c) -> Self {
        Self {
            holder: Box::new(holder),
            levels: vec![],
        }
    }

    /// The innermost level, which must be the one that a call names.
    fn innermost(&self, named: Option<LevelId>) -> Result<Option<Level>> {
        let innermost = self.levels.last();
        if innermost.map(|(id, _)| *id) == named {
            return Ok(innermost.map(|(_, level)| *level));
        }
        if self.levels.iter().all(|(id, _)| Some(*id) != named) {
            bail!(
                RolledBack,
                "the transaction was rolled back with the one around it"
            );
        }
        bail!(
            InvalidQuery,
            "the transaction is in use by a nested transaction\n\
             help: use that one, or end it first"
        )
    }

    fn handle(&mut self) -> Handle<'_> {
        Handle::Connection(Box::new(self.holder.session()))
    }

    fn resume(&mut self, level: Level) -> Transaction<'_> {
        Transaction::resume(Box::new(self.holder.session()), level)
    }

    /// Runs a job in a transaction, or with no `level` outside any of these.
    pub async fn run<T>(
        &mut self,
        level: Option<LevelId>,
        job: impl AsyncFnOnce(&mut Handle<'_>) -> Result<T>,
    ) -> Result<T> {
        self.innermost(level)?;
        job(&mut self.handle()).await
    }

    /// Lends a transaction to the application's blocking calls.
    pub fn lend<T>(&mut self, id: LevelId, work: impl FnOnce(&Transaction<'_>) -> T) -> Result<T> {
        let transaction = self.take(id)?;
        let outcome = work(&transaction);
        let level = transaction.suspend();
        self.levels.push((id, level));
        Ok(outcome)
    }

    pub async fn begin(
        &mut self,
        outer: Option<LevelId>,
        id: LevelId,
        options: TransactionOptions,
    ) -> Result<()> {
        self.innermost(outer)?;
        let level = options.begin_on(self.handle()).await?.suspend();
        self.levels.push((id, level));
        Ok(())
    }

    /// Takes out the innermost transaction, to end it.
    pub fn take(&mut self, id: LevelId) -> Result<Transaction<'_>> {
        let Some(level) = self.innermost(Some(id))? else {
            bail!(RolledBack, "the transaction has ended");
        };
        self.levels.pop();
        Ok(self.resume(level))
    }

    /// Rolls back a transaction, if it is open, and all that are open within it.
    pub async fn discard(&mut self, id: LevelId) {
        while self.levels.iter().any(|(open, _)| *open == id) {
            self.discard_innermost().await;
        }
    }

    async fn discard_innermost(&mut self) {
        if let Some((_, level)) = self.levels.pop() {
            self.resume(level).discard().await;
        }
    }

    /// Makes the reads that follow see one state of the database.
    pub async fn begin_snapshot(&mut self) -> Result<()> {
        let mut session = self.holder.session();
        if session.is_in_transaction() {
            return Ok(());
        }
        session.begin_snapshot(Sent::Now).await
    }

    pub async fn release(mut self) {
        while !self.levels.is_empty() {
            self.discard_innermost().await;
        }
        self.holder.session().end_snapshot().await;
    }
}
