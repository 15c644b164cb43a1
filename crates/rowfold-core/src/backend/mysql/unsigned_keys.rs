//! Unsigned keys of 64 bits that the database numbers. In a schema they are decimals of 20 digits.

use super::Table;
use crate::model::ColumnDef;
use crate::{ColumnType, Name};

const MYSQL_TYPE: &str = "BIGINT UNSIGNED";

/// MySQL numbers only integers, and a foreign key must have the type of what it refers to.
pub(super) fn typed_for_mysql(tables: &[Table]) -> Vec<Table> {
    let mut tables = tables.to_vec();
    while let Some((table, column)) = next_untyped(&tables) {
        tables[table].columns[column].sql_type = Some(MYSQL_TYPE.into());
    }
    tables
}

/// The positions of a table and its column that needs the type and lacks it.
fn next_untyped(tables: &[Table]) -> Option<(usize, usize)> {
    tables.iter().enumerate().find_map(|(position, table)| {
        let needs_type = |column: &ColumnDef| {
            let is_untyped = column.ty == ColumnType::UNSIGNED_BIGINT && column.sql_type.is_none();
            is_untyped
                && (column.auto_increment || refers_to_typed(tables, table, &column.sql_name))
        };
        Some((position, table.columns.iter().position(needs_type)?))
    })
}

fn refers_to_typed(tables: &[Table], table: &Table, column: &Name) -> bool {
    table.foreign_keys.iter().any(|key| {
        let Some(parent) = tables.iter().find(|parent| parent.id() == key.parent) else {
            return false;
        };
        let mut referred = key
            .on
            .iter()
            .filter(|(own, _)| own == column)
            .filter_map(|(_, far)| parent.column(far));
        referred.any(|far| far.sql_type.as_deref() == Some(MYSQL_TYPE))
    })
}
