//! The tables of MySQL and MariaDB, from `information_schema`, for the database of the connection.

use rowfold_core::structure::{Table, read_bits, read_default, read_type};

use crate::database::Session;
use crate::storage::catalog::tables::{ColumnTraits, Tables};
use crate::storage::catalog::values::{is_set, text};
use crate::{ColumnDef, ColumnDefault, ColumnType, Dialect, Result, Sql, Value};

const COLUMNS: &str = "SELECT NULL, c.TABLE_NAME, BINARY c.TABLE_NAME IN \
    (SELECT BINARY TABLE_NAME FROM information_schema.TABLES WHERE TABLE_SCHEMA = DATABASE() AND TABLE_TYPE = 'VIEW'), \
    c.COLUMN_NAME, c.COLUMN_TYPE, c.IS_NULLABLE = 'YES', c.COLUMN_DEFAULT, c.EXTRA, c.COLUMN_COMMENT \
    FROM information_schema.COLUMNS c WHERE c.TABLE_SCHEMA = DATABASE() ORDER BY BINARY c.TABLE_NAME, c.ORDINAL_POSITION";

const INDEXES: &str = "SELECT NULL, TABLE_NAME, INDEX_NAME, (INDEX_NAME = 'PRIMARY') + (NON_UNIQUE = 0), \
    COLUMN_NAME, SUB_PART IS NOT NULL AND INDEX_NAME <> 'PRIMARY' \
    FROM information_schema.STATISTICS WHERE TABLE_SCHEMA = DATABASE() ORDER BY BINARY TABLE_NAME, INDEX_NAME, SEQ_IN_INDEX";

const FOREIGN_KEYS: &str = "SELECT NULL, TABLE_NAME, CONSTRAINT_NAME, COLUMN_NAME, NULLIF(REFERENCED_TABLE_SCHEMA, DATABASE()), \
    REFERENCED_TABLE_NAME, REFERENCED_COLUMN_NAME, 0, 0 FROM information_schema.KEY_COLUMN_USAGE \
    WHERE TABLE_SCHEMA = DATABASE() AND REFERENCED_TABLE_NAME IS NOT NULL \
    ORDER BY BINARY TABLE_NAME, CONSTRAINT_NAME, ORDINAL_POSITION";

pub(in crate::storage) async fn ask(session: &mut Session<'_>) -> Result<Tables> {
    let dialect = session.dialect();
    let columns = session.values(&Sql::plain(COLUMNS)).await?;
    let mut tables = Tables::of_columns(&columns, |row| column(row, dialect));
    tables.add_indexes(&session.values(&Sql::plain(INDEXES)).await?);
    tables.add_foreign_keys(&session.values(&Sql::plain(FOREIGN_KEYS)).await?);
    if dialect == Dialect::MariaDb {
        mark_json(session, &mut tables).await?;
    }
    if tables.list.iter().any(|table| table.is_view) {
        mark_numbered_in_views(session, &mut tables).await?;
    }
    Ok(tables)
}

/// Reads the name, type, nullability, default, extras and comment.
fn column(row: &[Value], dialect: Dialect) -> ColumnDef {
    let spelled = text(&row[1]);
    let extra = text(&row[4]).to_lowercase();
    let comment = text(&row[5]);
    let (ty, size) = match read_type(spelled, dialect) {
        (ColumnType::Text, _) if comment == "uuid" => (ColumnType::Uuid, None),
        (ColumnType::Timestamp, _) if comment == "timestamptz" => (ColumnType::TimestampTz, None),
        read => read,
    };
    let is_bit = spelled.starts_with("bit(");
    let default = row[3].as_str().and_then(|shown| {
        if is_bit && shown.starts_with("b'") {
            read_bits(shown, &ty)
        } else if dialect == Dialect::MariaDb {
            read_default(shown, &ty, dialect)
        } else if extra.contains("default_generated") {
            expression_default(shown, &ty)
        } else {
            literal_default(shown, &ty)
        }
    });
    let needs_own_type = ty == ColumnType::Other || is_bit || spelled.starts_with("vector(");
    let mut column = ColumnDef::new(text(&row[0]), ty).with_default(default);
    if needs_own_type {
        column = column.raw_type(spelled);
    }
    let traits = ColumnTraits {
        size,
        is_nullable: is_set(&row[2]),
        is_numbered: extra.contains("auto_increment"),
        is_generated: extra.contains("virtual generated") || extra.contains("stored generated"),
    };
    traits.apply_to(column)
}

