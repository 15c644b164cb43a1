//! The two ends of one call: the thread that runs it, and the task that waits for its outcome.

use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use rowfold_core::error;
use tokio::sync::oneshot;

use crate::database::Caller;
use crate::{Error, Result};

/// A future that the application's task awaits.
pub(super) type Pending<'a, T> = Pin<Box<dyn Future<Output = T> + Send + 'a>>;

/// A future of the engine, which stays on its thread.
pub(super) type Local<'a, T> = Pin<Box<dyn Future<Output = T> + 'a>>;

/// How a job is run.
#[derive(Clone, Copy)]
pub(super) struct Manner {
    pub thread: Thread,
    on_drop: OnDrop,
}

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Thread {
    /// A worker, if the driver is async.
    Any,
    /// It runs code of the application's, which may block.
    Blocking,
}

/// What becomes of a job whose future is dropped.
#[derive(Clone, Copy, PartialEq)]
enum OnDrop {
    Stops,
    Finishes,
}

impl Manner {
    pub const PLAIN: Self = Self::new(Thread::Any, OnDrop::Stops);
    pub const WITH_HOOKS: Self = Self::new(Thread::Blocking, OnDrop::Stops);
    /// For what cannot always be rolled back, such as a migration.
    pub const TO_THE_END: Self = Self::new(Thread::Blocking, OnDrop::Finishes);
    /// For the end of a transaction.
    pub const ENDING: Self = Self::new(Thread::Any, OnDrop::Finishes);

    const fn new(thread: Thread, on_drop: OnDrop) -> Self {
        Self { thread, on_drop }
    }
}

/// Sets its flag when it is dropped, to say that nobody waits any more.
#[derive(Default)]
pub(super) struct Interest(Arc<AtomicBool>);

impl Interest {
    pub fn flag(&self) -> Arc<AtomicBool> {
        self.0.clone()
    }
}

impl Drop for Interest {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Release);
    }
}

/// The end that runs the job.
pub(super) struct Errand<T> {
    pub caller: Caller,
    reply: oneshot::Sender<std::thread::Result<Result<T>>>,
}

/// The end that waits.
pub(super) struct Receipt<T> {
    reply: oneshot::Receiver<std::thread::Result<Result<T>>>,
    _interest: Interest,
}

/// How a job ended.
#[derive(PartialEq)]
pub(super) enum Ended {
    Returned,
    Panicked,
}

pub(super) fn errand<T>(manner: Manner) -> (Errand<T>, Receipt<T>) {
    let (sender, receiver) = oneshot::channel();
    let interest = Interest::default();
    let mut caller = Caller::current();
    if manner.on_drop == OnDrop::Stops {
        caller.is_gone = Some(interest.flag());
    }
    let errand = Errand {
        caller,
        reply: sender,
    };
    let receipt = Receipt {
        reply: receiver,
        _interest: interest,
    };
    (errand, receipt)
}

impl<T> Errand<T> {
    pub async fn run(mut self, job: Local<'_, Result<T>>) -> Ended {
        let outcome = self.caller.lend_to(job).await;
        let ended = match outcome {
            Ok(_) => Ended::Returned,
            Err(_) => Ended::Panicked,
        };
        // The caller may be gone.
        let _ = self.reply.send(outcome);
        ended
    }
}

impl<T> Receipt<T> {
    /// The job's outcome. Its panic goes on in the caller.
    pub async fn outcome(self) -> Result<T> {
        match self.reply.await {
            Ok(Ok(outcome)) => outcome,
            Ok(Err(panic)) => std::panic::resume_unwind(panic),
            Err(_) => Err(never_ran()),
        }
    }

    /// The same, where a panic is an error.
    pub async fn outcome_without_panic(self) -> Result<T> {
        match self.reply.await {
            Ok(Ok(outcome)) => outcome,
            Ok(Err(_)) | Err(_) => Err(never_ran()),
        }
    }
}

fn never_ran() -> Error {
    error!(
        RolledBack,
        "the transaction ended with a panic or with its runtime, and was rolled back"
    )
}
