//! How the engine's futures are run and kept small.
//!
//! Loads and writes are `async fn`s, which wait only in [`Wire`](super::wire::Wire), for a
//! connection, and in [`pause`]. The blocking drivers answer at once, so the blocking API needs
//! no runtime.

use std::pin::{Pin, pin};
use std::task::{Context, Poll, Waker};
use std::time::Duration;

/// Runs a future of the engine to its end, on blocking drivers.
#[inline]
pub(crate) fn block_on<F: Future>(future: F) -> F::Output {
    let mut future = pin!(future);
    let mut context = Context::from_waker(Waker::noop());
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut context) {
            return output;
        }
    }
}

/// Puts a future on the heap, because it is recursive, large or seldom run.
///
/// It is made here and not by the caller, whose stack frame would keep room for it in a debug
/// build. A nested write has such frames for each of its levels.
pub(crate) fn boxed<'f, F: Future + 'f>(
    make: impl FnOnce() -> F,
) -> Pin<Box<dyn Future<Output = F::Output> + 'f>> {
    Box::pin(make())
}

pub(crate) async fn pause(duration: Duration) {
    std::thread::sleep(duration);
}
