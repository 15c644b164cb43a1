//! The gaps of a statement, and the columns whose types fill them. `types.rs` says why.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::Name;

/// Where the catalog can be asked for a column's type.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Origin {
    pub(super) rows: Rows,
    pub(super) column: Name,
}

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Rows {
    Table { namespace: Option<Name>, name: Name },
    Raw(Arc<str>),
}

/// A column's origin. That of a stored query's column is only found when the query is first resolved.
#[derive(Debug, Clone, Default)]
pub(crate) struct KnownOrigin(pub(super) OnceLock<Arc<Origin>>);

/// It is no part of what was declared.
impl PartialEq for KnownOrigin {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// What is done with a term.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Usage {
    /// Rows are sorted or grouped by it.
    Sorted,
    /// It is tested for equality.
    Equal,
    /// The caller asks whether it is less or greater.
    Ranked,
    /// It is compared as it is sorted, to continue after a row.
    Position,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Extreme {
    Min,
    Max,
}

/// What fills a gap.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Part {
    Name,
    Before(Usage),
    After(Usage),
    BeforeGroupKey,
    AfterGroupKey,
    BeforeExtreme(Extreme),
    AfterExtreme(Extreme),
}

/// A piece of a statement that depends on a column's type. Until it is filled, it holds a guess.
#[derive(Debug, Clone, PartialEq)]
pub(crate) struct Gap {
    pub(super) at: Range<usize>,
    pub(super) origin: Arc<Origin>,
    pub(super) part: Part,
}

impl Gap {
    pub fn moved(&self, by: usize) -> Self {
        Self {
            at: self.at.start + by..self.at.end + by,
            ..self.clone()
        }
    }
}
