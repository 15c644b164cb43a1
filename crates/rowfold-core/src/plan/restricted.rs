//! What the planner knows of the tables that a policy restricts.

use std::sync::Arc;

use crate::model::{CheckedSource, SharedColumn, SourceBody};
use crate::sql::{Relation, Select, Table, TableId};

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

    pub fn shows(&self, column: &SharedColumn) -> bool {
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
