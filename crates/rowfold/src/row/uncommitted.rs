//! The updates of a row that a rollback may yet undo.
//!
//! A row forgets its changes once they are written. If the transaction then rolls back, they must
//! count as changes again, or the next `update` would report success and write nothing.

use std::sync::Arc;

use rowfold_core::Name;
use rowfold_core::model::{Expr, SharedColumn};

use super::{Record, Row};
use crate::database::{Fate, Verdict};
use crate::{Result, Value};

/// Beyond this many, the oldest updates are taken as one, so that a long transaction does not fill
/// the memory.
const MOST_UPDATES: usize = 8;

/// One update within a transaction.
#[derive(Clone)]
pub(crate) struct Uncommitted {
    fate: Fate,
    /// The row as the database had it before.
    before: Record,
    changes: Changes,
}

#[derive(Clone)]
struct Changes {
    values: Vec<(SharedColumn, Value)>,
    computed: Vec<(Name, Expr)>,
}

impl Changes {
    fn of(row: &Row) -> Self {
        Self {
            values: row.changed_values(),
            computed: row.computed().to_vec(),
        }
    }

    fn touches(&self, column: &str) -> bool {
        self.values.iter().any(|(own, _)| own.name() == column)
            || self.computed.iter().any(|(own, _)| **own == *column)
    }

    fn overwrite_with(&mut self, later: &Self) {
        self.values
            .retain(|(column, _)| !later.touches(column.name()));
        self.computed.retain(|(column, _)| !later.touches(column));
        self.values.extend(later.values.iter().cloned());
        self.computed.extend(later.computed.iter().cloned());
    }
}

impl Uncommitted {
    /// The update that is about to write this row's changes.
    pub fn of(row: &Row, fate: Fate) -> Self {
        Self {
            fate,
            before: row.as_stored().clone(),
            changes: Changes::of(row),
        }
    }

    /// Whether `current` holds in the changed columns just what the row held before this update.
    fn is_missing_from(&self, current: &Record) -> bool {
        let mut changed = self
            .before
            .columns()
            .filter(|(column, _)| self.changes.touches(column.name()));
        changed.all(|(column, before)| current.column(column).ok() == Some(before))
    }
}

impl Row {
    pub(crate) fn remember(&mut self, update: Uncommitted) {
        let updates = Arc::make_mut(self.uncommitted.get_or_insert_default());
        updates.push(update);
        if updates.len() > MOST_UPDATES {
            let second = updates.remove(1);
            updates[0].changes.overwrite_with(&second.changes);
        }
    }

    /// Makes the updates that were rolled back count as changes again.
    ///
    /// Where a transaction's fate is unknown, the database tells. `read` finds the row with the key
    /// of a record.
    pub(crate) async fn restore_undone(
        &mut self,
        mut read: impl AsyncFnMut(&Record) -> Result<Option<Row>>,
    ) -> Result<()> {
        let Some(updates) = self.uncommitted.take() else {
            return Ok(());
        };
        let mut updates = Arc::unwrap_or_clone(updates);
        updates.retain(|update| update.fate.verdict() != Verdict::Committed);

        // A rollback undoes the latest updates, so the search goes backwards until one stands.
        let mut first_undone = updates.len();
        for (position, update) in updates.iter().enumerate().rev() {
            let is_undone = match update.fate.verdict() {
                Verdict::RolledBack => true,
                Verdict::Open | Verdict::Committed => break,
                Verdict::Unknown => match read(&update.before).await? {
                    Some(current) if current.holds_same(self.as_stored(), &updates[position..]) => {
                        break;
                    }
                    current => current.is_some_and(|current| update.is_missing_from(&current)),
                },
            };
            if is_undone {
                first_undone = position;
            }
        }

        let undone = updates.split_off(first_undone);
        if let Some((first, later)) = undone.split_first() {
            let mut changes = first.changes.clone();
            for update in later {
                changes.overwrite_with(&update.changes);
            }
            changes.overwrite_with(&Changes::of(self));
            self.mark_stored(
                first
                    .before
                    .columns()
                    .map(|(column, value)| (column.clone(), value.clone())),
            );
            for (column, value) in changes.values {
                self.put(&column, value);
            }
            for (column, expr) in changes.computed {
                self.compute(column, expr);
            }
        }
        self.uncommitted = (!updates.is_empty()).then(|| Arc::new(updates));
        Ok(())
    }
}

impl Record {
    /// Whether the two agree in each column that these updates changed.
    fn holds_same(&self, other: &Self, updates: &[Uncommitted]) -> bool {
        let is_changed = |column: &SharedColumn| {
            updates
                .iter()
                .any(|update| update.changes.touches(column.name()))
        };
        let mut changed = other.columns().filter(|(column, _)| is_changed(column));
        changed.all(|(column, value)| self.column(column).ok() == Some(value))
    }
}
