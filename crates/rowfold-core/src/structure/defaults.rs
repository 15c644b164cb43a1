//! A column's default as SQL, in both directions.

use super::strings::leading_string;
use crate::model::{ColumnDef, ColumnDefault};
use crate::sql::Dialect;
use crate::value::text;
use crate::{ColumnType, Result, Value, bail};

/// How the calls start that give the current time.
const NOW: [&str; 7] = [
    "current_timestamp",
    "current_date",
    "current_time",
    "now(",
    "curdate(",
    "curtime(",
    "localtimestamp",
];

/// What follows `DEFAULT`.
pub(crate) fn default_sql(column: &ColumnDef, dialect: Dialect) -> Result<Option<String>> {
    let Some(default) = &column.default else {
        return Ok(None);
    };
    if let Some(shown) = &column.ddl().shown_default
        && dialect.backend().table_rules().shows_sql_as_written
    {
        return Ok(Some(format!("({shown})")));
    }
    let sql = match default {
        ColumnDefault::Database => bail!(
            Unsupported,
            "the default of column {} is not declared\nhelp: give it with `raw_default`",
            column.label()
        ),
        ColumnDefault::Raw(sql) => format!("({sql})"),
        ColumnDefault::Now => dialect.backend().default_now(column),
        ColumnDefault::Value(value) => dialect.backend().default_value(column, value)?,
    };
    Ok(Some(sql))
}

/// What the SQL of a default stands for.
pub fn read_default(sql: &str, ty: &ColumnType, dialect: Dialect) -> Option<ColumnDefault> {
    let sql = sql.trim();
    let lower = sql.to_lowercase();
    if lower == "null" || lower.starts_with("null::") {
        return None;
    }
    let is_moment = matches!(
        ty,
        ColumnType::Date | ColumnType::Time | ColumnType::Timestamp | ColumnType::TimestampTz
    );
    if is_moment && (is_now(&lower) || dialect.backend().is_own_now(sql, ty)) {
        return Some(ColumnDefault::Now);
    }
    let value = match leading_string(sql, dialect) {
        Some((string, rest)) if is_at_most_a_cast(rest) => quoted_value(&string, ty),
        Some(_) => None,
        None => bare_value(&lower, ty),
    };
    if let Some(value) = value
        && let Ok(value) = ty.coerce(value)
    {
        return Some(ColumnDefault::Value(value));
    }
    Some(ColumnDefault::Raw(sql.into()))
}

fn is_now(lower: &str) -> bool {
    let ends_call = |rest: &str| rest.chars().all(|c| c.is_ascii_digit() || "()".contains(c));
    NOW.iter()
        .any(|start| lower.strip_prefix(start).is_some_and(ends_call))
}

fn is_at_most_a_cast(rest: &str) -> bool {
    rest.is_empty() || (rest.starts_with("::") && !rest.contains(['\'', '|', '+', '-', '*']))
}

fn quoted_value(string: &str, ty: &ColumnType) -> Option<Value> {
    match ty {
        ColumnType::Blob => text::parse(string.strip_prefix("\\x")?, ty),
        ColumnType::TimestampTz if string.ends_with("+00") => {
            text::parse(&format!("{string}:00"), ty)
        }
        ColumnType::Array(_) if string == "{}" => Some(Value::Array(vec![])),
        ColumnType::Array(_) => None,
        _ => text::parse(string, ty),
    }
}

fn bare_value(lower: &str, ty: &ColumnType) -> Option<Value> {
    match ty {
        ColumnType::Blob => hex_bytes(lower).map(Value::Blob),
        ColumnType::Text => String::from_utf8(hex_bytes(lower)?).ok().map(Value::Text),
        ColumnType::Boolean => match lower {
            "0" | "false" => Some(Value::Bool(false)),
            "1" | "true" => Some(Value::Bool(true)),
            _ => None,
        },
        ty if ty.is_number() => text::parse(lower, ty),
        _ => None,
    }
}

fn hex_bytes(lower: &str) -> Option<Vec<u8>> {
    let digits = lower.strip_prefix("x'")?.strip_suffix('\'')?;
    hex::decode(digits).ok()
}
