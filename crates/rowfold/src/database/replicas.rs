//! Read replicas, and which of them may be read at present.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use super::pool::Pool;

pub(super) struct Replica {
    pub pool: Arc<Pool>,
    is_usable: AtomicBool,
    checked: Mutex<Option<Instant>>,
    is_being_checked: AtomicBool,
}

impl Replica {
    pub fn new(pool: Arc<Pool>) -> Self {
        Self {
            pool,
            is_usable: AtomicBool::new(false),
            checked: Mutex::new(None),
            is_being_checked: AtomicBool::new(false),
        }
    }

    /// One caller renews what is known once it is older than `interval`. The others go by it
    /// meanwhile.
    pub async fn is_usable(&self, interval: Duration, check: impl AsyncFnOnce() -> bool) -> bool {
        let is_due = self
            .checked()
            .is_none_or(|checked| checked.elapsed() >= interval);
        if is_due && !self.is_being_checked.swap(true, Ordering::Acquire) {
            let started = Instant::now();
            self.set_usable(check().await);
            // A check that hung is not repeated for ten times as long, since a caller waits for it.
            *self.checked() =
                Some(Instant::now() + started.elapsed().saturating_sub(interval) * 10);
            self.is_being_checked.store(false, Ordering::Release);
        }
        self.is_usable.load(Ordering::Relaxed)
    }

    fn checked(&self) -> MutexGuard<'_, Option<Instant>> {
        self.checked.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn set_usable(&self, is_usable: bool) {
        if self.is_usable.swap(is_usable, Ordering::Relaxed) && !is_usable {
            tracing::warn!(target: "rowfold", "a replica is down or behind, and is passed over until it is back");
        }
    }
}
