//! Lets a test make the wire wait, as that of an async driver would.

use std::cell::Cell;
use std::pin::pin;
use std::task::{Context, Poll, Waker};

thread_local! {
    /// How often the wire has waited, while a test asks it to.
    static WAITS: Cell<Option<usize>> = const { Cell::new(None) };
}

/// Is pending once, within [`run_delayed`].
pub(super) async fn delay() {
    let Some(waits) = WAITS.get() else {
        return;
    };
    WAITS.set(Some(waits + 1));
    let mut has_waited = false;
    let wait = |context: &mut Context<'_>| {
        if has_waited {
            return Poll::Ready(());
        }
        has_waited = true;
        context.waker().wake_by_ref();
        Poll::Pending
    };
    std::future::poll_fn(wait).await;
}

/// Runs a future while each call to a driver waits once, and returns how often it was pending.
///
/// It panics if a wait did not come up to here, which means that the engine blocked on it.
pub(crate) fn run_delayed<F: Future>(future: F) -> (F::Output, usize) {
    let mut future = pin!(future);
    let mut context = Context::from_waker(Waker::noop());
    let mut pauses = 0;
    WAITS.set(Some(0));
    loop {
        let Poll::Ready(output) = future.as_mut().poll(&mut context) else {
            pauses += 1;
            continue;
        };
        assert_eq!(WAITS.take(), Some(pauses), "the engine blocked on a wait");
        return (output, pauses);
    }
}
