//! Each backend's names for the column types, and its spelling of defaults, in both directions.

use crate::model::{ColumnDef, ColumnDefault};
use crate::sql::sqlite::Spelling;
use crate::sql::{Dialect, sqlite};
use crate::value::text;
use crate::{ColumnType, Result, Value, bail};

/// The size of text or a blob in a key of MySQL's, which needs one.
const KEY_SIZE: u32 = 255;
/// The longest `VARCHAR` that MySQL takes in utf8mb4.
const LONGEST_VARCHAR: u32 = 16_383;

pub(super) fn is_mysql(dialect: Dialect) -> bool {
    matches!(dialect, Dialect::Mysql | Dialect::MariaDb)
}

/// The type that `deploy` gives a column. `enum_type` is the quoted name of its enum in PostgreSQL.
pub(super) fn sql_type(
    column: &ColumnDef,
    is_in_key: bool,
    enum_type: &str,
    dialect: Dialect,
) -> Result<String> {
    let size = column
        .size
        .or((is_in_key && is_mysql(dialect)).then_some(KEY_SIZE));
    let size = size.filter(|size| !is_mysql(dialect) || *size <= LONGEST_VARCHAR);
    Ok(match (&column.ty, size, dialect) {
        (_, _, Dialect::Sqlite) if column.auto_increment => "INTEGER".into(),
        (ColumnType::Text, Some(size), _) => format!("VARCHAR({size})"),
        (ColumnType::Other, _, Dialect::Postgres) => column.postgres_type.unwrap_or("TEXT").into(),
        (ColumnType::Other, Some(size), _) if column.postgres_type.is_some() => {
            format!("VARCHAR({size})")
        }
        (ColumnType::Blob, Some(size), _) if is_mysql(dialect) => format!("VARBINARY({size})"),
        (ColumnType::Decimal(Some((precision, scale))), ..) => {
            format!("DECIMAL({precision}, {scale})")
        }
        (ColumnType::Enum(_), _, Dialect::Postgres) => enum_type.into(),
        (ColumnType::Enum(labels), ..) if is_mysql(dialect) => {
            format!("ENUM({})", label_list(labels, dialect))
        }
        (ColumnType::Array(element), _, Dialect::Postgres) => {
            sql_type(
                &ColumnDef {
                    ty: ColumnType::clone(element),
                    ..column.clone()
                },
                false,
                enum_type,
                dialect,
            )? + "[]"
        }
        (ColumnType::Array(_), ..) => {
            bail!(
                Unsupported,
                "{dialect} has no arrays; make column {} json",
                column.label()
            )
        }
        (ty, _, Dialect::Sqlite) => ty.description().sqlite.into(),
        (ty, _, Dialect::Postgres) => ty.description().postgres.into(),
        (ty, _, Dialect::Mysql | Dialect::MariaDb) => ty.description().mysql.into(),
    })
}

/// MySQL has no type of its own for these, so a comment on the column says what it holds.
pub(super) fn comment(column: &ColumnDef, dialect: Dialect) -> Option<&'static str> {
    (is_mysql(dialect) && matches!(column.ty, ColumnType::Uuid | ColumnType::TimestampTz))
        .then(|| column.ty.name())
}

pub(super) fn label_list(labels: &[String], dialect: Dialect) -> String {
    labels
        .iter()
        .map(|label| string(label, dialect))
        .collect::<Vec<_>>()
        .join(", ")
}

/// DDL binds nothing. A backslash is written so that no setting of the server changes its meaning.
pub(super) fn string(text: &str, dialect: Dialect) -> String {
    let doubled = text.replace('\'', "''");
    match dialect {
        Dialect::Postgres if text.contains('\\') => format!("E'{}'", doubled.replace('\\', "\\\\")),
        _ if is_mysql(dialect) && text.contains('\\') => format!("X'{}'", hex::encode(text)),
        _ => format!("'{doubled}'"),
    }
}

