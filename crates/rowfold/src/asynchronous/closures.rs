//! Runs closures of blocking calls on tokio's blocking threads.

use std::sync::atomic::Ordering;

use rowfold_core::error;
use tokio::sync::OwnedSemaphorePermit;

use super::errand::Interest;
use crate::database::{Caller, joined};
use crate::{Database, Error, Result, Transaction, TransactionOptions};

impl Database {
    /// Waits, on no thread, until a connection is likely to be free.
    pub(super) async fn admission(&self) -> Result<OwnedSemaphorePermit> {
        let (permits, patience) = self.permits();
        if let Ok(permit) = permits.clone().try_acquire_owned() {
            return Ok(permit);
        }
        let admitted = tokio::time::timeout(patience, permits.acquire_owned())
            .await
            .ok()
            .and_then(Result::ok);
        admitted.ok_or_else(|| {
            error!(
                Timeout,
                "all connections stayed busy for {patience:?}\n\
                 help: inside a transaction use the transaction, or raise `pool_size`"
            )
        })
    }

    /// Awaits any reads and writes, without blocking the runtime.
    ///
    /// If the future is dropped, work that has started runs to its end and gives its connection
    /// back.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// let db = rowfold::Database::connect(":memory:")?;
    /// let numbers = rowfold::raw_select("SELECT 1 AS n", ());
    /// let rows = db.run(move |db| numbers.all(db)).await?;
    /// # assert_eq!(rows.len(), 1);
    /// # Ok(()) })
    /// ```
    pub async fn run<T, E>(
        &self,
        work: impl FnOnce(&Self) -> Result<T, E> + Send + 'static,
    ) -> Result<T, E>
    where
        T: Send + 'static,
        E: From<Error> + Send + 'static,
    {
        let permit = self.admission().await?;
        let db = self.clone();
        let mut caller = Caller::current();
        let thread = tokio::task::spawn_blocking(move || {
            let _permit = permit;
            caller.lend(|| work(&db))
        });
        joined(thread)
            .await?
            .unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    }

    /// Awaits a transaction that runs on one thread. If the future is dropped before `work`
    /// returns, it rolls back.
    pub async fn run_transaction<T, E>(
        &self,
        options: TransactionOptions,
        mut work: impl FnMut(&Transaction<'_>) -> Result<T, E> + Send + 'static,
    ) -> Result<T, E>
    where
        T: Send + 'static,
        E: From<Error> + Send + 'static,
    {
        let interest = Interest::default();
        let is_abandoned = interest.flag();
        let unless_abandoned = move |tx: &Transaction<'_>| {
            let value = work(tx)?;
            if is_abandoned.load(Ordering::Acquire) {
                return Err(error!(RolledBack, "the transaction's future was dropped").into());
            }
            Ok(value)
        };
        self.run(move |db| options.run(db, unless_abandoned)).await
    }
}
