//! Which tables and columns have one value once others are fixed.

use super::{Block, Grain, Node};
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
        for term in terms {
            self.note(term);
        }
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
        let varies = |table: TableId| !self.has_table(table) && self.block.node(table).is_some();
        if let Term::Column(read) = term {
            return self.has_column(read.table, &read.column) || !varies(read.table);
        }
        if self.computed.contains(&term) {
            return true;
        }
        if term.has_aggregate() {
            return false;
        }
        match term {
            Term::Apply(_, args) => args.iter().all(|arg| self.has(arg)),
            _ => !term.mentions(varies),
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

    /// Adds all that follows from what is fixed.
    fn close(&mut self) {
        loop {
            let before = self.tables.len() + self.columns.len();
            for node in &self.block.nodes {
                self.follow_link(node);
                if !self.has_table(node.id()) && (self.has_key(node) || self.follows_parent(node)) {
                    self.tables.push(node.id());
                }
            }
            if before == self.tables.len() + self.columns.len() {
                return;
            }
        }
    }

    /// Where one side of a join's equality is fixed, so is the other.
    fn follow_link(&mut self, node: &'a Node) {
        for (near, far) in &node.link {
            let has_near = self.has(near);
            let has_far = self.has_column(node.id(), far);
            if has_near && !has_far {
                self.columns.push((node.id(), &far.sql_name));
            }
            // After an outer join a NULL says nothing about the parent.
            if has_far && !has_near && !node.is_left() {
                self.note(near);
            }
        }
    }

    fn has_key(&self, node: &Node) -> bool {
        let is_fixed = |column| self.has_column(node.id(), column);
        node.keys.iter().any(|key| key.iter().all(is_fixed))
    }

    /// Whether the table is joined to one row, from something that is fixed.
    fn follows_parent(&self, node: &Node) -> bool {
        if node.many {
            return false;
        }
        if node.parent.is_some_and(|parent| self.has_table(parent)) {
            return true;
        }
        let is_plain_link = !node.link.is_empty() && node.table.on.is_empty();
        is_plain_link && node.link.iter().all(|(near, _)| self.has(near))
    }
}

impl Block {
    /// What is fixed within one parent's rows.
    pub fn fixed_by_parent(&self) -> FunctionalDependencies<'_> {
        let mut fixed = FunctionalDependencies {
            block: self,
            tables: vec![],
            columns: vec![],
            computed: vec![],
        };
        fixed.add_terms(&self.partition);
        fixed
    }

    /// What is fixed within one parent's rows that pass the filter.
    pub fn fixed_by_filter(&self) -> FunctionalDependencies<'_> {
        let mut fixed = self.fixed_by_parent();
        let equalities = self
            .filter
            .iter()
            .filter(|term| term.as_equality().is_some());
        fixed.add_terms(equalities.map(|equality| &equality.operands()[0]));
        fixed
    }

    /// What is fixed within one result.
    pub fn fixed_by_result(&self) -> FunctionalDependencies<'_> {
        let mut fixed = self.fixed_by_parent();
        match (&self.grouping, &self.grain) {
            (Some(grouping), _) => fixed.add_terms(&grouping.keys),
            (None, Grain::Entity(table)) => fixed.add_table(*table),
            (None, Grain::Rows(tables)) => {
                fixed.tables.extend(tables);
                fixed.close();
            }
        }
        fixed
    }

    /// Whether one result may take several rows of the statement.
    pub fn is_multiplied(&self) -> bool {
        if self.grouping.is_some() {
            return false;
        }
        match &self.nodes[..] {
            [only] => only.repeats,
            _ => !self.fixed_by_result().has_row(),
        }
    }

    /// Whether the filter leaves at most one result for each parent.
    pub fn has_one_result(&self) -> bool {
        self.fixed_by_filter().has_result()
    }
}