/// What follows `DEFAULT`.
pub(super) fn default_sql(column: &ColumnDef, dialect: Dialect) -> Result<Option<String>> {
    let sql = match (&column.default, &column.ty) {
        (None, _) => return Ok(None),
        (Some(ColumnDefault::Database), _) => {
            bail!(
                Unsupported,
                "the default of column {} is not declared; give it, or use a migration",
                column.label()
            )
        }
        (Some(ColumnDefault::Raw(sql)), _) => sql.clone(),
        (Some(ColumnDefault::Now), ty) if dialect == Dialect::Sqlite => {
            Spelling::of_column(column).now_sql(ty)
        }
        (Some(ColumnDefault::Value(value)), _)
            if dialect == Dialect::Sqlite && column.stored_as.is_some() =>
        {
            let spelling = Spelling::of_column(column);
            let cell = spelling
                .write(value)
                .ok_or_else(|| column.misfit(value, spelling.advice()))?;
            return default_sql(
                &ColumnDef {
                    stored_as: None,
                    ..column.clone()
                }
                .default(cell),
                dialect,
            );
        }
        (Some(ColumnDefault::Now), ColumnType::Date) => "CURRENT_DATE".into(),
        (Some(ColumnDefault::Now), ColumnType::Time) => "CURRENT_TIME".into(),
        (Some(ColumnDefault::Now), _) if is_mysql(dialect) => {
            return Ok(Some("CURRENT_TIMESTAMP(6)".into()));
        }
        (Some(ColumnDefault::Now), _) => return Ok(Some("CURRENT_TIMESTAMP".into())),
        (Some(ColumnDefault::Value(value)), ty) => {
            let literal = match (&*sqlite::stored(value), value, dialect) {
                (_, Value::Null | Value::Bool(_), _) => value.to_string().to_uppercase(),
                (_, Value::Int(_) | Value::Decimal(_), _) | (Value::Float(_), ..) => {
                    value.to_string()
                }
                (.., Dialect::Postgres) => string(&crate::write::literal(value), dialect),
                (Value::Blob(_), ..) => format!("X'{value}'"),
                (stored, ..) => string(&stored.to_string(), dialect),
            };
            // MySQL takes a default for a long type only as an expression.
            if dialect != Dialect::Mysql
                || !matches!(ty, ColumnType::Text | ColumnType::Blob | ColumnType::Json)
            {
                return Ok(Some(literal));
            }
            literal
        }
    };
    Ok(Some(format!("({sql})")))
}

/// The type and size that a database's name for a type stands for.
pub fn read_type(spelled: &str, dialect: Dialect) -> (ColumnType, Option<u32>) {
    let lower = spelled.to_lowercase();
    if let Some(element) = lower.strip_suffix("[]") {
        return match read_type(element, dialect) {
            (ColumnType::Other, _) => (ColumnType::Other, None),
            (element, size) => (ColumnType::array(element), size),
        };
    }
    if lower.starts_with("enum(") {
        return (
            ColumnType::enumeration(string_list(&spelled["enum(".len()..], dialect)),
            None,
        );
    }
    let (before, (inside, after)) = lower.split_once('(').map_or((&*lower, ("", "")), |(a, b)| {
        (a, b.split_once(')').unwrap_or((b, "")))
    });
    let numbers: Vec<u32> = inside
        .split(',')
        .filter_map(|number| number.trim().parse().ok())
        .collect();
    let words = format!("{before} {after}");
    let is_unsigned = words.contains("unsigned");
    let words = words
        .split_whitespace()
        .filter(|word| !matches!(*word, "unsigned" | "zerofill"))
        .collect::<Vec<_>>()
        .join(" ");
    let (is_sqlite, size) = (
        dialect == Dialect::Sqlite,
        numbers.first().copied().filter(|size| *size > 0),
    );
    if let Some(ty) = super::mysql_types::read_type(&words, size, dialect) {
        return (ty, None);
    }
    let ty = match &*words {
        "boolean" | "bool" => ColumnType::Boolean,
        "tinyint" if size == Some(1) && !is_sqlite => ColumnType::Boolean,
        "smallint" if is_unsigned => ColumnType::Integer,
        "smallint" | "int2" | "tinyint" | "year" => ColumnType::SmallInt,
        "bigint" if is_unsigned && !is_sqlite => ColumnType::UNSIGNED_BIGINT,
        "int" | "integer" if is_unsigned => ColumnType::BigInt,
        "integer" if is_sqlite => ColumnType::BigInt,
        "int" | "integer" | "int4" | "mediumint" => ColumnType::Integer,
        "bigint" | "int8" => ColumnType::BigInt,
        "float4 real" => ColumnType::Float,
        "real" | "float" if !is_sqlite => ColumnType::Float,
        "real" | "float" | "double" | "double precision" => ColumnType::Double,
        "numeric" | "decimal" => {
            let digits = |at: usize| {
                numbers
                    .get(at)
                    .map(|n| u16::try_from(*n).unwrap_or(u16::MAX))
            };
            let fixed = digits(0).map(|precision| (precision, digits(1).unwrap_or(0)));
            let is_usual = |(precision, scale): &(u16, u16)| {
                scale <= precision && (1..=1000).contains(precision) && !inside.contains('-')
            };
            ColumnType::Decimal(fixed.filter(is_usual).filter(|digits| *digits != (65, 30)))
        }
        "date" => ColumnType::Date,
        "time" | "time without time zone" => ColumnType::Time,
        "timestamp" if is_mysql(dialect) => ColumnType::TimestampTz,
        "timestamp" | "datetime" | "timestamp without time zone" => ColumnType::Timestamp,
        "timestamptz" | "timestamp with time zone" => ColumnType::TimestampTz,
        "uuid" | "uuid text" => ColumnType::Uuid,
        "json" | "jsonb" | "json text" => ColumnType::Json,
        "bytea" | "blob" | "tinyblob" | "mediumblob" | "longblob" | "binary" | "varbinary" => {
            return (ColumnType::Blob, size);
        }
        "text" | "tinytext" | "mediumtext" | "longtext" | "citext" | "name" | "clob" => {
            ColumnType::Text
        }
        "varchar" | "char" | "character" | "character varying" | "nvarchar" | "nchar" => {
            return (ColumnType::Text, size);
        }
        "" | "any" => ColumnType::Any,
        _ => ColumnType::Other,
    };
    (ty, None)
}

