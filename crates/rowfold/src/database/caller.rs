//! What a call takes along from the task that awaits it to the thread that runs it.

use std::cell::RefCell;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::pin::Pin;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::task::Poll;

use tracing::{Dispatch, Span};

use super::trace::Recorders;

thread_local! {
    static IS_GONE: RefCell<Option<Arc<AtomicBool>>> = const { RefCell::new(None) };
}

/// Whether the call that this thread is running has lost its caller, and should stop.
pub(super) fn is_gone() -> bool {
    let is_set = |flag: &RefCell<Option<Arc<AtomicBool>>>| {
        flag.borrow()
            .as_ref()
            .is_some_and(|flag| flag.load(Ordering::Acquire))
    };
    IS_GONE.try_with(is_set).unwrap_or(false)
}

pub(crate) struct Caller {
    span: Span,
    dispatch: Dispatch,
    pub recorders: Recorders,
    /// Absent for a call that runs to its end.
    pub is_gone: Option<Arc<AtomicBool>>,
}

impl Caller {
    pub fn current() -> Self {
        Self {
            span: Span::current(),
            dispatch: tracing::dispatcher::get_default(Clone::clone),
            recorders: Recorders::current(),
            is_gone: None,
        }
    }

    /// Runs `work` in the caller's span and with its statement logs. A panic is returned.
    pub fn lend<T>(&mut self, work: impl FnOnce() -> T) -> std::thread::Result<T> {
        let own_recorders = std::mem::take(&mut self.recorders).install();
        let own_flag = IS_GONE.replace(self.is_gone.take());
        let in_span = || self.span.in_scope(|| catch_unwind(AssertUnwindSafe(work)));
        let outcome = tracing::dispatcher::with_default(&self.dispatch, in_span);
        self.is_gone = IS_GONE.replace(own_flag);
        self.recorders = own_recorders.install();
        outcome
    }

    /// The same for each poll of a future, since one thread runs many.
    pub async fn lend_to<T>(
        &mut self,
        mut work: Pin<Box<dyn Future<Output = T> + '_>>,
    ) -> std::thread::Result<T> {
        std::future::poll_fn(|context| match self.lend(|| work.as_mut().poll(context)) {
            Ok(polled) => polled.map(Ok),
            Err(panic) => Poll::Ready(Err(panic)),
        })
        .await
    }
}

/// The outcome of a blocking thread. Its panic goes on in the caller.
pub(crate) async fn joined<T>(thread: tokio::task::JoinHandle<T>) -> crate::Result<T> {
    match thread.await.map_err(tokio::task::JoinError::try_into_panic) {
        Ok(outcome) => Ok(outcome),
        Err(Ok(panic)) => std::panic::resume_unwind(panic),
        Err(Err(_)) => rowfold_core::bail!(
            Connection,
            "the runtime is shutting down, so the work did not start"
        ),
    }
}
