//! DISTINCT ON, as a joined subquery of the results that come first, so that limits and prefetching work after it.

use super::{Block, Context, Exports, Node};
use crate::sql::Term;
use crate::{Name, Sort};

impl Block {
    pub fn keep_first_of_each(&mut self, cx: &Context, keys: Vec<Term>) {
        if self.has_open_table() {
            self.distinct_on = keys;
            return;
        }
        let identity = [self.partition.clone(), self.identity()].concat();
        let mut firsts = self.clone();
        firsts.break_ties();
        let partition = [self.partition.clone(), keys].concat();
        let mut exports = Exports::new(cx);
        let link = identity
            .iter()
            .map(|term| (term.clone(), exports.column(term)))
            .collect();
        let number = if cx.dialect.capabilities().distinct_on {
            firsts.order.splice(
                0..0,
                partition.iter().map(|key| Sort::new(key.clone(), false)),
            );
            firsts.distinct_on = partition;
            None
        } else {
            Some(exports.term(&Term::RowNumber {
                partition,
                order: std::mem::take(&mut firsts.order),
            }))
        };
        let select = |terms: Vec<Term>| {
            firsts.into_select(terms.into_iter().map(|term| (term, None)).collect())
        };
        let mut node = exports.into_node(Name::Static("firsts"), select);
        self.match_keys(cx, &mut node, link);
        node.table
            .on
            .extend(number.map(|number| number.equals(Term::Number(1))));
        self.nodes.push(Node {
            parent: Some(self.current),
            ..node
        });
    }
}
