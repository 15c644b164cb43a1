//! LIMIT and OFFSET.

/// The part of a result that is returned.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Limit {
    /// How many rows are skipped.
    pub offset: u64,
    /// How many are returned.
    pub rows: Option<u64>,
}

impl Limit {
    /// Whether the limit hides nothing.
    pub fn keeps_all(&self) -> bool {
        *self == Self::default()
    }
}
