//! An update of a row that a rollback may yet undo.

use rowfold_core::Name;
use rowfold_core::model::{Expr, SharedColumn};

use super::Record;
use crate::Value;
use crate::database::Fate;

/// One update within a transaction.
#[derive(Clone)]
pub(crate) struct Uncommitted {
    pub(super) fate: Fate,
    /// The row as the database had it before.
    pub(super) before: Record,
    pub(super) assignments: Assignments,
}

/// What an update writes.
#[derive(Clone)]
pub(super) struct Assignments {
    pub values: Vec<(SharedColumn, Value)>,
    pub computed: Vec<(Name, Expr)>,
}

impl Assignments {
    pub fn touches(&self, column: &str) -> bool {
        self.values.iter().any(|(own, _)| own.name() == column)
            || self.computed.iter().any(|(own, _)| **own == *column)
    }

    pub fn overwrite_with(&mut self, later: &Self) {
        self.values
            .retain(|(column, _)| !later.touches(column.name()));
        self.computed.retain(|(column, _)| !later.touches(column));
        self.values.extend(later.values.iter().cloned());
        self.computed.extend(later.computed.iter().cloned());
    }
}

impl Uncommitted {
    /// Whether `current` holds in the changed columns just what the row held before this update.
    pub(super) fn is_missing_from(&self, current: &Record) -> bool {
        let mut changed = self
            .before
            .columns()
            .filter(|(column, _)| self.assignments.touches(column.name()));
        changed.all(|(column, before)| current.column(column).ok() == Some(before))
    }
}
