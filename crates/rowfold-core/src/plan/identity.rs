//! Telling results apart: for folding rows, and for an order without ties.

use std::sync::Arc;

use super::{Block, Fold, Grain, Load, Node, Output};
use crate::model::ColumnDef;
use crate::sql::{Relation, Select, Table, TableId, Term};
use crate::{ColumnType, Name, Sort};

impl Node {
    /// The terms that tell the table's rows apart.
    fn identity(&mut self) -> Vec<Term> {
        if self.keys.is_empty() {
            self.number_rows();
        }
        self.terms(&self.keys[0])
    }

    /// Gives a table a key, by reading it through a subquery that numbers its rows.
    fn number_rows(&mut self) {
        let number = Arc::new(ColumnDef::named(Name::Static("_row"), ColumnType::BigInt));
        let mut select = Select::default();
        for term in self.terms(self.columns.iter()) {
            select.columns.push((term, None));
        }
        // In this order, two readings of the table give equal rows the same numbers.
        let order = self.sortable().into_iter().map(Sort::ascending).collect();
        let numbering = Term::RowNumber {
            partition: vec![],
            order,
        };
        select
            .columns
            .push((numbering, Some(number.sql_name.clone())));
        select.tables.push(Table {
            on: vec![],
            ..self.table.clone()
        });
        self.table.relation = Relation::Derived(Arc::new(select));
        self.keys = Arc::new([vec![number]]);
    }

    /// What to sort by so that the table's rows do not tie, or else are equal.
    pub fn tie_breakers(&self) -> Vec<Term> {
        match self.keys.first() {
            Some(key) => self.terms(key),
            None => self.sortable(),
        }
    }

    fn sortable(&self) -> Vec<Term> {
        self.terms(self.columns.iter().filter(|column| column.ty.is_sortable()))
    }
}

impl Block {
    /// The tables whose rows tell results apart, once the `given` terms are fixed.
    fn distinguishing(&self, given: &[&Term]) -> Vec<usize> {
        let mut fixed = self.fixed_by_filter();
        fixed.add_terms(given.iter().copied());
        let candidates = match &self.grain {
            Grain::Entity(table) => std::slice::from_ref(table),
            Grain::Rows(tables) => tables,
        };
        let current_first = candidates
            .iter()
            .filter(|id| **id == self.current)
            .chain(candidates);
        let mut needed = vec![];
        for id in current_first {
            if !fixed.has_table(*id)
                && let Some(at) = self.position_of(*id)
            {
                fixed.add_table(*id);
                needed.push(at);
            }
        }
        needed
    }

    /// The terms that tell one parent's results apart.
    pub fn identity(&mut self) -> Vec<Term> {
        match (&self.grouping, &self.grain) {
            (Some(grouping), _) => grouping.keys.clone(),
            (None, Grain::Entity(table)) => self.identity_of(*table),
            (None, Grain::Rows(_)) => {
                let mut terms = vec![];
                for at in self.distinguishing(&[]) {
                    terms.extend(self.nodes[at].identity());
                }
                terms
            }
        }
    }

    /// The terms that tell the results of all parents apart.
    pub(super) fn partition_and_identity(&mut self) -> Vec<Term> {
        let mut terms = self.partition.clone();
        terms.extend(self.identity());
        terms
    }

    pub fn identity_of(&mut self, table: TableId) -> Vec<Term> {
        match self.position_of(table) {
            Some(at) => self.nodes[at].identity(),
            None => vec![],
        }
    }

    /// Breaks the ties of an order or a limit, so that pages add up and every strategy picks the same rows.
    pub fn complete_order(&mut self) {
        let has_order_or_limit = !self.order.is_empty() || !self.limit.keeps_all();
        if self.needs_order && has_order_or_limit {
            self.break_ties();
        }
    }

    pub fn break_ties(&mut self) {
        let further = self.order_of_ties(&self.order);
        self.order.extend(further);
    }

    /// What must follow an order so that no two results tie.
    pub(super) fn order_of_ties(&self, order: &[Sort<Term>]) -> Vec<Sort<Term>> {
        let sorted: Vec<&Term> = order.iter().map(|sort| &sort.by).collect();
        let mut breakers = vec![];
        if let Some(grouping) = &self.grouping {
            let mut fixed = self.fixed_by_parent();
            fixed.add_terms(sorted.iter().copied());
            for key in &grouping.keys {
                if key.ty() != ColumnType::Json && !fixed.has(key) {
                    fixed.add_terms([key]);
                    breakers.push(key.clone());
                }
            }
        } else {
            for at in self.distinguishing(&sorted) {
                breakers.extend(self.nodes[at].tie_breakers());
            }
            breakers.retain(|term| !sorted.contains(&term));
        }
        // In the direction of the last term, one index can serve the whole order.
        let descending = order.last().is_some_and(|sort| sort.descending);
        breakers
            .into_iter()
            .map(|term| Sort::new(term, descending))
            .collect()
    }

    /// Decides how the rows of joined lists fold, now that no more tables will be joined.
    pub fn decide_folds(&mut self) {
        let mut output = std::mem::take(&mut self.output);
        self.decide_folds_below(&mut output, &mut vec![]);
        self.output = output;
    }

    fn decide_folds_below(&mut self, output: &mut Output, above: &mut Vec<TableId>) {
        for branch in &mut output.branches {
            let Load::Joined { output, .. } = &mut branch.load else {
                continue;
            };
            let depth = above.len();
            if let Fold::Table(table) = output.fold {
                above.push(table);
                let mut fixed = self.fixed_by_result();
                for table in above.iter() {
                    fixed.add_table(*table);
                }
                output.fold = if fixed.has_row() {
                    Fold::Each
                } else {
                    Fold::By(self.identity_of(table))
                };
            }
            self.decide_folds_below(output, above);
            above.truncate(depth);
        }
    }

    /// Gives every joined list an identity, since tables joined later may repeat its rows.
    pub fn identify_lists(&mut self) {
        let mut output = std::mem::take(&mut self.output);
        output.each_branch(&mut |branch| {
            if let Load::Joined { output, .. } = &mut branch.load
                && let Fold::Table(table) = output.fold
            {
                output.fold = Fold::By(self.identity_of(table));
            }
        });
        self.output = output;
    }
}
