//! Awaiting rowfold on tokio. The same calls run on tokio's blocking threads, so there is one
//! planner and one pool.

mod stream;
mod transaction;

use std::future::Future;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rowfold_core::{bail, error};
pub use stream::Stream;
use tokio::sync::OwnedSemaphorePermit;
use tokio::task::JoinHandle;
pub use transaction::AsyncTransaction;

use crate::database::Recorders;
use crate::{Database, Error, Result, Transaction, TransactionOptions};

/// Tells a worker that nobody waits for it any more.
#[derive(Default)]
struct Interest(Arc<AtomicBool>);

impl Drop for Interest {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Release);
    }
}

impl Database {
    /// Waits, on no thread, until a connection is likely to be free.
    async fn admission(&self) -> Result<OwnedSemaphorePermit> {
        let (permits, patience) = self.permits();
        if let Ok(permit) = permits.clone().try_acquire_owned() {
            return Ok(permit);
        }
        let admitted = tokio::time::timeout(patience, permits.acquire_owned())
            .await
            .ok()
            .and_then(Result::ok);
        admitted.ok_or_else(|| {
            error!(Timeout, "all connections stayed busy for {patience:?}; inside a transaction use the transaction, or raise `pool_size`")
        })
    }

    /// Starts `work` on a blocking thread, in the caller's span and with the caller's statement
    /// logs.
    fn spawn<T: Send + 'static>(
        &self,
        permit: OwnedSemaphorePermit,
        work: impl FnOnce(&Self) -> T + Send + 'static,
    ) -> JoinHandle<T> {
        let db = self.clone();
        let span = tracing::Span::current();
        let recorders = Recorders::current();
        let dispatch = tracing::dispatcher::get_default(Clone::clone);
        tokio::task::spawn_blocking(move || {
            let _permit = permit;
            recorders.install();
            let outcome =
                tracing::dispatcher::with_default(&dispatch, || span.in_scope(|| work(&db)));
            Recorders::default().install();
            outcome
        })
    }

    /// Awaits any reads and writes, without blocking the runtime.
    ///
    /// If the future is dropped, work that has started runs to its end and gives its connection
    /// back.
    ///
    /// ```
    /// # tokio::runtime::Builder::new_current_thread().enable_time().build().unwrap().block_on(async {
    /// let db = rowfold::Database::connect(":memory:")?;
    /// let numbers = rowfold::raw_select("SELECT 1 AS n", ());
    /// let rows = db.run(move |db| numbers.all(db)).await?;
    /// # assert_eq!(rows.len(), 1);
    /// # Ok::<(), rowfold::Error>(()) }).unwrap();
    /// ```
    pub async fn run<T, E>(
        &self,
        work: impl FnOnce(&Self) -> Result<T, E> + Send + 'static,
    ) -> Result<T, E>
    where
        T: Send + 'static,
        E: From<Error> + Send + 'static,
    {
        joined(self.spawn(self.admission().await?, work)).await?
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
        let is_abandoned = interest.0.clone();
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

/// The outcome of a worker. Its panic goes on in the caller.
async fn joined<T>(worker: impl Future<Output = Result<T, tokio::task::JoinError>>) -> Result<T> {
    match worker.await.map_err(tokio::task::JoinError::try_into_panic) {
        Ok(outcome) => Ok(outcome),
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        Err(Err(_)) => bail!(
            Connection,
            "the runtime is shutting down, so the work did not start"
        ),
    }
}
