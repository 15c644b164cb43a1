//! Telling results apart: for folding rows, and for an order without ties.

use std::sync::Arc;

use super::{Block, Fold, Grain, Load, Node, Output};
use crate::model::{ColumnDef, SharedColumn};
use crate::sql::{Relation, Select, Table, TableId, Term};
use crate::{ColumnType, Name, Sort};

impl Node {
    /// The terms that tell the table's rows apart. A table without a key is wrapped in one that numbers them.
    fn identity(&mut self) -> Vec<Term> {
        if self.keys.is_empty() {
            let number = Arc::new(ColumnDef::named(Name::Static("_row"), ColumnType::BigInt));
            // In this order, two readings of the table give equal rows the same numbers.
            let order = self
                .sortable()
                .into_iter()
                .map(|term| Sort::new(term, false))
                .collect();
            let mut columns: Vec<_> = self
                .terms(self.columns.iter())
                .into_iter()
                .map(|term| (term, None))
                .collect();
            columns.push((
                Term::RowNumber {
                    partition: vec![],
                    order,
                },
                Some(number.sql_name.clone()),
            ));
            let tables = vec![Table {
                on: vec![],
                ..self.table.clone()
            }];
            self.table.relation = Relation::Derived(Arc::new(Select {
                columns,
                tables,
                ..Select::default()
            }));
            self.keys = Arc::new([vec![number]]);
        }
        self.terms(&self.keys[0])
    }

    fn sortable(&self) -> Vec<Term> {
        self.terms(
            self.columns
                .iter()
                .filter(|column: &&SharedColumn| column.ty.is_sortable()),
        )
    }
}

impl Block {
    /// The tables whose rows tell results apart, given the `fixed` terms.
    fn distinguishing(&self, fixed: &[&Term]) -> Vec<usize> {
        let mut known = self.fixed_by_filter();
        known.add_terms(fixed.iter().copied());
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
            if let Some(at) = self.position_of(*id).filter(|_| !known.has_table(*id)) {
                known.add_table(*id);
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
            (None, Grain::Rows(_)) => self
                .distinguishing(&[])
                .into_iter()
                .flat_map(|at| self.nodes[at].identity())
                .collect(),
        }
    }

    /// The terms that tell the results of all parents apart.
    pub(super) fn partition_and_identity(&mut self) -> Vec<Term> {
        let mut terms = self.partition.clone();
        terms.extend(self.identity());
        terms
    }

    pub fn identity_of(&mut self, table: TableId) -> Vec<Term> {
        self.position_of(table)
            .map_or_else(Vec::new, |at| self.nodes[at].identity())
    }

    /// Breaks the ties of an order or a limit, so that pages add up and every strategy picks the same rows.
    pub fn complete_order(&mut self) {
        if self.needs_order && !(self.order.is_empty() && self.limit.keeps_all()) {
            self.break_ties();
        }
    }

    pub fn break_ties(&mut self) {
        let sorted: Vec<&Term> = self.order.iter().map(|sort| &sort.by).collect();
        let mut breakers = vec![];
        if let Some(grouping) = &self.grouping {
            let mut known = self.fixed_by_parent();
            known.add_terms(sorted.iter().copied());
            for key in grouping
                .keys
                .iter()
                .filter(|key| key.ty() != ColumnType::Json)
            {
                if !known.has(key) {
                    known.add_terms([key]);
                    breakers.push(key.clone());
                }
            }
        } else {
            for node in self
                .distinguishing(&sorted)
                .into_iter()
                .map(|at| &self.nodes[at])
            {
                breakers.extend(
                    node.keys
                        .first()
                        .map_or_else(|| node.sortable(), |key| node.terms(key)),
                );
            }
            breakers.retain(|term| !sorted.contains(&term));
        }
        // In the direction of the last term, one index can serve the whole order.
        let descending = self.order.last().is_some_and(|sort| sort.descending);
        self.order
            .extend(breakers.into_iter().map(|term| Sort::new(term, descending)));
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
                let mut known = self.fixed_by_result();
                above.iter().for_each(|table| known.add_table(*table));
                output.fold = if known.has_row() {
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
