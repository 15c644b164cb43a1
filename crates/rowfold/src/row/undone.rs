//! Makes the updates that a rollback has undone count as changes again.
//!
//! A row forgets its changes once they are written. If the transaction then rolled back, the next
//! `update` would report success and write nothing.

use std::sync::Arc;

use rowfold_core::model::SharedColumn;

use super::uncommitted::Assignments;
use super::{Record, Row, Uncommitted};
use crate::Result;
use crate::database::{Fate, Verdict};

/// Beyond this many, the oldest updates are taken as one, so that a long transaction does not fill
/// the memory.
const MOST_UPDATES: usize = 8;

impl Row {
    fn assignments(&self) -> Assignments {
        Assignments {
            values: self.changed_values(),
            computed: self.computed().to_vec(),
        }
    }

    /// The update that is about to write this row's changes.
    pub(crate) fn next_update(&self, fate: Fate) -> Uncommitted {
        Uncommitted {
            fate,
            before: self.as_stored().clone(),
            assignments: self.assignments(),
        }
    }

    pub(crate) fn remember(&mut self, update: Uncommitted) {
        let updates = Arc::make_mut(self.uncommitted.get_or_insert_default());
        updates.push(update);
        if updates.len() > MOST_UPDATES {
            let second = updates.remove(1);
            updates[0].assignments.overwrite_with(&second.assignments);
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
            let mut changes = first.assignments.clone();
            for update in later {
                changes.overwrite_with(&update.assignments);
            }
            changes.overwrite_with(&self.assignments());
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
                .any(|update| update.assignments.touches(column.name()))
        };
        let mut changed = other.columns().filter(|(column, _)| is_changed(column));
        changed.all(|(column, value)| self.column(column).ok() == Some(value))
    }
}
