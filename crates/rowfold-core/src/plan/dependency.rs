//! Which tables and columns have one value once others are fixed.

use super::{Block, Grain};
use crate::model::SharedColumn;
use crate::sql::{TableId, Term};

/// What is fixed, and all that follows from it through keys and joins.
pub(crate) struct FunctionalDependencies<'a> {
    block: &'a Block,
    tables: Vec<TableId>,
    columns: Vec<(TableId, &'a str)>,
    computed: Vec<&'a Term>,
}

impl<'a> FunctionalDependencies<'a> {
    pub fn add_table(&mut self, table: TableId) {
        self.tables.push(table);
        self.close();
    }

    pub fn add_terms(&mut self, terms: impl IntoIterator<Item = &'a Term>) {
        terms.into_iter().for_each(|term| self.note(term));
        self.close();
    }

    fn note(&mut self, term: &'a Term) {
        match term {
            Term::Column(column) => self.columns.push((column.table, &column.column.sql_name)),
            other => self.computed.push(other),
        }
    }

    pub fn has_table(&self, table: TableId) -> bool {
        self.tables.contains(&table)
    }

    fn has_column(&self, table: TableId, column: &SharedColumn) -> bool {
        self.has_table(table) || self.columns.contains(&(table, &column.sql_name))
    }

    /// Whether the term has one value. A table of an enclosing query always has.
    pub fn has(&self, term: &Term) -> bool {
        let is_open = |table: TableId| !self.has_table(table) && self.block.node(table).is_some();
        match term {
            Term::Column(column) => {
                self.has_column(column.table, &column.column) || !is_open(column.table)
            }
            _ if self.computed.contains(&term) => true,
            _ if term.has_aggregate() => false,
            Term::Apply(_, args) => args.iter().all(|arg| self.has(arg)),
            _ => !term.mentions(is_open),
        }
    }

    /// Whether one result is fixed.
    pub fn has_result(&self) -> bool {
        match (&self.block.grouping, &self.block.grain) {
            (Some(grouping), _) => grouping.keys.iter().all(|key| self.has(key)),
            (None, Grain::Entity(table)) => self.has_table(*table),
            (None, Grain::Rows(tables)) => tables
                .iter()
                .all(|id| self.has_table(*id) || self.block.node(*id).is_none()),
        }
    }

    /// Whether one joined row is fixed.
    pub fn has_row(&self) -> bool {
        self.block
            .nodes
            .iter()
            .all(|node| self.has_table(node.id()) && !node.repeats)
    }

    fn close(&mut self) {
        loop {
            let before = self.tables.len() + self.columns.len();
            for node in &self.block.nodes {
                let id = node.id();
                for (near, far) in &node.link {
                    match (self.has(near), self.has_column(id, far)) {
                        (true, false) => self.columns.push((id, &far.sql_name)),
                        // After an outer join a NULL says nothing about the parent.
                        (false, true) if !node.is_left() => self.note(near),
                        _ => {}
                    }
                }
                let follows_parent = || {
                    let by_link =
                        !node.link.is_empty() && node.link.iter().all(|(near, _)| self.has(near));
                    let by_parent = node.parent.is_some_and(|parent| self.has_table(parent));
                    !node.many && (by_parent || (by_link && node.table.on.is_empty()))
                };
                let has_key = || {
                    node.keys
                        .iter()
                        .any(|key| key.iter().all(|column| self.has_column(id, column)))
                };
                if !self.has_table(id) && (has_key() || follows_parent()) {
                    self.tables.push(id);
                }
            }
            if before == self.tables.len() + self.columns.len() {
                return;
            }
        }
    }
}

impl Block {
    /// What is fixed within one parent's rows.
    pub fn fixed_by_parent(&self) -> FunctionalDependencies<'_> {
        let mut known = FunctionalDependencies {
            block: self,
            tables: vec![],
            columns: vec![],
            computed: vec![],
        };
        known.add_terms(&self.partition);
        known
    }

    /// What is fixed within one parent's rows that pass the filter.
    pub fn fixed_by_filter(&self) -> FunctionalDependencies<'_> {
        let mut known = self.fixed_by_parent();
        known.add_terms(
            self.filter
                .iter()
                .filter(|term| term.as_equality().is_some())
                .map(|term| &term.operands()[0]),
        );
        known
    }

    /// What is fixed within one result.
    pub fn fixed_by_result(&self) -> FunctionalDependencies<'_> {
        let mut known = self.fixed_by_parent();
        match (&self.grouping, &self.grain) {
            (Some(grouping), _) => known.add_terms(&grouping.keys),
            (None, Grain::Entity(table)) => known.add_table(*table),
            (None, Grain::Rows(tables)) => {
                known.tables.extend(tables);
                known.close();
            }
        }
        known
    }

    /// Whether one result may take several rows of the statement.
    pub fn is_multiplied(&self) -> bool {
        match &self.nodes[..] {
            _ if self.grouping.is_some() => false,
            [only] => only.repeats,
            _ => !self.fixed_by_result().has_row(),
        }
    }

    /// Whether the filter leaves at most one result for each parent.
    pub fn has_one_result(&self) -> bool {
        self.fixed_by_filter().has_result()
    }
}
