//! Applies the order that a relationship declares for its rows.

use super::Resolver;
use super::origin::ME;
use crate::model::Expr;
use crate::sql::Term;
use crate::{Result, Sort, bail};

impl Resolver<'_> {
    /// Orders the rows that a scope or a move has reached. An earlier order still comes first.
    pub(super) fn order_as_declared(&mut self, order: &[Sort<Expr>]) -> Result<()> {
        let order = self.declared_terms(self.here, order)?;
        self.block.order.extend(order);
        Ok(())
    }

    /// Orders each prefetched list within its parent, and leaves the parents where they are.
    pub(super) fn order_prefetched_lists(&mut self) -> Result<()> {
        let mut orders = vec![None; self.tables.len()];
        // From the last on, so that a list is known to need an order before its parent is met.
        for at in (0..self.tables.len()).rev() {
            let Some(join) = self.tables[at]
                .joined_by
                .as_ref()
                .filter(|join| join.prefetched)
            else {
                continue;
            };
            let relationship = self.tables[join.parent]
                .source
                .relationship(&join.relationship)?;
            if orders[at].is_some() || (join.many && !relationship.order.is_empty()) {
                orders[at] = Some(self.declared_terms(at, &relationship.order)?);
                orders[join.parent].get_or_insert_default();
            }
        }
        if orders[self.here].take().is_none() {
            return Ok(());
        }

        let mut further = vec![];
        for (table, order) in self.tables.iter().zip(orders) {
            let (Some(order), Some(node)) = (order, self.block.node(table.id)) else {
                continue;
            };
            let descending = order
                .last()
                .is_some_and(|sort: &Sort<Term>| sort.descending);
            further.extend(order);
            further.extend(
                node.tie_breakers()
                    .into_iter()
                    .map(|key| Sort::new(key, descending)),
            );
        }
        self.block.break_ties();
        match &mut self.block.grouping {
            Some(grouping) => grouping.child_order.extend(further),
            None => self.block.order.extend(further),
        }
        Ok(())
    }

    /// Resolves an order as if the table at `at` stood alone, with its link table.
    fn declared_terms(&self, at: usize, order: &[Sort<Expr>]) -> Result<Vec<Sort<Term>>> {
        let mut table = self.tables[at].clone();
        let Some(node) = self.block.node(table.id).filter(|_| !order.is_empty()) else {
            return Ok(vec![]);
        };
        table.alias = ME;
        table.joined_by = None;
        let mut alone = Resolver::new(
            self.around.standalone().deeper()?,
            node.clone(),
            table.source.clone(),
        );
        alone.tables[0] = table;

        let mut terms = vec![];
        for sort in order {
            let term = alone.sorted_term(&sort.by)?;
            alone.check_ordered(&term)?;
            if alone.block.nodes.len() > 1 || term.has_aggregate() || term.has_window() {
                bail!(
                    InvalidQuery,
                    "a declared order may use only the columns of {} and of its link",
                    alone.source().name()
                );
            }
            terms.push(sort.of(term));
        }
        Ok(terms)
    }
}
