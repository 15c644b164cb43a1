//! SQLite's answers, from its pragmas.

use rowfold_core::compile;
use rowfold_core::structure::{read_default, read_type, string_list};

use super::{Questions, finished, is_set, text};
use crate::database::Session;
use crate::{ColumnDef, ColumnType, Dialect, ErrorKind, Result, Sql, Value};

pub(super) const QUESTIONS: Questions = Questions {
    // A lone INTEGER key that has no index of its own is the rowid, which SQLite numbers.
    columns: "SELECT NULL, m.name, 0, c.name, c.type, c.\"notnull\" OR c.pk > 0, c.dflt_value, c.hidden IN (2, 3), \
        c.pk = 1 AND upper(c.type) = 'INTEGER' AND NOT EXISTS (SELECT 1 FROM pragma_index_list(m.name) WHERE origin = 'pk'), m.sql \
        FROM sqlite_schema m JOIN pragma_table_xinfo(m.name) c \
        WHERE m.type = 'table' AND m.name NOT LIKE 'sqlite\\_%' ESCAPE '\\' AND m.rootpage > 0 ORDER BY m.name, c.cid",
    indexes: "SELECT NULL, m.name, 'primary', 2, c.name, c.pk FROM sqlite_schema m JOIN pragma_table_info(m.name) c \
        WHERE m.type = 'table' AND m.rootpage > 0 AND c.pk > 0 \
        UNION ALL SELECT NULL, m.name, \
        iif(i.origin = 'u', m.name || '_' || (SELECT group_concat(name, '_') FROM pragma_index_info(i.name)) || '_key', i.name), \
        i.\"unique\", c.name, c.seqno FROM sqlite_schema m JOIN pragma_index_list(m.name) i JOIN pragma_index_info(i.name) c \
        WHERE m.type = 'table' AND m.rootpage > 0 AND i.origin <> 'pk' AND NOT i.partial ORDER BY 2, 3, 6",
    // A key may spell its parent in another case, and may leave out the columns of its primary key.
    foreign_keys: "SELECT NULL, m.name, f.id, f.\"from\", NULL, p.name, \
        (SELECT name FROM pragma_table_info(p.name) WHERE iif(f.\"to\" IS NULL, pk = f.seq + 1, name = f.\"to\" COLLATE NOCASE)) \
        FROM sqlite_schema m JOIN pragma_foreign_key_list(m.name) f \
        JOIN sqlite_schema p ON p.type = 'table' AND p.name = f.\"table\" COLLATE NOCASE \
        WHERE m.type = 'table' AND m.rootpage > 0 ORDER BY m.name, f.id, f.seq",
    column,
};

/// The columns of views and virtual tables. One that cannot be read, since its table or module is missing, is left out.
pub(super) fn view_columns(session: &mut Session<'_>) -> Result<Vec<Vec<Value>>> {
    const NAMES: &str =
        "SELECT name, type = 'view' FROM sqlite_schema WHERE type IN ('view', 'table') AND ifnull(rootpage, 0) = 0";
    const COLUMNS: &str = "SELECT NULL, ?, ?, name, type, 0, NULL, 0, 0, '' FROM pragma_table_info(?) ORDER BY cid";
    let mut rows = vec![];
    for view in session.values(&Sql::plain(NAMES))? {
        match session.values(&compile::raw(COLUMNS, &[&view[..], &view[..1]].concat(), Dialect::Sqlite)?) {
            Err(error) if error.kind() == ErrorKind::Database => {}
            columns => rows.extend(columns?),
        }
    }
    Ok(rows)
}

/// Reads the name, type, NOT NULL, default, whether it is generated or numbered, and the table's SQL.
fn column(row: &[Value], dialect: Dialect) -> ColumnDef {
    let (name, (mut ty, size)) = (text(&row[0]), read_type(text(&row[1]), dialect));
    let check = format!("CHECK (\"{}\" IN (", name.replace('"', "\"\""));
    let labels = text(&row[6]).split_once(&check).map(|(_, list)| string_list(list, dialect));
    if let Some(labels) = labels.filter(|labels| !labels.is_empty() && ty == ColumnType::Text) {
        ty = ColumnType::enumeration(labels);
    }
    let default = row[3].as_str().and_then(|sql| read_default(sql, &ty, dialect));
    finished(ColumnDef::new(name, ty).with_default(default), size, !is_set(&row[2]), is_set(&row[5]), is_set(&row[4]))
}
