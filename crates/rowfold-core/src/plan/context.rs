//! What all the passes over one resultset share.

use std::cell::{Cell, RefCell};

use crate::sql::{Dialect, TableId};

pub(crate) struct Context {
    pub dialect: Dialect,
    tables: Cell<u32>,
    /// The reasons for the planner's choices, where `explain` asked for them.
    notes: Option<RefCell<Vec<String>>>,
}

impl Context {
    pub fn new(dialect: Dialect, explains: bool) -> Self {
        Self { dialect, tables: Cell::new(0), notes: explains.then(RefCell::default) }
    }

    pub fn new_table(&self) -> TableId {
        TableId(self.tables.replace(self.tables.get() + 1))
    }

    pub fn table_count(&self) -> usize {
        self.tables.get() as usize
    }

    pub fn note(&self, note: impl FnOnce() -> String) {
        if let Some(notes) = &self.notes {
            let (note, mut notes) = (note(), notes.borrow_mut());
            if !notes.contains(&note) {
                notes.push(note);
            }
        }
    }

    /// Plans a helper query, whose choices are of no interest to the user.
    pub fn quietly<T>(&self, plan: impl FnOnce() -> T) -> T {
        let before = self.notes.as_ref().map(|notes| notes.borrow().len());
        let planned = plan();
        if let (Some(notes), Some(before)) = (&self.notes, before) {
            notes.borrow_mut().truncate(before);
        }
        planned
    }

    pub fn take_notes(&self) -> Vec<String> {
        self.notes.as_ref().map(RefCell::take).unwrap_or_default()
    }
}
