//! A transaction that stays open across awaits.

use std::sync::mpsc;

use rowfold_core::error;
use tokio::sync::oneshot;
use tokio::task::JoinHandle;

use super::joined;
use crate::{Database, Error, Result, Transaction, TransactionOptions};

enum Order {
    Run(Box<dyn FnOnce(&Transaction<'_>) + Send>),
    Commit,
}

/// An open transaction on a blocking thread of its own. Dropping it rolls it back.
#[must_use = "a transaction that is dropped rolls back; call `commit`"]
pub struct AsyncTransaction {
    orders: mpsc::Sender<Order>,
    worker: JoinHandle<Result<()>>,
}

impl Database {
    /// Begins a transaction that can be held across awaits.
    pub async fn begin_async(&self, options: TransactionOptions) -> Result<AsyncTransaction> {
        let (orders, received) = mpsc::channel();
        let worker = self.spawn(self.admission().await?, move |db| {
            let tx = options.begin(db)?;
            for order in received {
                match order {
                    Order::Run(work) => work(&tx),
                    Order::Commit => return tx.commit(),
                }
            }
            tx.rollback()
        });
        let transaction = AsyncTransaction { orders, worker };
        match transaction.run(|_| Ok::<_, Error>(())).await {
            Ok(()) => Ok(transaction),
            Err(ended) => Err(transaction.rollback().await.err().unwrap_or(ended)),
        }
    }
}

impl AsyncTransaction {
    /// Awaits any reads and writes within the transaction.
    pub async fn run<T, E>(
        &self,
        work: impl FnOnce(&Transaction<'_>) -> Result<T, E> + Send + 'static,
    ) -> Result<T, E>
    where
        T: Send + 'static,
        E: From<Error> + Send + 'static,
    {
        let (reply, replied) = oneshot::channel();
        // A worker that has ended drops the order, and with it the sender of the reply.
        let _ = self
            .orders
            .send(Order::Run(Box::new(move |tx| drop(reply.send(work(tx))))));
        replied.await.map_err(|_| {
            error!(
                RolledBack,
                "the transaction ended with a panic, and was rolled back"
            )
        })?
    }

    /// Makes the changes permanent.
    pub async fn commit(self) -> Result<()> {
        let _ = self.orders.send(Order::Commit);
        joined(self.worker).await?
    }

    /// Undoes the changes.
    pub async fn rollback(self) -> Result<()> {
        drop(self.orders);
        joined(self.worker).await?
    }
}

impl std::fmt::Debug for AsyncTransaction {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("AsyncTransaction").finish_non_exhaustive()
    }
}
