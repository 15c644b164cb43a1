//! SQLite's answers, from its pragmas.

use rowfold_core::compile;
use rowfold_core::structure::{Table, read_default, string_list};

use super::{
    Questions, Tables, change_column, finished, is_set, sqlite_collations, sqlite_types, text,
};
use crate::database::Session;
use crate::{ColumnDef, ColumnType, Dialect, ErrorKind, Result, Sql, Value};

pub(super) const QUESTIONS: Questions = Questions {
    // A lone INTEGER key that has no index of its own is the rowid, which SQLite numbers.
    columns: "SELECT NULL, m.name, 0, c.name, c.type, c.\"notnull\" OR c.pk > 0, c.dflt_value, c.hidden IN (2, 3), \
        c.pk = 1 AND upper(c.type) = 'INTEGER' AND NOT EXISTS (SELECT 1 FROM pragma_index_list(m.name) WHERE origin = 'pk'), m.sql \
        FROM sqlite_schema m JOIN pragma_table_xinfo(m.name) c \
        WHERE m.type = 'table' AND m.name NOT LIKE 'sqlite\\_%' ESCAPE '\\' AND m.rootpage > 0 ORDER BY m.name, c.cid",
    indexes: "SELECT NULL, m.name, 'primary', 2, c.name, 0, c.pk FROM sqlite_schema m JOIN pragma_table_info(m.name) c \
        WHERE m.type = 'table' AND m.rootpage > 0 AND c.pk > 0 \
        UNION ALL SELECT NULL, m.name, \
        iif(i.origin = 'u', m.name || '_' || (SELECT group_concat(name, '_') FROM pragma_index_info(i.name)) || '_key', i.name), \
        i.\"unique\", c.name, i.partial, c.seqno FROM sqlite_schema m JOIN pragma_index_list(m.name) i JOIN pragma_index_info(i.name) c \
        WHERE m.type = 'table' AND m.rootpage > 0 AND i.origin <> 'pk' ORDER BY 2, 3, 7",
    // A key may spell its parent in another case, and may leave out the columns of its primary key.
    foreign_keys: "SELECT NULL, m.name, f.id, f.\"from\", NULL, p.name, \
        (SELECT name FROM pragma_table_info(p.name) WHERE iif(f.\"to\" IS NULL, pk = f.seq + 1, name = f.\"to\" COLLATE NOCASE)), \
        0, 0 \
        FROM sqlite_schema m JOIN pragma_foreign_key_list(m.name) f \
        JOIN sqlite_schema p ON p.type = 'table' AND p.name = f.\"table\" COLLATE NOCASE \
        WHERE m.type = 'table' AND m.rootpage > 0 ORDER BY m.name, f.id, f.seq",
    column,
    amend,
};

fn amend(session: &mut Session<'_>, tables: &mut Tables) -> Result<()> {
    mark_null_keys(session, tables)?;
    mark_rtree_keys(session, tables)?;
    sqlite_types::fit_to_rows(session, tables)?;
    sqlite_collations::mark(session, tables)
}

pub(super) fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// A primary key that does not say NOT NULL can hold NULL, unless it is the rowid. Most keys are declared so and hold
/// none, and a table without a trusted key is slow to page, so the data decides.
fn mark_null_keys(session: &mut Session<'_>, tables: &mut Tables) -> Result<()> {
    const UNGUARDED: &str = "SELECT NULL, m.name, c.name FROM sqlite_schema m JOIN pragma_table_info(m.name) c \
        WHERE m.type = 'table' AND m.rootpage > 0 AND c.pk > 0 AND NOT c.\"notnull\" \
        AND EXISTS (SELECT 1 FROM pragma_index_list(m.name) WHERE origin = 'pk')";
    for row in session.values(&Sql::plain(UNGUARDED))? {
        let Some(table) = tables.of_row(&row) else {
            continue;
        };
        let column = text(&row[2]);
        let probe = format!(
            "SELECT 1 FROM main.{} WHERE {} IS NULL LIMIT 1",
            quoted(&table.name),
            quoted(column)
        );
        if !rows_if_readable(session, &Sql::plain(probe))?.is_empty() {
            change_column(table, column, ColumnDef::nullable);
        }
    }
    Ok(())
}

/// The first column of an R*Tree is its primary key, which SQLite numbers. No pragma says so.
fn mark_rtree_keys(session: &mut Session<'_>, tables: &mut Tables) -> Result<()> {
    const VIRTUAL: &str = "SELECT NULL, name, sql FROM sqlite_schema WHERE type = 'table' AND ifnull(rootpage, 0) = 0";
    for row in session.values(&Sql::plain(VIRTUAL))? {
        if let Some(table) = tables.of_row(&row)
            && is_rtree(text(&row[2]))
        {
            number_first_column(table);
        }
    }
    Ok(())
}

fn is_rtree(create_sql: &str) -> bool {
    let lower = create_sql.to_lowercase();
    let is_gap = |c: char| !c.is_alphanumeric() && c != '_';
    let words: Vec<&str> = lower
        .split(is_gap)
        .filter(|word| !word.is_empty())
        .collect();
    words
        .windows(2)
        .any(|pair| matches!(pair, ["using", "rtree" | "rtree_i32"]))
}

fn number_first_column(table: &mut Table) {
    if let Some(first) = table.columns.first_mut() {
        *first = ColumnDef::new(first.name(), ColumnType::BigInt).auto_increment();
        table.primary_key = vec![first.name().into()];
    }
}

/// The rows of a statement, or none if it needs a table, a module or a collation that is missing.
pub(super) fn rows_if_readable(session: &mut Session<'_>, sql: &Sql) -> Result<Vec<Vec<Value>>> {
    match session.values(sql) {
        Err(error) if error.kind() == ErrorKind::Database => Ok(vec![]),
        rows => rows,
    }
}

/// The columns of views and virtual tables. One that cannot be read, since its table or module is missing, is left out.
pub(super) fn view_columns(session: &mut Session<'_>) -> Result<Vec<Vec<Value>>> {
    const NAMES: &str = "SELECT name, type = 'view' FROM sqlite_schema WHERE type IN ('view', 'table') AND ifnull(rootpage, 0) = 0";
    const COLUMNS: &str =
        "SELECT NULL, ?, ?, name, type, 0, NULL, 0, 0, '' FROM pragma_table_info(?) ORDER BY cid";
    let mut rows = vec![];
    for view in session.values(&Sql::plain(NAMES))? {
        let sql = compile::raw(COLUMNS, &[&view[..], &view[..1]].concat(), Dialect::Sqlite)?;
        rows.extend(rows_if_readable(session, &sql)?);
    }
    Ok(rows)
}

/// Reads the name, type, NOT NULL, default, whether it is generated or numbered, and the table's SQL.
fn column(row: &[Value], dialect: Dialect) -> ColumnDef {
    let (name, (mut ty, size)) = (text(&row[0]), sqlite_types::named_type(text(&row[1])));
    let check = format!("CHECK ({} IN (", quoted(name));
    let labels = text(&row[6])
        .split_once(&check)
        .map(|(_, list)| string_list(list, dialect));
    if let Some(labels) = labels.filter(|labels| !labels.is_empty() && ty == ColumnType::Text) {
        ty = ColumnType::enumeration(labels);
    }
    let default = row[3]
        .as_str()
        .and_then(|sql| read_default(sql, &ty, dialect));
    finished(
        ColumnDef::new(name, ty).with_default(default),
        size,
        !is_set(&row[2]),
        is_set(&row[5]),
        is_set(&row[4]),
    )
}