/// The quoted strings, with commas between them, at the start of `sql`.
pub fn string_list(mut sql: &str, dialect: Dialect) -> Vec<String> {
    let mut strings = vec![];
    while let Some((string, rest)) = leading_string(sql.trim_start(), dialect) {
        strings.push(string);
        sql = rest.trim_start().strip_prefix(',').unwrap_or_default();
    }
    strings
}

fn leading_string(sql: &str, dialect: Dialect) -> Option<(String, &str)> {
    let (mut string, mut chars) = (String::new(), sql.strip_prefix('\'')?.chars());
    loop {
        match chars.next()? {
            '\'' if !chars.as_str().starts_with('\'') => return Some((string, chars.as_str())),
            '\'' => string.extend(chars.next()),
            '\\' if is_mysql(dialect) => string.push(match chars.next()? {
                'n' => '\n',
                'r' => '\r',
                '0' => '\0',
                other => other,
            }),
            c => string.push(c),
        }
    }
}

/// What the SQL of a default stands for.
pub fn read_default(sql: &str, ty: &ColumnType, dialect: Dialect) -> Option<ColumnDefault> {
    const NOW: [&str; 7] = [
        "current_timestamp",
        "current_date",
        "current_time",
        "now(",
        "curdate(",
        "curtime(",
        "localtimestamp",
    ];
    let lower = sql.trim().to_lowercase();
    let is_call = |rest: &str| rest.chars().all(|c| c.is_ascii_digit() || "()".contains(c));
    let is_moment = matches!(
        ty,
        ColumnType::Date | ColumnType::Time | ColumnType::Timestamp | ColumnType::TimestampTz
    );
    if lower == "null" || lower.starts_with("null::") {
        return None;
    }
    if is_moment
        && NOW
            .iter()
            .any(|start| lower.strip_prefix(start).is_some_and(is_call))
    {
        return Some(ColumnDefault::Now);
    }
    if is_moment && dialect == Dialect::Sqlite && sql.trim() == Spelling::Own.now_sql(ty) {
        return Some(ColumnDefault::Now);
    }
    let is_cast = |rest: &str| {
        rest.is_empty() || (rest.starts_with("::") && !rest.contains(['\'', '|', '+', '-', '*']))
    };
    let hex = lower
        .strip_prefix("x'")
        .and_then(|digits| hex::decode(digits.strip_suffix('\'')?).ok());
    let value = match (leading_string(sql.trim(), dialect), ty) {
        (Some((_, rest)), _) if !is_cast(rest) => None,
        (Some((string, _)), ColumnType::Blob) => string
            .strip_prefix("\\x")
            .and_then(|digits| text::parse(digits, ty)),
        (Some((string, _)), ColumnType::TimestampTz) if string.ends_with("+00") => {
            text::parse(&(string + ":00"), ty)
        }
        (Some((string, _)), ColumnType::Array(_)) => (string == "{}").then(|| Value::Array(vec![])),
        (Some((string, _)), _) => text::parse(&string, ty),
        (None, ColumnType::Blob) => hex.map(Value::Blob),
        (None, ColumnType::Text) => hex
            .and_then(|bytes| String::from_utf8(bytes).ok())
            .map(Value::Text),
        (None, ColumnType::Boolean) => ["0", "1", "false", "true"]
            .iter()
            .position(|word| *word == lower)
            .map(|at| (at % 2 == 1).into()),
        (None, _) => ty.is_number().then(|| text::parse(&lower, ty)).flatten(),
    };
    Some(value.and_then(|value| ty.coerce(value).ok()).map_or_else(
        || ColumnDefault::Raw(sql.trim().into()),
        ColumnDefault::Value,
    ))
}
