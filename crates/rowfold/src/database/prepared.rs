//! Bounds Diesel's cache of prepared statements, which has no bound of its own.

use std::hash::BuildHasher;
use std::sync::RwLock;

use foldhash::HashSet;
use foldhash::fast::FixedState;
use once_cell::sync::Lazy;

/// How many statements one connection keeps.
const KEPT: usize = 256;
/// How many statements a full cache turns away before it starts anew, so that it follows the
/// workload.
const REFUSED_BEFORE_RESET: usize = 4 * KEPT;
/// A longer text holds a list of its own, and will hardly come again.
const LONGEST_TEXT: usize = 32 << 10;

/// Whether a statement stays prepared.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Kept {
    No,
    FromNowOn,
    Already,
    /// On a connection of the application's, where it may or may not have run before.
    Perhaps,
}

/// The statements that one of the pool's connections keeps.
#[derive(Default)]
pub(super) struct Prepared {
    texts: HashSet<u64>,
    refused: usize,
    /// The server is short of room, so nothing is kept until the next reset.
    is_closed: bool,
}

impl Prepared {
    pub fn closed() -> Self {
        Self {
            is_closed: true,
            ..Self::default()
        }
    }

    pub fn admit(&mut self, text: &str) -> Kept {
        let Some(hash) = fingerprint(text) else {
            return Kept::No;
        };
        if self.texts.contains(&hash) {
            return Kept::Already;
        }
        if self.texts.len() < KEPT && !self.is_closed {
            self.texts.insert(hash);
            return Kept::FromNowOn;
        }
        self.refused += 1;
        Kept::No
    }

    pub fn is_due_for_reset(&self) -> bool {
        self.refused >= REFUSED_BEFORE_RESET
    }

    pub fn ask_for_reset(&mut self) {
        self.texts.clear();
        self.refused = REFUSED_BEFORE_RESET;
    }
}

/// The application's connections cannot be told apart or reset, so all of them keep the same first
/// statements.
pub(super) fn admitted_everywhere(text: &str) -> bool {
    static ADMITTED: Lazy<RwLock<Prepared>> = Lazy::new(RwLock::default);
    let Some(hash) = fingerprint(text) else {
        return false;
    };
    let Ok(admitted) = ADMITTED.read() else {
        return false;
    };
    if admitted.texts.contains(&hash) {
        return true;
    }
    if admitted.texts.len() >= KEPT {
        return false;
    }
    drop(admitted);
    ADMITTED
        .write()
        .is_ok_and(|mut admitted| admitted.admit(text) != Kept::No)
}

fn fingerprint(text: &str) -> Option<u64> {
    (text.len() <= LONGEST_TEXT).then(|| FixedState::default().hash_one(text))
}
