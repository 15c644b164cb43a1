//! What holds of a block between any two passes. Debug builds check it.

use super::{Barrier, Block, Node};
use crate::sql::{TableId, Term};

/// What a block was before a pass.
pub(super) struct Before {
    tables: Vec<TableId>,
    barriers: Vec<Barrier>,
}

impl Before {
    pub fn of(block: &Block) -> Self {
        Self {
            tables: block.nodes.iter().map(Node::id).collect(),
            barriers: block.barriers().collect(),
        }
    }

    pub fn has_barriers_of(&self, block: &Block) -> bool {
        block.barriers().eq(self.barriers.iter().copied())
    }

    /// The first rule that the block now breaks, of those that every block keeps.
    pub fn broken_in_any_block(&self, block: &Block) -> Option<&'static str> {
        if block.node(block.current).is_none() {
            return Some("the table of the results is gone");
        }
        for (at, node) in block.nodes.iter().enumerate() {
            if block.position_of(node.id()) != Some(at) {
                return Some("two tables have one id");
            }
            let parent_at = node.parent.and_then(|parent| block.position_of(parent));
            if parent_at.is_some_and(|parent_at| parent_at >= at) {
                return Some("a table stands before its parent");
            }
        }

        let mut gone = self.tables.clone();
        gone.retain(|table| block.node(*table).is_none());
        let mut reads_gone = |term: &Term| reads_any(term, &gone);
        let mut join_terms = block.nodes.iter().flat_map(Node::join_terms);
        if join_terms.any(&mut reads_gone) || block.any_term(&mut reads_gone) {
            return Some("a term reads a table that is gone");
        }
        None
    }
}

/// Subqueries are passed over, since a table that moves into one keeps its id.
fn reads_any(term: &Term, tables: &[TableId]) -> bool {
    match term {
        Term::Column(column) => tables.contains(&column.table),
        _ => term
            .operands()
            .iter()
            .any(|operand| reads_any(operand, tables)),
    }
}
