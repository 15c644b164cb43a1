//! Reads a database's name for a type.
//!
//! SQLite takes any name, so those of all backends stand here. What a name means to only one of
//! them is in that backend's `ddl.rs`.

use super::strings::string_list;
use crate::ColumnType;
use crate::sql::Dialect;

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
        let labels = string_list(&spelled["enum(".len()..], dialect);
        return (ColumnType::enumeration(labels), None);
    }
    let name = TypeName::parse(&lower);
    let size = name.size();
    if let Some(ty) = dialect.backend().read_own_type(&name.words, size) {
        return (ty, None);
    }
    match &*name.words {
        "bytea" | "blob" | "tinyblob" | "mediumblob" | "longblob" | "binary" | "varbinary" => {
            (ColumnType::Blob, size)
        }
        "varchar" | "char" | "character" | "character varying" | "nvarchar" | "nchar" => {
            (ColumnType::Text, size)
        }
        _ => (name.type_without_size(), None),
    }
}

/// The parts of a name such as `decimal(10, 2) unsigned`.
struct TypeName {
    /// All but the parentheses and what marks a number as unsigned.
    words: String,
    numbers: Vec<u32>,
    has_negative_number: bool,
    is_unsigned: bool,
}

impl TypeName {
    fn parse(lower: &str) -> Self {
        let (before, rest) = lower.split_once('(').unwrap_or((lower, ""));
        let (inside, after) = rest.split_once(')').unwrap_or((rest, ""));
        let numbers = inside
            .split(',')
            .filter_map(|number| number.trim().parse().ok());
        let outside = format!("{before} {after}");
        let mut words: Vec<&str> = outside.split_whitespace().collect();
        words.retain(|word| !matches!(*word, "unsigned" | "zerofill"));
        Self {
            words: words.join(" "),
            numbers: numbers.collect(),
            has_negative_number: inside.contains('-'),
            is_unsigned: outside.contains("unsigned"),
        }
    }

    fn size(&self) -> Option<u32> {
        self.numbers.first().copied().filter(|size| *size > 0)
    }

    fn type_without_size(&self) -> ColumnType {
        match &*self.words {
            "boolean" | "bool" => ColumnType::Boolean,
            "tinyint" if self.size() == Some(1) => ColumnType::Boolean,
            "smallint" if self.is_unsigned => ColumnType::Integer,
            "smallint" | "int2" | "tinyint" | "year" => ColumnType::SmallInt,
            "int" | "integer" if self.is_unsigned => ColumnType::BigInt,
            "int" | "integer" | "int4" | "mediumint" => ColumnType::Integer,
            "bigint" if self.is_unsigned => ColumnType::UNSIGNED_BIGINT,
            "bigint" | "int8" => ColumnType::BigInt,
            "float4 real" | "real" | "float" => ColumnType::Float,
            "double" | "double precision" => ColumnType::Double,
            "numeric" | "decimal" => ColumnType::Decimal(self.digits()),
            "date" => ColumnType::Date,
            "time" | "time without time zone" => ColumnType::Time,
            "timestamp" | "datetime" | "timestamp without time zone" => ColumnType::Timestamp,
            "timestamptz" | "timestamp with time zone" => ColumnType::TimestampTz,
            "uuid" | "uuid text" => ColumnType::Uuid,
            "json" | "jsonb" | "json text" => ColumnType::Json,
            "text" | "tinytext" | "mediumtext" | "longtext" | "citext" | "name" | "clob" => {
                ColumnType::Text
            }
            "" | "any" => ColumnType::Any,
            _ => ColumnType::Other,
        }
    }

    /// A decimal's precision and scale, if it has usual ones.
    fn digits(&self) -> Option<(u16, u16)> {
        let precision = u16::try_from(*self.numbers.first()?).ok()?;
        let scale = u16::try_from(*self.numbers.get(1).unwrap_or(&0)).ok()?;
        let is_usual =
            scale <= precision && (1..=1000).contains(&precision) && !self.has_negative_number;
        // This is what `deploy` gives MySQL for a decimal of any size.
        let is_widest = precision == 65 && scale == 30;
        if !is_usual || is_widest {
            return None;
        }
        Some((precision, scale))
    }
}
