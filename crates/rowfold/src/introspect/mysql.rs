//! The answers of MySQL and MariaDB, from `information_schema`, for the database of the connection.

use rowfold_core::structure::{Table, read_default, read_type};

use super::{Questions, finished, is_set, text};
use crate::database::Session;
use crate::{ColumnDef, ColumnType, Dialect, Result, Sql, Value};

pub(super) const QUESTIONS: Questions = Questions {
    columns: "SELECT NULL, c.TABLE_NAME, BINARY c.TABLE_NAME IN \
        (SELECT BINARY TABLE_NAME FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() AND TABLE_TYPE = 'VIEW'), \
        c.COLUMN_NAME, c.COLUMN_TYPE, c.IS_NULLABLE = 'YES', c.COLUMN_DEFAULT, c.EXTRA, c.COLUMN_COMMENT \
        FROM information_schema.COLUMNS c WHERE c.TABLE_SCHEMA = DATABASE() ORDER BY BINARY c.TABLE_NAME, c.ORDINAL_POSITION",
    indexes: "SELECT NULL, TABLE_NAME, INDEX_NAME, (INDEX_NAME = 'PRIMARY') + (NON_UNIQUE = 0), \
        IF(SUB_PART IS NULL OR INDEX_NAME = 'PRIMARY', COLUMN_NAME, NULL) \
        FROM information_schema.STATISTICS WHERE TABLE_SCHEMA = DATABASE() ORDER BY BINARY TABLE_NAME, INDEX_NAME, SEQ_IN_INDEX",
    foreign_keys: "SELECT NULL, TABLE_NAME, CONSTRAINT_NAME, COLUMN_NAME, NULLIF(REFERENCED_TABLE_SCHEMA, DATABASE()), \
        REFERENCED_TABLE_NAME, REFERENCED_COLUMN_NAME FROM information_schema.KEY_COLUMN_USAGE \
        WHERE TABLE_SCHEMA = DATABASE() AND REFERENCED_TABLE_NAME IS NOT NULL \
        ORDER BY BINARY TABLE_NAME, CONSTRAINT_NAME, ORDINAL_POSITION",
    column,
};

/// Reads the name, type, nullability, default, extras and comment.
fn column(row: &[Value], dialect: Dialect) -> ColumnDef {
    let extra = text(&row[4]).to_lowercase();
    let (ty, size) = match (read_type(text(&row[1]), dialect), text(&row[5])) {
        ((ColumnType::Text, _), "uuid") => (ColumnType::Uuid, None),
        ((ColumnType::Timestamp, _), "timestamptz") => (ColumnType::TimestampTz, None),
        (read, _) => read,
    };
    let default = row[3].as_str().and_then(|sql| match dialect {
        // MySQL shows a literal without its quotes.
        Dialect::Mysql
            if !extra.contains("default_generated")
                && !sql.starts_with('\'')
                && sql != "NULL"
                && !sql.ends_with(')') =>
        {
            read_default(&format!("'{}'", sql.replace('\\', "\\\\").replace('\'', "''")), &ty, dialect)
        }
        _ => read_default(sql, &ty, dialect),
    });
    let is_unknown = ty == ColumnType::Other;
    let column = ColumnDef::new(text(&row[0]), ty).with_default(default);
    let column = if is_unknown { column.raw_type(text(&row[1])) } else { column };
    let is_generated = extra.contains("virtual generated") || extra.contains("stored generated");
    finished(column, size, is_set(&row[2]), extra.contains("auto_increment"), is_generated)
}

/// MariaDB's JSON is text with a check.
pub(super) fn mark_json(session: &mut Session<'_>, tables: &mut [Table]) -> Result<()> {
    const CHECKS: &str = "SELECT TABLE_NAME, CHECK_CLAUSE FROM information_schema.CHECK_CONSTRAINTS WHERE CONSTRAINT_SCHEMA = DATABASE()";
    for row in session.values(&Sql::plain(CHECKS))? {
        let columns =
            tables.iter_mut().filter(|table| *table.name == *text(&row[0])).flat_map(|table| &mut table.columns);
        for column in
            columns.filter(|column| text(&row[1]) == format!("json_valid(`{}`)", column.name().replace('`', "``")))
        {
            *column = column.clone().retyped(ColumnType::Json);
        }
    }
    Ok(())
}