/// MySQL shows a literal without its quotes.
fn literal_default(shown: &str, ty: &ColumnType) -> Option<ColumnDefault> {
    match ty {
        // It cuts bytes off at the first zero.
        ColumnType::Blob => Some(ColumnDefault::Database),
        ColumnType::Boolean => read_default(shown, ty, Dialect::Mysql),
        _ => {
            let literal = format!("'{}'", shown.replace('\\', "\\\\").replace('\'', "''"));
            read_default(&literal, ty, Dialect::Mysql)
        }
    }
}

/// MySQL shows an expression with one more level of backslashes, and with each of its bytes as a character.
pub(super) fn unescaped(shown: &str) -> String {
    let mut sql = String::new();
    let mut chars = shown.chars();
    while let Some(c) = chars.next() {
        if c == '\\' {
            sql.extend(chars.next());
        } else {
            sql.push(c);
        }
    }
    let bytes: Option<Vec<u8>> = sql.chars().map(|c| u8::try_from(c).ok()).collect();
    if let Some(decoded) = bytes.and_then(|bytes| String::from_utf8(bytes).ok()) {
        sql = decoded;
    }
    sql
}

fn expression_default(shown: &str, ty: &ColumnType) -> Option<ColumnDefault> {
    let mut sql = unescaped(shown);
    if let Some(digits) = sql.strip_prefix("0x")
        && digits.chars().all(|c| c.is_ascii_hexdigit())
    {
        sql = format!("X'{digits}'");
    }
    let sql = sql.strip_prefix("_utf8mb4").unwrap_or(&sql);
    read_default(sql, ty, Dialect::Mysql)
}

pub(super) fn quoted(name: &str) -> String {
    format!("`{}`", name.replace('`', "``"))
}

/// MariaDB's JSON is text with a check.
async fn mark_json(session: &mut Session<'_>, tables: &mut Tables) -> Result<()> {
    const CHECKS: &str = "SELECT NULL, TABLE_NAME, CHECK_CLAUSE FROM information_schema.CHECK_CONSTRAINTS \
        WHERE CONSTRAINT_SCHEMA = DATABASE()";
    for row in session.values(&Sql::plain(CHECKS)).await? {
        let Some(table) = tables.of_row(&row) else {
            continue;
        };
        for column in &mut table.columns {
            if text(&row[2]) == format!("json_valid({})", quoted(column.name())) {
                *column = column.clone().retyped(ColumnType::Json);
            }
        }
    }
    Ok(())
}

/// The catalog gives a view's column the default 0 where its table numbers it. Only the definition tells the truth.
async fn mark_numbered_in_views(session: &mut Session<'_>, tables: &mut Tables) -> Result<()> {
    const VIEWS: &str = "SELECT NULL, TABLE_NAME, VIEW_DEFINITION FROM information_schema.VIEWS \
        WHERE TABLE_SCHEMA = DATABASE() AND IS_UPDATABLE = 'YES'";
    for row in session.values(&Sql::plain(VIEWS)).await? {
        let definition = text(&row[2]);
        let selected = tables
            .list
            .iter()
            .find_map(|table| numbered_column(definition, table));
        let Some(selected) = selected else {
            continue;
        };
        let Some(view) = tables.of_row(&row) else {
            continue;
        };
        let is_numbered = |column: &&mut ColumnDef| {
            definition.contains(&format!("{selected} AS {}", quoted(column.name())))
        };
        if let Some(column) = view.columns.iter_mut().find(is_numbered) {
            *column = column.clone().auto_increment().with_default(None);
        }
    }
    Ok(())
}

/// How a view that reads this table alone spells the table's numbered column. The server writes each definition in one
/// form: ``select `t`.`id` AS `id` from `db`.`table` `t` where …``.
fn numbered_column(definition: &str, table: &Table) -> Option<String> {
    let column = table
        .columns
        .iter()
        .find(|column| column.is_auto_increment())?;
    let (_, from) = definition.split_once("` from `")?;
    let (_, from) = from.split_once("`.")?;
    let name = quoted(&table.name);
    let after_name = from.strip_prefix(&name)?;
    let qualifier = match after_name.strip_prefix(" `") {
        Some(alias) => quoted(alias.split_once('`')?.0),
        None => name,
    };
    Some(format!("{qualifier}.{}", quoted(column.name())))
}
