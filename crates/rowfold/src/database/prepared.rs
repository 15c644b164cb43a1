//! Bounds Diesel's cache of prepared statements, which has no bound of its own.

use std::hash::{BuildHasher, Hash, Hasher};
use std::sync::RwLock;

use foldhash::HashMap;
use foldhash::fast::FixedState;
use once_cell::sync::Lazy;

use crate::storage::Keep;
use crate::{Dialect, Sql};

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

impl From<Kept> for Keep {
    fn from(kept: Kept) -> Self {
        match kept {
            Kept::No => Self::Nothing,
            Kept::FromNowOn | Kept::Already | Kept::Perhaps => Self::Prepared,
        }
    }
}

/// The statements that one of the pool's connections keeps.
#[derive(Default)]
pub(super) struct Prepared {
    /// The kinds of values that each statement was kept with, by the hash of its text.
    texts: HashMap<u64, u64>,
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

    pub fn admit(&mut self, sql: &Sql, dialect: Dialect) -> Kept {
        let Some(print) = Fingerprint::of(sql, dialect) else {
            return Kept::No;
        };
        if let Some(kinds) = self.texts.get(&print.text) {
            return if *kinds == print.kinds {
                Kept::Already
            } else {
                Kept::No
            };
        }
        if self.texts.len() < KEPT && !self.is_closed {
            self.texts.insert(print.text, print.kinds);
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
pub(super) fn admitted_everywhere(sql: &Sql, dialect: Dialect) -> bool {
    static ADMITTED: Lazy<RwLock<Prepared>> = Lazy::new(RwLock::default);
    let Some(print) = Fingerprint::of(sql, dialect) else {
        return false;
    };
    let Ok(admitted) = ADMITTED.read() else {
        return false;
    };
    if let Some(kinds) = admitted.texts.get(&print.text) {
        return *kinds == print.kinds;
    }
    if admitted.texts.len() >= KEPT {
        return false;
    }
    drop(admitted);
    ADMITTED
        .write()
        .is_ok_and(|mut admitted| admitted.admit(sql, dialect) != Kept::No)
}

/// What tells one statement from another.
struct Fingerprint {
    text: u64,
    kinds: u64,
}

impl Fingerprint {
    fn of(sql: &Sql, dialect: Dialect) -> Option<Self> {
        if sql.text().len() > LONGEST_TEXT {
            return None;
        }
        let mut kinds = FixedState::default().build_hasher();
        if dialect.capabilities().keeps_types_of_values {
            // A column's values are always of its type.
            for bind in sql
                .typed_binds()
                .iter()
                .filter(|bind| bind.column.is_none())
            {
                std::mem::discriminant(&bind.value).hash(&mut kinds);
            }
        }
        Some(Self {
            text: FixedState::default().hash_one(sql.text()),
            kinds: kinds.finish(),
        })
    }
}
