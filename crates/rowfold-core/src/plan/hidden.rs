//! Whether a keyset token would show what a policy hides.

use super::{Block, Context};
use crate::sql::{ColumnRef, Relation, Table, Term};

impl Block {
    /// Whether the keyset position holds a column that a policy hides.
    pub fn position_is_hidden(&self, cx: &Context) -> bool {
        let tables: Vec<&Table> = self.nodes.iter().map(|node| &node.table).collect();
        self.position
            .iter()
            .any(|term| is_hidden(cx, &tables, term))
    }
}

/// A subquery is passed over, since only a document puts one into an order, and it can select only what is shown.
fn is_hidden(cx: &Context, tables: &[&Table], term: &Term) -> bool {
    match term {
        Term::Column(column) => is_hidden_column(cx, tables, column),
        Term::RowNumber { order, .. } => order.iter().any(|sort| is_hidden(cx, tables, &sort.by)),
        _ => term
            .operands()
            .iter()
            .any(|operand| is_hidden(cx, tables, operand)),
    }
}

fn is_hidden_column(cx: &Context, tables: &[&Table], column: &ColumnRef) -> bool {
    if let Some(restricted) = cx.restriction(column.table) {
        return !restricted.shows(&column.column);
    }
    let table = tables.iter().find(|table| table.id == column.table);
    let Some(Table {
        relation: Relation::Derived(select),
        ..
    }) = table
    else {
        return false;
    };
    let inner_tables: Vec<&Table> = select.tables.iter().collect();
    let mut selected = select
        .columns
        .iter()
        .filter(|(_, name)| name.as_ref() == Some(&column.column.sql_name));
    selected.any(|(term, _)| is_hidden(cx, &inner_tables, term))
}
