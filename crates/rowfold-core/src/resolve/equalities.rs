//! Finds the values that a query's conditions fix, which `find` and `create` take for given.

use std::sync::Arc;

use super::Resolver;
use crate::model::SharedColumn;
use crate::plan::Node;
use crate::sql::Term;
use crate::{Operator, Value};

/// A term that has one value in all rows.
struct Fixed {
    term: Term,
    value: Value,
}

impl Resolver<'_> {
    /// The values that every row of the result is known to hold.
    pub fn equalities(&self) -> Vec<(SharedColumn, Value)> {
        let mut known = self.fixed_by_conditions();
        self.carry_over_joins(&mut known);

        let mut equalities = vec![];
        for Fixed { term, value } in known {
            if let Term::Column(read) = term
                && read.table == self.block.current
                && self.is_column_of_source(&read.column)
            {
                equalities.push((read.column, value));
            }
        }
        equalities
    }

    fn fixed_by_conditions(&self) -> Vec<Fixed> {
        let join_conditions = self.matched_nodes().flat_map(|node| &node.table.on);
        let conditions = self.block.filter.iter().chain(join_conditions);
        let mut known: Vec<Fixed> = conditions.filter_map(fixed_by).collect();
        for (column, value) in &self.subquery_equalities {
            known.push(Fixed {
                term: Term::column(self.block.nodes[0].id(), column),
                value: value.clone(),
            });
        }
        known
    }

    /// Adds the columns that a join makes equal to a known one.
    fn carry_over_joins(&self, known: &mut Vec<Fixed>) {
        for node in self.matched_nodes() {
            for (near, far) in &node.link {
                let is_near = |fixed: &&Fixed| fixed.term == *near && !fixed.value.is_null();
                if let Some(fixed) = known.iter().find(is_near) {
                    let term = Term::column(node.id(), far);
                    let value = fixed.value.clone();
                    known.push(Fixed { term, value });
                }
            }
        }
    }

    /// The tables whose join conditions hold in every row.
    fn matched_nodes(&self) -> impl Iterator<Item = &Node> {
        self.block.nodes.iter().filter(|node| !node.is_left())
    }

    /// A value that a subquery computes may have the name of a column, but is none.
    fn is_column_of_source(&self, column: &SharedColumn) -> bool {
        let source = self.source();
        if source.is_open() {
            return true;
        }
        let declared = source.columns.get(column.name());
        declared.is_some_and(|declared| Arc::ptr_eq(declared, column))
    }
}

fn fixed_by(condition: &Term) -> Option<Fixed> {
    if let Some((column, value)) = condition.as_equality() {
        return Some(Fixed {
            term: Term::Column(column.clone()),
            value: value.clone(),
        });
    }
    if let Term::Apply(Operator::IsNull, tested) = condition {
        return Some(Fixed {
            term: tested[0].clone(),
            value: Value::Null,
        });
    }
    None
}
