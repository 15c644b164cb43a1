//! A queue of jobs for one connection, which is kept until the queue closes.

use tokio::sync::mpsc;

use super::errand::{Ended, Errand, Local, Thread};
use super::held::Held;
use crate::database::{Server, block_on};
use crate::storage::Mode;
use crate::{Database, Result};

/// It is given the connection, or the reason why there is none.
type Job = Box<dyn for<'h, 'c> FnOnce(Result<&'h mut Held<'c>>) -> Local<'h, Ended> + Send>;

enum Order {
    // Only a worker asks which thread a job may run on.
    #[cfg_attr(not(feature = "async-drivers"), allow(dead_code))]
    Run(Thread, Job),
    Close,
}

/// The end that sends jobs. The line closes when all its clones are dropped.
#[derive(Clone)]
pub(super) struct Line(mpsc::UnboundedSender<Order>);

/// The end that runs them.
pub(super) struct Orders(mpsc::UnboundedReceiver<Order>);

/// What a pool's connection is needed for.
#[derive(Clone, Copy)]
pub(super) enum Need {
    Transaction(Mode),
    Reads(Server),
}

impl Line {
    pub fn new() -> (Self, Orders) {
        let (sender, receiver) = mpsc::unbounded_channel();
        (Self(sender), Orders(receiver))
    }

    /// A line to a connection of the pool. If there is none, its jobs say why.
    pub async fn to_pool(db: &Database, need: Need) -> Result<Self> {
        let (line, orders) = Self::new();
        let own = db.clone();
        #[cfg(feature = "async-drivers")]
        if db.is_awaited() {
            crate::workers::start(async move || {
                orders.serve_on_worker(hold(&own, need).await).await
            })?;
            return Ok(line);
        }
        let permit = db.admission().await?;
        tokio::task::spawn_blocking(move || {
            let _permit = permit;
            orders.serve_blocking(block_on(hold(&own, need)));
        });
        Ok(line)
    }

    /// Queues a job at once. Jobs run in the order in which they were queued.
    pub fn send<T: Send + 'static>(
        &self,
        thread: Thread,
        errand: Errand<T>,
        job: impl AsyncFnOnce(&mut Held<'_>) -> Result<T> + Send + 'static,
    ) {
        let job: Job = Box::new(|held| Box::pin(errand.run(Box::pin(async { job(held?).await }))));
        // A line that has closed drops the job, and its receipt says so.
        let _ = self.0.send(Order::Run(thread, job));
    }

    /// Has the connection released after the jobs that are queued.
    #[cfg_attr(not(feature = "async-drivers"), allow(dead_code))]
    pub fn close(&self) {
        let _ = self.0.send(Order::Close);
    }
}

async fn hold(db: &Database, need: Need) -> Result<Held<'static>> {
    let pooled = match need {
        Need::Transaction(mode) => db.lease_for(mode).await?,
        Need::Reads(server) => db.lease_for_reads(server).await?,
    };
    Ok(Held::new(pooled))
}

async fn run(job: Job, held: &mut Result<Held<'_>>) -> Ended {
    job(held.as_mut().map_err(|error| error.clone())).await
}

impl Orders {
    /// Runs all jobs on this thread. A panic closes the line.
    pub fn serve_blocking(mut self, mut held: Result<Held<'_>>) {
        while let Some(Order::Run(_, job)) = block_on(self.0.recv()) {
            if block_on(run(job, &mut held)) == Ended::Panicked {
                break;
            }
        }
        if let Ok(held) = held {
            block_on(held.release());
        }
    }

    /// The same on a worker, which hands the connection to another thread for a job that may block.
    #[cfg(feature = "async-drivers")]
    pub async fn serve_on_worker(mut self, mut held: Result<Held<'static>>) {
        while let Some(Order::Run(thread, job)) = self.0.recv().await {
            let ended;
            if thread == Thread::Any {
                ended = run(job, &mut held).await;
            } else {
                let elsewhere =
                    tokio::task::spawn_blocking(move || (block_on(run(job, &mut held)), held));
                let Ok(returned) = elsewhere.await else {
                    return;
                };
                (ended, held) = returned;
            }
            if ended == Ended::Panicked {
                break;
            }
        }
        if let Ok(held) = held {
            held.release().await;
        }
    }
}
