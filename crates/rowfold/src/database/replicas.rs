//! Read replicas, and which of them may be read at present.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use super::pool::Pool;

pub(super) struct Replica {
    pub pool: Arc<Pool>,
    is_usable: AtomicBool,
    checked: Mutex<Option<Instant>>,
}

impl Replica {
    pub fn new(pool: Arc<Pool>) -> Self {
        Self {
            pool,
            is_usable: AtomicBool::new(false),
            checked: Mutex::new(None),
        }
    }

    /// One caller renews what is known once it is older than `interval`. The others go by it
    /// meanwhile.
    pub fn is_usable(&self, interval: Duration, check: impl FnOnce() -> bool) -> bool {
        if let Ok(mut checked) = self.checked.try_lock()
            && checked.is_none_or(|checked| checked.elapsed() >= interval)
        {
            let started = Instant::now();
            self.set_usable(check());
            // A check that hung is not repeated for ten times as long, since a caller waits for it.
            *checked = Some(Instant::now() + started.elapsed().saturating_sub(interval) * 10);
        }
        self.is_usable.load(Ordering::Relaxed)
    }

    pub fn set_usable(&self, is_usable: bool) {
        if self.is_usable.swap(is_usable, Ordering::Relaxed) && !is_usable {
            tracing::warn!(target: "rowfold", "a replica is down or behind, and is passed over until it is back");
        }
    }
}
