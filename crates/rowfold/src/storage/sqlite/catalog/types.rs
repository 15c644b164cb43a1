//! The types of SQLite's columns, which their declarations only suggest.

use rowfold_core::Name;
use rowfold_core::sql::sqlite::has_spellings;
use rowfold_core::structure::{Table, read_type};

use super::survey::Cells;
use crate::database::Session;
use crate::storage::catalog::tables::{Tables, change_column};
use crate::storage::catalog::values::text;
use crate::{ColumnDef, ColumnType, Dialect, ErrorKind, Result, Sql};

/// How many rows at each end of a table are tested.
const TESTED_ROWS: usize = 1000;

/// The type and size that a declared type stands for.
pub(super) fn named_type(declared: &str) -> (ColumnType, Option<u32>) {
    match read_type(declared, Dialect::Sqlite) {
        (ty, _) if ty.is_integer() => (ColumnType::BigInt, None),
        other => other,
    }
}

/// The type that an unknown name suggests, mostly by SQLite's rules of affinity, and a test that a cell `v` bears it out.
fn suggested_type(declared: &str) -> Option<(ColumnType, &'static str)> {
    const IS_NUMBER: &str = "typeof(v) IN ('integer', 'real')";
    let lower = declared.to_lowercase();
    let (name, digits) = lower.split_at(lower.find('(').unwrap_or(lower.len()));
    let has = |parts: &[&str]| parts.iter().any(|part| name.contains(part));

    if has(&["guid", "uuid", "uniqueidentifier"]) {
        let test = "iif(typeof(v) = 'blob', length(v) = 16, length(unhex(v, '-{}')) = 16)";
        Some((ColumnType::Uuid, test))
    } else if has(&["datetime", "timestamp"]) {
        let test = "typeof(v) = 'integer' OR v GLOB '[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]*'";
        Some((ColumnType::Timestamp, test))
    } else if has(&["int"]) && !has(&["point", "interval"]) {
        Some((ColumnType::BigInt, "typeof(v) = 'integer'"))
    } else if has(&["char", "clob", "text"]) {
        Some((ColumnType::Text, "typeof(v) = 'text'"))
    } else if has(&["blob", "binary", "image"]) {
        Some((ColumnType::Blob, "typeof(v) = 'blob'"))
    } else if has(&["real", "floa", "doub"]) {
        Some((ColumnType::Double, IS_NUMBER))
    } else if has(&["money", "currency", "number", "dec"]) {
        let (ty, _) = read_type(&format!("decimal{digits}"), Dialect::Sqlite);
        Some((ty, IS_NUMBER))
    } else {
        None
    }
}

/// Lets the rows correct what the declarations say.
pub(super) async fn fit_to_rows(session: &mut Session<'_>, tables: &mut Tables) -> Result<()> {
    const DECLARED: &str = "SELECT NULL, m.name, c.name, c.type FROM sqlite_schema m JOIN pragma_table_xinfo(m.name) c \
        WHERE m.type = 'table' AND m.rootpage > 0";
    for row in session.ask_catalog(&Sql::plain(DECLARED)).await? {
        let Some(table) = tables.of_row(&row) else {
            continue;
        };
        let name = text(&row[2]);
        let found = table
            .columns
            .iter_mut()
            .find(|column| column.name() == name);
        if let Some(column) = found {
            *column = fitted(session, &table.name, column, text(&row[3]))?;
        }
    }
    untype_text_keys(tables);
    Ok(())
}

fn fitted(
    session: &mut Session<'_>,
    table: &str,
    original: &ColumnDef,
    declared: &str,
) -> Result<ColumnDef> {
    let cells = Cells {
        namespace: Some("main"),
        table,
        column: original.name(),
    };
    let mut column = original.clone();
    if *column.column_type() == ColumnType::Other
        && let Some((ty, test)) = suggested_type(declared)
        && cells.test(session, test, TESTED_ROWS)?.failed == 0
    {
        column = column.retyped(ty);
    }
    // SQLite enforces no size, and what it holds must fit when it is written back.
    if let Some(size) = column.max_size() {
        let fits = format!("length(v) <= {size}");
        if cells.test(session, &fits, TESTED_ROWS)?.failed > 0 {
            let ty = column.column_type().clone();
            column = column.retyped(ty);
        }
    }
    if !has_spellings(column.column_type()) {
        return Ok(column);
    }
    let stored_as = match cells.usual_spelling(session, &column) {
        Ok(spelling) => spelling.declaration(column.column_type()),
        // Whoever uses the column is told how to declare it.
        Err(error) if error.kind() == ErrorKind::TypeMismatch => None,
        Err(error) => return Err(error),
    };
    if let Some(stored_as) = stored_as {
        column = column.stored_as(stored_as);
    }
    Ok(column)
}

/// SQLite lets a column of text refer to an integer. Without a type, rowfold leaves their comparison to SQLite too.
fn untype_text_keys(tables: &mut Tables) {
    let has_type = |table: &Table, name: &Name, test: fn(&ColumnType) -> bool| {
        table
            .column(name)
            .is_some_and(|column| test(column.column_type()))
    };
    let mut found = vec![];
    for (position, table) in tables.list.iter().enumerate() {
        for key in &table.foreign_keys {
            let Some(parent) = tables.get(&key.parent) else {
                continue;
            };
            for (own, far) in &key.on {
                if has_type(table, own, ColumnType::is_textual)
                    && has_type(parent, far, ColumnType::is_integer)
                {
                    found.push((position, own.clone()));
                }
            }
        }
    }
    for (position, name) in found {
        change_column(&mut tables.list[position], &name, |column| {
            column.retyped(ColumnType::Any)
        });
    }
}
