//! The EXISTS that takes the place of a join.

use std::sync::Arc;

use super::{Block, Context, Node};
use crate::sql::{JoinKind, List, Relation, Select, TableId, Term};
use crate::{Name, Operator};

impl Block {
    /// A block of tables that were taken out of another.
    pub(super) fn of_subtree(mut nodes: Vec<Node>) -> Self {
        let mut head = nodes.remove(0);
        head.parent = None;
        head.table.join = JoinKind::Inner;
        let mut block = Self::new(head);
        block.nodes.extend(nodes);
        block
    }
}

/// The test that a parent, joined to these tables, has a row that passes the filter.
pub(super) fn has_joined_row(cx: &Context, mut nodes: Vec<Node>, filter: Vec<Term>) -> Term {
    let tables: Vec<TableId> = nodes.iter().map(Node::id).collect();
    let needs_row =
        !nodes[0].is_left() || filter.iter().any(|term| rejects_missing_row(term, &tables));
    if needs_row {
        let mut block = Block::of_subtree(nodes);
        block.filter = filter;
        return block.exists(cx);
    }

    // The filter may hold for a parent without rows, so the join stays an outer one.
    let mut block = Block::new(one_row(cx));
    nodes[0].parent = Some(block.current);
    block.current = nodes[0].id();
    block.nodes.extend(nodes);
    block.filter = filter;
    block.exists(cx)
}

/// A table of one row, for an outer join to start from.
fn one_row(cx: &Context) -> Node {
    let mut select = Select::default();
    select
        .columns
        .push((Term::Number(1), Some(Name::Static("one"))));
    let relation = Relation::Derived(Arc::new(select));
    Node::new(
        cx.new_table(),
        Name::Static("unit"),
        relation,
        Arc::default(),
    )
}

/// Whether a condition is sure to fail when all the tables' columns are NULL.
fn rejects_missing_row(condition: &Term, tables: &[TableId]) -> bool {
    let rejects = |part| rejects_missing_row(part, tables);
    match condition {
        Term::Apply(Operator::And, parts) => parts.iter().any(rejects),
        Term::Apply(Operator::Or, parts) => parts.iter().all(rejects),
        Term::Apply(Operator::Not, inner) => match &inner[0] {
            Term::Apply(Operator::IsNull, tested) => is_column_of(&tested[0], tables),
            inner => is_null_without_row(inner, tables),
        },
        other => is_null_without_row(other, tables),
    }
}

fn is_null_without_row(term: &Term, tables: &[TableId]) -> bool {
    match term {
        Term::Apply(Operator::Compare(_) | Operator::Like | Operator::ILike, args) => {
            args.iter().any(|arg| is_column_of(arg, tables))
        }
        Term::Apply(Operator::Between, args) | Term::In(args, List::Values(_)) => {
            args.len() != 2 && is_column_of(&args[0], tables)
        }
        other => is_column_of(other, tables),
    }
}

fn is_column_of(term: &Term, tables: &[TableId]) -> bool {
    matches!(term, Term::Column(column) if tables.contains(&column.table))
}
