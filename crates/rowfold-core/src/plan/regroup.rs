//! Groups a block's finished results: for an aggregate of them, or for the distinct values of a column.

use super::{Block, Context, Exports, Output};
use crate::sql::Term;
use crate::{Name, Operator, Result};

impl Block {
    /// Makes all results one group, and returns `term`, which holds aggregates, as that reads it.
    pub fn aggregate_results(&mut self, cx: &Context, mut term: Term) -> Result<Term> {
        let mut arguments = vec![];
        change_aggregated(&mut term, &mut |argument| arguments.push(argument.clone()));
        self.as_plain_rows(cx, &mut arguments);
        let mut arguments = arguments.into_iter();
        change_aggregated(&mut term, &mut |argument| {
            if let Some(read) = arguments.next() {
                *argument = read;
            }
        });

        self.order.clear();
        self.group(Some(vec![]), vec![])?;
        self.admit_to_groups(&term)?;
        Ok(term)
    }

    /// Makes a group of the results that agree in `term`, and returns that as the groups read it.
    pub fn group_results_by(&mut self, cx: &Context, term: Term) -> Result<Term> {
        let mut keys = [term];
        self.as_plain_rows(cx, &mut keys);
        self.group(Some(keys.to_vec()), vec![])?;
        let [key] = keys;
        Ok(key)
    }

    /// Makes each result one row, which nothing but a filter has picked. `terms` are changed to read it.
    fn as_plain_rows(&mut self, cx: &Context, terms: &mut [Term]) {
        self.output = Output::default();
        self.lock = None;
        let trunk = self.trunk();
        let has_list = self
            .nodes
            .iter()
            .any(|node| node.many && !trunk.contains(&node.id()));
        // MariaDB's derived tables cannot see the query around them, so none is made without need.
        if !has_list
            && !self.has_barrier()
            && !self.is_multiplied()
            && !terms.iter().any(Term::has_window)
        {
            return;
        }

        let mut exports = Exports::new(cx);
        let mut outer = Self::new(exports.pending_node());
        for term in terms {
            *term = exports.term(term);
        }
        for sort in &self.order {
            outer.order.push(sort.of(exports.term(&sort.by)));
        }
        let inner = std::mem::replace(self, outer);
        self.nodes[0] =
            exports.into_node(Name::Static("rows"), |terms| inner.flat_select(cx, terms));
    }
}

/// Changes the argument of each aggregate in a term.
pub(crate) fn change_aggregated(term: &mut Term, change: &mut dyn FnMut(&mut Term)) {
    let is_aggregate = matches!(term, Term::Apply(Operator::Aggregate { .. }, _));
    for operand in term.operands_mut() {
        if is_aggregate {
            change(operand);
        } else {
            change_aggregated(operand, change);
        }
    }
}
