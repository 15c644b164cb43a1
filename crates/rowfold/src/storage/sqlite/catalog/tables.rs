//! SQLite's tables, from its pragmas.

use rowfold_core::compile;
use rowfold_core::structure::{Table, read_default, string_list};

use super::probe::{quoted, rows_if_readable};
use super::{collations, types};
use crate::database::Session;
use crate::storage::catalog::tables::{ColumnTraits, Tables, change_column};
use crate::storage::catalog::values::{is_set, text};
use crate::{ColumnDef, ColumnType, Dialect, Result, Sql, Value};

/// A lone INTEGER key that has no index of its own is the rowid, which SQLite numbers.
const COLUMNS: &str = "SELECT NULL, m.name, 0, c.name, c.type, c.\"notnull\" OR c.pk > 0, c.dflt_value, c.hidden IN (2, 3), \
    c.pk = 1 AND upper(c.type) = 'INTEGER' AND NOT EXISTS (SELECT 1 FROM pragma_index_list(m.name) WHERE origin = 'pk'), m.sql \
    FROM sqlite_schema m JOIN pragma_table_xinfo(m.name) c \
    WHERE m.type = 'table' AND m.name NOT LIKE 'sqlite\\_%' ESCAPE '\\' AND m.rootpage > 0 ORDER BY m.name, c.cid";

const INDEXES: &str = "SELECT NULL, m.name, 'primary', 2, c.name, 0, c.pk FROM sqlite_schema m JOIN pragma_table_info(m.name) c \
    WHERE m.type = 'table' AND m.rootpage > 0 AND c.pk > 0 \
    UNION ALL SELECT NULL, m.name, \
    iif(i.origin = 'u', m.name || '_' || (SELECT group_concat(name, '_') FROM pragma_index_info(i.name)) || '_key', i.name), \
    i.\"unique\", c.name, i.partial, c.seqno FROM sqlite_schema m JOIN pragma_index_list(m.name) i JOIN pragma_index_info(i.name) c \
    WHERE m.type = 'table' AND m.rootpage > 0 AND i.origin <> 'pk' ORDER BY 2, 3, 7";

/// A key may spell its parent in another case, and may leave out the columns of its primary key.
const FOREIGN_KEYS: &str = "SELECT NULL, m.name, f.id, f.\"from\", NULL, p.name, \
    (SELECT name FROM pragma_table_info(p.name) WHERE iif(f.\"to\" IS NULL, pk = f.seq + 1, name = f.\"to\" COLLATE NOCASE)), \
    0, 0 \
    FROM sqlite_schema m JOIN pragma_foreign_key_list(m.name) f \
    JOIN sqlite_schema p ON p.type = 'table' AND p.name = f.\"table\" COLLATE NOCASE \
    WHERE m.type = 'table' AND m.rootpage > 0 ORDER BY m.name, f.id, f.seq";

pub(in crate::storage) async fn ask(session: &mut Session<'_>) -> Result<Tables> {
    let mut columns = session.values(&Sql::plain(COLUMNS)).await?;
    columns.extend(view_columns(session).await?);
    let mut tables = Tables::of_columns(&columns, column);
    tables.add_indexes(&session.values(&Sql::plain(INDEXES)).await?);
    tables.add_foreign_keys(&session.values(&Sql::plain(FOREIGN_KEYS)).await?);
    mark_null_keys(session, &mut tables).await?;
    mark_rtree_keys(session, &mut tables).await?;
    types::fit_to_rows(session, &mut tables).await?;
    collations::mark(session, &mut tables).await?;
    Ok(tables)
}

/// A primary key that does not say NOT NULL can hold NULL, unless it is the rowid. Most keys are declared so and hold
/// none, and a table without a trusted key is slow to page, so the data decides.
async fn mark_null_keys(session: &mut Session<'_>, tables: &mut Tables) -> Result<()> {
    const UNGUARDED: &str = "SELECT NULL, m.name, c.name FROM sqlite_schema m JOIN pragma_table_info(m.name) c \
        WHERE m.type = 'table' AND m.rootpage > 0 AND c.pk > 0 AND NOT c.\"notnull\" \
        AND EXISTS (SELECT 1 FROM pragma_index_list(m.name) WHERE origin = 'pk')";
    for row in session.values(&Sql::plain(UNGUARDED)).await? {
        let Some(table) = tables.of_row(&row) else {
            continue;
        };
        let column = text(&row[2]);
        let probe = format!(
            "SELECT 1 FROM main.{} WHERE {} IS NULL LIMIT 1",
            quoted(&table.name),
            quoted(column)
        );
        if !rows_if_readable(session, &Sql::plain(probe))
            .await?
            .is_empty()
        {
            change_column(table, column, ColumnDef::nullable);
        }
    }
    Ok(())
}

/// The first column of an R*Tree is its primary key, which SQLite numbers. No pragma says so.
async fn mark_rtree_keys(session: &mut Session<'_>, tables: &mut Tables) -> Result<()> {
    const VIRTUAL: &str = "SELECT NULL, name, sql FROM sqlite_schema WHERE type = 'table' AND ifnull(rootpage, 0) = 0";
    for row in session.values(&Sql::plain(VIRTUAL)).await? {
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

/// The columns of views and virtual tables. One that cannot be read, since its table or module is missing, is left out.
async fn view_columns(session: &mut Session<'_>) -> Result<Vec<Vec<Value>>> {
    const NAMES: &str = "SELECT name, type = 'view' FROM sqlite_schema WHERE type IN ('view', 'table') AND ifnull(rootpage, 0) = 0";
    const OF_VIEW: &str =
        "SELECT NULL, ?, ?, name, type, 0, NULL, 0, 0, '' FROM pragma_table_info(?) ORDER BY cid";
    let mut rows = vec![];
    for view in session.values(&Sql::plain(NAMES)).await? {
        let [name, is_view] = &view[..] else {
            continue;
        };
        let values = [name.clone(), is_view.clone(), name.clone()];
        let sql = compile::raw(OF_VIEW, &values, Dialect::Sqlite)?;
        rows.extend(rows_if_readable(session, &sql).await?);
    }
    Ok(rows)
}

/// Reads the name, type, NOT NULL, default, whether it is generated or numbered, and the table's SQL.
fn column(row: &[Value]) -> ColumnDef {
    let name = text(&row[0]);
    let (mut ty, size) = types::named_type(text(&row[1]));
    let labels = checked_labels(name, text(&row[6]));
    if ty == ColumnType::Text && !labels.is_empty() {
        ty = ColumnType::enumeration(labels);
    }
    let default = row[3]
        .as_str()
        .and_then(|sql| read_default(sql, &ty, Dialect::Sqlite));
    let traits = ColumnTraits {
        size,
        is_nullable: !is_set(&row[2]),
        is_generated: is_set(&row[4]),
        is_numbered: is_set(&row[5]),
    };
    traits.apply_to(ColumnDef::new(name, ty).with_default(default))
}

/// The texts that a check, as `deploy` writes it for an enum, allows in a column.
fn checked_labels(column: &str, create_sql: &str) -> Vec<String> {
    let check = format!("CHECK ({} IN (", quoted(column));
    match create_sql.split_once(&check) {
        Some((_, list)) => string_list(list, Dialect::Sqlite),
        None => vec![],
    }
}
