//! Makes tables of a catalog's answers. Each backend answers three questions in the same columns.
//!
//! Each row starts with the table's schema, which is NULL for the default one, and its name.

use foldhash::HashMap;
use rowfold_core::Name;
use rowfold_core::structure::{ForeignKey, Table};

use super::values::{is_set, name, text};
use crate::{ColumnDef, Value};

/// The tables that were read so far.
#[derive(Default)]
pub(in crate::storage) struct Tables {
    pub list: Vec<Table>,
    places: HashMap<(Option<Name>, Name), usize>,
}

impl Tables {
    /// The rows go on with whether it is a view, and with what `read_column` reads, which starts
    /// with the column's name. They are in the order of the columns.
    pub fn of_columns(rows: &[Vec<Value>], read_column: impl Fn(&[Value]) -> ColumnDef) -> Self {
        let mut tables = Self::default();
        for rows in rows.chunk_by(|a, b| a[..2] == b[..2]) {
            let first = &rows[0];
            let mut table = Table::new(name(&first[0]), text(&first[1]).into());
            table.is_view = is_set(&first[2]);
            for row in rows {
                let column = &row[3..];
                if !text(&column[0]).is_empty() {
                    table.columns.push(read_column(column));
                }
            }
            if !table.name.is_empty() {
                tables.places.insert(table.id(), tables.list.len());
                tables.list.push(table);
            }
        }
        tables
    }

    /// The rows go on with the index's name, 2 for a primary key or 1 for a unique one, a column,
    /// which is NULL for an expression, and whether the index holds only a part of that column:
    /// some rows, or a prefix. They are in the order of the index.
    pub fn add_indexes(&mut self, rows: &[Vec<Value>]) {
        for rows in rows.chunk_by(|a, b| a[..3] == b[..3]) {
            if let Some(table) = self.of_row(&rows[0]) {
                add_index(table, rows);
            }
        }
    }

    /// The rows go on with the key's name, a column, and the schema, table and column that it
    /// refers to, and whether a join takes values for equal that the first column keeps apart, and
    /// that the second does. They are in the order of the key.
    pub fn add_foreign_keys(&mut self, rows: &[Vec<Value>]) {
        for rows in rows.chunk_by(|a, b| a[..3] == b[..3]) {
            if let Some(table) = self.of_row(&rows[0]) {
                table.foreign_keys.push(foreign_key(rows));
            }
        }
    }

    /// The same rows, for the keys that only a table's partitions have.
    pub fn add_partition_keys(&mut self, rows: &[Vec<Value>]) {
        for rows in rows.chunk_by(|a, b| a[..3] == b[..3]) {
            let key = foreign_key(rows);
            if let Some(table) = self.of_row(&rows[0])
                && !table.partition_keys.contains(&key)
            {
                table.partition_keys.push(key);
            }
        }
    }

    pub fn get(&self, id: &(Option<Name>, Name)) -> Option<&Table> {
        let place = *self.places.get(id)?;
        self.list.get(place)
    }

    /// The table whose schema and name start the row.
    pub fn of_row(&mut self, row: &[Value]) -> Option<&mut Table> {
        let id = (name(&row[0]), text(&row[1]).into());
        let place = *self.places.get(&id)?;
        self.list.get_mut(place)
    }
}

/// The warning about something that a table has.
pub(in crate::storage) fn not_carried(table: &Table, what: &str) -> String {
    format!(
        "table {} has {what}, which the schema does not hold",
        table.label()
    )
}

/// What all backends tell of a column, beside its type and its default.
pub(in crate::storage) struct ColumnTraits {
    pub size: Option<u32>,
    pub is_nullable: bool,
    pub is_numbered: bool,
    pub is_generated: bool,
}

impl ColumnTraits {
    pub fn apply_to(self, mut column: ColumnDef) -> ColumnDef {
        if let Some(size) = self.size {
            column = column.size(size);
        }
        if self.is_nullable {
            column = column.nullable();
        }
        if self.is_generated {
            column.generated().with_default(None)
        } else if !self.is_numbered {
            column
        } else if column.column_type().can_be_numbered() {
            column.auto_increment().with_default(None)
        } else {
            column.database_default()
        }
    }
}

/// Replaces a table's column with what `change` makes of it.
pub(in crate::storage) fn change_column(
    table: &mut Table,
    name: &str,
    change: impl FnOnce(ColumnDef) -> ColumnDef,
) {
    let found = table
        .columns
        .iter_mut()
        .find(|column| column.name() == name);
    if let Some(column) = found {
        *column = change(column.clone());
    }
}

fn add_index(table: &mut Table, rows: &[Vec<Value>]) {
    let index_name = Name::from(text(&rows[0][2]));
    let is_primary = rows[0][3].as_i64() == Some(2);
    let is_unique = is_set(&rows[0][3]);
    let mut columns = leading_columns(table, rows);
    let first_partial = rows.iter().position(|row| is_set(&row[5]));
    let is_key = is_unique && columns.len() == rows.len() && first_partial.is_none();

    if is_key && is_primary {
        table.primary_key = columns;
    } else if is_key {
        table.unique.push((index_name, columns));
    } else {
        columns.truncate(first_partial.unwrap_or(rows.len()));
        table.indexes.push(columns);
    }
}

/// The columns of an index up to its first expression.
fn leading_columns(table: &Table, rows: &[Vec<Value>]) -> Vec<Name> {
    let mut columns = vec![];
    for row in rows {
        match name(&row[4]) {
            Some(name) if table.column(&name).is_some() => columns.push(name),
            _ => break,
        }
    }
    columns
}

fn foreign_key(rows: &[Vec<Value>]) -> ForeignKey {
    let parent = (name(&rows[0][4]), text(&rows[0][5]).into());
    let mut key = ForeignKey::new(parent, vec![]);
    key.rules.name = name(&rows[0][2]);
    for row in rows {
        key.on.push((text(&row[3]).into(), text(&row[6]).into()));
        key.folds_own_values |= is_set(&row[7]);
        key.folds_parent_values |= is_set(&row[8]);
    }
    key
}
