//! Unsigned keys of 64 bits that the database numbers. In a schema they are decimals of 20 digits.

use crate::model::ColumnDef;
use crate::structure::Table;
use crate::{ColumnType, Name};

const MYSQL_TYPE: &str = "BIGINT UNSIGNED";

/// MySQL numbers only integers, and a foreign key must have the type of what it refers to.
pub(super) fn give_types(tables: &mut [Table]) {
    while let Some((table, column)) = next_untyped(tables) {
        tables[table].columns[column].sql_type = Some(MYSQL_TYPE.into());
    }
}

/// The positions of a table and its column that needs the type and lacks it.
fn next_untyped(tables: &[Table]) -> Option<(usize, usize)> {
    for (position, table) in tables.iter().enumerate() {
        let needs_type = |column: &ColumnDef| {
            let is_untyped = column.ty == ColumnType::UNSIGNED_BIGINT && column.sql_type.is_none();
            is_untyped
                && (column.auto_increment || refers_to_typed(tables, table, &column.sql_name))
        };
        if let Some(column) = table.columns.iter().position(needs_type) {
            return Some((position, column));
        }
    }
    None
}

fn refers_to_typed(tables: &[Table], table: &Table, column: &Name) -> bool {
    let is_typed = |far: &ColumnDef| far.sql_type.as_deref() == Some(MYSQL_TYPE);
    for key in &table.foreign_keys {
        let Some(parent) = tables.iter().find(|parent| parent.id() == key.parent) else {
            continue;
        };
        for (own, far) in &key.on {
            if own == column && parent.column(far).is_some_and(is_typed) {
                return true;
            }
        }
    }
    false
}
