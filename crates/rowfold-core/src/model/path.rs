//! Paths of relationships that lead to a column.

use crate::Name;

/// Where a column or relationship is found.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct ColumnPath {
    /// Relationships that lead from the current source to its owner, joined on demand.
    pub steps: Vec<Step>,
    /// Its name, which may start with an alias and a dot.
    pub name: Name,
}

/// One relationship on a path.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Step {
    /// The relationship.
    pub relationship: Name,
    /// Which join of it, from 0.
    pub occurrence: usize,
}
