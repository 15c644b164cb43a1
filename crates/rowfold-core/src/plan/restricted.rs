//! What the planner knows of the tables that a policy restricts.

use std::rc::Rc;
use std::sync::Arc;

use super::{Block, Context};
use crate::model::{CheckedSource, SharedColumn, SourceBody};
use crate::sql::{ColumnRef, Relation, Select, Table, TableId, Term};

/// A table that reads one of a policy's resultsets as a subquery.
pub(crate) struct Restricted {
    pub table: TableId,
    /// The source as the policy shows it.
    source: Arc<CheckedSource>,
    /// Whether the subquery may leave rows out.
    pub hides_rows: bool,
}

impl Restricted {
    pub fn new(table: &Table, source: Arc<CheckedSource>) -> Self {
        let is_whole =
            matches!(&table.relation, Relation::Derived(rows) if reads_a_whole_table(rows));
        Self {
            table: table.id,
            source,
            hides_rows: !is_whole,
        }
    }

    /// All columns of the subquery, the hidden ones included.
    pub fn columns(&self) -> &[SharedColumn] {
        &self.source.column_list
    }

    fn shows(&self, column: &SharedColumn) -> bool {
        let shown = &self.source.columns;
        shown.len() == self.columns().len()
            || shown.values().any(|own| own.sql_name == column.sql_name)
    }

    /// Whether the database may compute the column as it reads it. A key is taken to be stored.
    pub fn may_compute(&self, column: &SharedColumn) -> bool {
        let mut keys = self.source.identities.iter().flatten();
        if keys.any(|key| key.sql_name == column.sql_name) {
            return false;
        }
        let is_table = |full: &CheckedSource| matches!(full.def.body, SourceBody::Table);
        column.generated || !self.source.unrestricted.as_deref().is_some_and(is_table)
    }
}

fn reads_a_whole_table(select: &Select) -> bool {
    let is_one_table = matches!(
        &select.tables[..],
        [Table {
            relation: Relation::Named { .. },
            ..
        }]
    );
    let picks_rows =
        !select.filter.is_empty() || !select.limit.keeps_all() || !select.distinct_on.is_empty();
    let groups_rows = !select.group_by.is_empty() || !select.having.is_empty();
    is_one_table && !picks_rows && !groups_rows
}

impl Context {
    /// What a policy makes of the table with this id.
    pub fn restriction(&self, table: TableId) -> Option<Rc<Restricted>> {
        self.restricted
            .borrow()
            .iter()
            .find(|restricted| restricted.table == table)
            .cloned()
    }

    /// The same, if the table is the policy's own subquery. One that numbers its rows wraps it under the same id.
    pub fn restriction_of_subquery(&self, table: &Table) -> Option<Rc<Restricted>> {
        let Relation::Derived(select) = &table.relation else {
            return None;
        };
        if select.tables.iter().any(|inner| inner.id == table.id) {
            return None;
        }
        self.restriction(table.id)
    }
}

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
