//! Removes the outer joins to one row that nothing reads. An inner join stays, as it may drop rows.

use super::{Block, Context, Node};
use crate::sql::Term;

impl Block {
    pub fn prune(&mut self, cx: &Context) {
        // From the last table on, so that one that was joined only to reach it goes too.
        for at in (1..self.nodes.len()).rev() {
            let node = &self.nodes[at];
            if !node.is_left() || node.many || self.reads_table_at(at) {
                continue;
            }
            let alias = &node.table.alias;
            cx.note(|| {
                format!("{alias} is pruned: nothing reads it, and it cannot change the rows")
            });
            self.nodes.remove(at);
        }
    }

    fn reads_table_at(&self, at: usize) -> bool {
        let id = self.nodes[at].id();
        let mut reads = |term: &Term| term.mentions(|table| table == id);
        let mut later_joins = self.nodes[at + 1..].iter().flat_map(Node::join_terms);
        later_joins.any(&mut reads) || self.any_term(&mut reads)
    }
}
