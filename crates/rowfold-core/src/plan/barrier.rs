//! The steps of a block that no pass moves rows across.
//!
//! A barrier looks at all of a block's rows together. If a join or a condition were added to the
//! block afterwards, SQL would apply it first, and the barrier would see other rows. So whatever
//! comes after a barrier reads the block as a subquery.

use super::Block;
use crate::sql::Term;

/// A step whose result for one row depends on the other rows.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Barrier {
    /// GROUP BY, or an aggregate over all rows.
    Groups,
    /// Window functions.
    Windows,
    /// DISTINCT ON.
    FirstOfEach,
    /// LIMIT and OFFSET.
    Limit,
}

impl Barrier {
    /// Every barrier, in the order in which SQL applies them.
    const ALL: [Self; 4] = [Self::Groups, Self::Windows, Self::FirstOfEach, Self::Limit];

    /// Whether the block's order decides which rows pass.
    fn follows_order(self) -> bool {
        match self {
            Self::Groups | Self::Windows => false,
            Self::FirstOfEach | Self::Limit => true,
        }
    }
}

impl Block {
    /// Whether the block has this barrier.
    pub fn has(&self, barrier: Barrier) -> bool {
        match barrier {
            Barrier::Groups => self.grouping.is_some(),
            Barrier::Windows => {
                !self.after_windows.is_empty() || self.any_term(&mut Term::has_window)
            }
            Barrier::FirstOfEach => !self.distinct_on.is_empty(),
            Barrier::Limit => !self.limit.keeps_all(),
        }
    }

    /// The block's barriers, in the order in which SQL applies them.
    pub fn barriers(&self) -> impl Iterator<Item = Barrier> {
        Barrier::ALL
            .into_iter()
            .filter(|barrier| self.has(*barrier))
    }

    /// Whether a further join or condition needs the block in a subquery.
    pub fn has_barrier(&self) -> bool {
        self.barriers().next().is_some()
    }

    /// Whether rows meet a barrier before they reach the limit.
    pub fn has_barrier_before_limit(&self) -> bool {
        self.barriers().any(|barrier| barrier != Barrier::Limit)
    }

    /// Whether the order decides which rows there are, and not only where they stand.
    pub fn picks_rows_by_order(&self) -> bool {
        self.barriers().any(Barrier::follows_order)
    }
}
