//! The statements of a deployment so far, and the names that they have taken.

use super::Table;
use super::naming::unused;
use crate::sql::{Dialect, Sql, Writer};
use crate::{Name, Result};

/// The most bytes of a name before its number, so that every backend keeps it whole.
const LONGEST_STEM: usize = 60;

/// One statement of a deployment.
pub struct Step {
    /// The statement.
    pub sql: Sql,
    /// What takes it back, if it creates a table.
    pub undo: Option<Sql>,
}

pub(crate) struct Script {
    pub(super) dialect: Dialect,
    pub(super) steps: Vec<Step>,
    /// The names of tables, indexes and types, which share one namespace.
    names: Vec<String>,
}

impl Script {
    pub(super) fn new(tables: &[Table], dialect: Dialect) -> Self {
        let names = tables.iter().map(|table| table.name.to_lowercase());
        Self {
            dialect,
            steps: vec![],
            names: names.collect(),
        }
    }

    /// Adds a statement that begins with `start`.
    pub fn add(&mut self, start: &str, write: impl FnOnce(&mut Writer<'_>)) -> Result<()> {
        let mut out = Writer::new(self.dialect, &[]);
        out.push(start);
        write(&mut out);
        self.steps.push(Step {
            sql: out.finish()?,
            undo: None,
        });
        Ok(())
    }

    /// Notes what takes the last statement back.
    pub(super) fn undone_by(&mut self, undo: Sql) {
        if let Some(step) = self.steps.last_mut() {
            step.undo = Some(undo);
        }
    }

    /// Takes a name like `wanted` that is free, and short enough.
    pub(super) fn claim(&mut self, wanted: &str) -> Name {
        let mut end = wanted.len().min(LONGEST_STEM);
        while !wanted.is_char_boundary(end) {
            end -= 1;
        }
        let is_taken = |name: &str| self.names.contains(&name.to_lowercase());
        let name = unused(&wanted[..end], "_", is_taken);
        self.names.push(name.to_lowercase());
        name.into()
    }

    /// Takes such a name in the table's schema, and returns the two in quotes.
    pub fn claim_beside(&mut self, table: &Table, wanted: &str) -> Result<String> {
        let name = self.claim(wanted);
        self.quoted(table.namespace.as_ref(), &name)
    }

    pub(super) fn quoted(&self, namespace: Option<&Name>, name: &str) -> Result<String> {
        let mut out = Writer::new(self.dialect, &[]);
        out.qualified(namespace, name);
        Ok(out.finish()?.text().into())
    }
}
