//! DISTINCT ON, as a joined subquery of the results that come first, so that limits and prefetching work after it.

use super::{Block, Context, Exports};
use crate::sql::Term;
use crate::{Name, Sort};

impl Block {
    pub fn keep_first_of_each(&mut self, cx: &Context, keys: Vec<Term>) {
        if self.has_open_table() {
            self.distinct_on = keys;
            return;
        }
        let identity = self.partition_and_identity();
        let mut firsts = self.clone();
        firsts.break_ties();
        let mut partition = self.partition.clone();
        partition.extend(keys);

        let mut exports = Exports::new(cx);
        let link = exports.link(&identity);
        let mut is_first = None;
        if cx.dialect.capabilities().distinct_on {
            let leading = partition.iter().cloned().map(Sort::ascending);
            firsts.order.splice(0..0, leading);
            firsts.distinct_on = partition;
        } else {
            let order = std::mem::take(&mut firsts.order);
            let number = exports.term(&Term::RowNumber { partition, order });
            is_first = Some(number.equals(Term::Number(1)));
        }

        let mut node =
            exports.into_node(Name::Static("firsts"), |terms| firsts.into_select_of(terms));
        self.match_keys(cx, &mut node, link);
        node.table.on.extend(is_first);
        node.parent = Some(self.current);
        self.nodes.push(node);
    }
}
