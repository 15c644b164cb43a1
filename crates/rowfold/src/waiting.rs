//! How the engine's futures are run and kept small.
//!
//! Loads and writes are `async fn`s, which wait only in [`Wire`](crate::storage::Wire), for a
//! connection, and in [`pause`]. The blocking drivers answer at once, so the blocking API needs
//! no runtime.

use std::hash::{BuildHasher, RandomState};
use std::pin::{Pin, pin};
use std::sync::Arc;
use std::task::{Context, Poll, Wake, Waker};
use std::thread::Thread;
use std::time::Duration;

/// Runs a future of the engine to its end, on this thread.
#[inline]
pub(crate) fn block_on<F: Future>(future: F) -> F::Output {
    let mut future = pin!(future);
    match future
        .as_mut()
        .poll(&mut Context::from_waker(Waker::noop()))
    {
        Poll::Ready(output) => output,
        Poll::Pending => sleep_until_ready(future),
    }
}

struct Unparks(Thread);

impl Wake for Unparks {
    fn wake(self: Arc<Self>) {
        self.0.unpark();
    }
}

#[cold]
fn sleep_until_ready<T>(future: Pin<&mut dyn Future<Output = T>>) -> T {
    // Within a task, tokio would ask for a turn of a scheduler that this call holds up.
    #[cfg(feature = "tokio")]
    let future = tokio::task::unconstrained(future);
    let mut future = pin!(future);
    let waker = Waker::from(Arc::new(Unparks(std::thread::current())));
    loop {
        if let Poll::Ready(output) = future.as_mut().poll(&mut Context::from_waker(&waker)) {
            return output;
        }
        std::thread::park();
    }
}

/// Whether this thread may wait. A worker may not, since the answer would have to come through it.
pub(crate) fn may_block() -> bool {
    #[cfg(feature = "async-drivers")]
    if crate::workers::is_worker() {
        return false;
    }
    true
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
    #[cfg(feature = "async-drivers")]
    if !may_block() {
        return tokio::time::sleep(duration).await;
    }
    std::thread::sleep(duration);
}

/// How long to pause before a retry, which counts from 1. Chance keeps rivals from meeting again.
pub(crate) fn pause_before(retry: u32) -> Duration {
    let longest = 1000 << retry.min(8);
    Duration::from_micros(RandomState::new().hash_one(retry) % longest)
}
