//! What all the passes over one resultset share.

use std::cell::{Cell, RefCell};
use std::rc::Rc;
use std::sync::Arc;

use super::Restricted;
use crate::model::{CommonTable, GivenValue, SourceRef, Tables};
use crate::reuse::Parameters;
use crate::sql::{Cte, Dialect, Relation, Select, Table, TableId, Term};
use crate::{Name, Result, bail, limits};

/// A column that may or may not be the first of an index.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct IndexStart {
    /// The table's schema.
    pub namespace: Option<Name>,
    /// The table.
    pub table: Name,
    /// The column.
    pub column: Name,
}

pub(crate) struct Context {
    pub dialect: Dialect,
    pub live: Tables,
    /// Whether each object is read with its key.
    pub reads_keys: bool,
    /// Whether no SQL will be written, so that the dialect may be any.
    pub only_checks: bool,
    /// Whether the selected values only decide which results there are, and so need no names.
    pub reads_no_selection: bool,
    /// The common table expressions that any part of the resultset defines, each with the source that reads it.
    pub common: RefCell<Vec<(Arc<CommonTable>, SourceRef, Cte)>>,
    /// The tables that read a policy's resultsets.
    pub restricted: RefCell<Vec<Rc<Restricted>>>,
    /// Whether the query itself, rather than a relationship, compares two texts that may differ in their collations.
    /// PostgreSQL refuses that only once it meets a row.
    pub may_mix_collations: Cell<bool>,
    /// The columns that are known to lead an index, and the others for which that would have helped.
    pub indexed: Vec<IndexStart>,
    pub wished: RefCell<Vec<IndexStart>>,
    pub parameters: Parameters,
    /// In the update of an upsert, the table that stands for the row which was to be inserted.
    pub incoming: Option<TableId>,
    /// The value that the fields of a shape may depend on.
    pub given: RefCell<Option<GivenValue>>,
    tables: Cell<u32>,
    copied_terms: Cell<usize>,
    /// The reasons for the planner's choices, where `explain` asked for them.
    notes: Option<RefCell<Vec<String>>>,
}

impl Context {
    /// Puts the common table expressions before a whole statement.
    pub fn define_common_tables(&self, select: &mut Select) {
        let common = self.common.borrow();
        let ctes = common.iter().map(|(.., cte)| cte.clone());
        select.ctes.splice(0..0, ctes);
    }

    pub fn new(dialect: Dialect, live: Tables, indexed: Vec<IndexStart>) -> Self {
        Self {
            dialect,
            live,
            reads_keys: false,
            only_checks: false,
            reads_no_selection: false,
            common: RefCell::default(),
            restricted: RefCell::default(),
            may_mix_collations: Cell::new(false),
            indexed,
            wished: RefCell::default(),
            parameters: Parameters::default(),
            incoming: None,
            given: RefCell::default(),
            tables: Cell::new(0),
            copied_terms: Cell::new(0),
            notes: None,
        }
    }

    /// Makes the planner record the reasons for its choices.
    pub fn start_notes(&mut self) {
        self.notes = Some(RefCell::default());
    }

    /// Whether an index is known to start with the column. If none is, the plan will wish for one.
    pub fn is_indexed(&self, index_start: IndexStart) -> bool {
        if self.indexed.contains(&index_start) {
            return true;
        }
        self.wished.borrow_mut().push(index_start);
        false
    }

    pub fn new_table(&self) -> TableId {
        let id = self.tables.get();
        self.tables.set(id + 1);
        TableId(id)
    }

    /// Notes that a term will stand in the statement once more. Copies of copies double at each level.
    pub fn count_copy(&self, term: &Term) -> Result<()> {
        let mut count = self.copied_terms.get();
        term.any(&mut |_| {
            count += 1;
            false
        });
        self.copied_terms.set(count);
        if count > limits::COPIED_TERMS {
            bail!(
                LimitExceeded,
                "the statement grows too long\nhelp: nest fewer functions in each other"
            );
        }
        Ok(())
    }

    pub fn table_count(&self) -> usize {
        self.tables.get() as usize
    }

    pub fn note(&self, note: impl FnOnce() -> String) {
        let Some(notes) = &self.notes else { return };
        let note = note();
        let mut notes = notes.borrow_mut();
        if !notes.contains(&note) {
            notes.push(note);
        }
    }

    /// Plans a helper query, whose choices are of no interest to the user.
    pub fn quietly<T>(&self, plan: impl FnOnce() -> T) -> T {
        let Some(notes) = &self.notes else {
            return plan();
        };
        let before = notes.borrow().len();
        let planned = plan();
        notes.borrow_mut().truncate(before);
        planned
    }

    pub fn take_notes(&self) -> Vec<String> {
        self.notes.as_ref().map(RefCell::take).unwrap_or_default()
    }

    /// What a policy makes of the table with this id.
    pub fn restriction(&self, table: TableId) -> Option<Rc<Restricted>> {
        self.restricted
            .borrow()
            .iter()
            .find(|restricted| restricted.table == table)
            .cloned()
    }

    /// The same, if the table is the policy's own subquery. One that numbers its rows wraps it under the same id.
    pub fn restriction_of_subquery(&self, table: &Table) -> Option<Rc<Restricted>> {
        let Relation::Derived(select) = &table.relation else {
            return None;
        };
        if select.tables.iter().any(|inner| inner.id == table.id) {
            return None;
        }
        self.restriction(table.id)
    }
}
