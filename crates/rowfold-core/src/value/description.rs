//! All that is known of each column type, in one place. A new type needs a line here, and the
//! compiler asks for the rest.

use super::{ColumnType, Family};

/// One column type. What depends on its labels, digits or element is left to those who use it.
#[derive(Debug, Clone, Copy)]
pub struct Description {
    /// Its name in schema documents and messages.
    pub name: &'static str,
    /// What it can be compared with.
    pub family: Family,
    /// The type of a struct's field for it, as generated code spells it.
    pub rust: &'static str,
    /// A value as a document gives it, where that is not obvious.
    pub example: Option<&'static str>,
    /// What `deploy` calls it in SQLite, where `TEXT` keeps a value from turning numeric.
    pub sqlite: &'static str,
    /// What `deploy` calls it in PostgreSQL.
    pub postgres: &'static str,
    /// The number of PostgreSQL's type under which a value is sent.
    pub postgres_oid: u32,
    /// What `deploy` calls it in MySQL and MariaDB.
    pub mysql: &'static str,
}

impl ColumnType {
    /// What is known of this type.
    #[doc(hidden)]
    #[inline]
    pub const fn description(&self) -> &'static Description {
        match self {
            Self::SmallInt => &Description {
                name: "smallint",
                family: Family::Integer,
                rust: "i16",
                example: None,
                sqlite: "SMALLINT",
                postgres: "SMALLINT",
                postgres_oid: 21,
                mysql: "SMALLINT",
            },
            Self::Integer => &Description {
                name: "integer",
                family: Family::Integer,
                rust: "i32",
                example: None,
                sqlite: "INT",
                postgres: "INTEGER",
                postgres_oid: 23,
                mysql: "INT",
            },
            Self::BigInt => &Description {
                name: "bigint",
                family: Family::Integer,
                rust: "i64",
                example: None,
                sqlite: "BIGINT",
                postgres: "BIGINT",
                postgres_oid: 20,
                mysql: "BIGINT",
            },
            Self::Float => &Description {
                name: "float",
                family: Family::Float,
                rust: "f32",
                example: None,
                sqlite: "FLOAT4 REAL",
                postgres: "REAL",
                postgres_oid: 700,
                mysql: "FLOAT",
            },
            Self::Double => &Description {
                name: "double",
                family: Family::Float,
                rust: "f64",
                example: None,
                sqlite: "DOUBLE",
                postgres: "DOUBLE PRECISION",
                postgres_oid: 701,
                mysql: "DOUBLE",
            },
            Self::Decimal(_) => &Description {
                name: "decimal",
                family: Family::Decimal,
                rust: "rowfold::bigdecimal::BigDecimal",
                example: Some("0.99"),
                sqlite: "NUMERIC",
                postgres: "NUMERIC",
                postgres_oid: 1700,
                mysql: "DECIMAL(65, 30)",
            },
            Self::Boolean => &Description {
                name: "boolean",
                family: Family::Boolean,
                rust: "bool",
                example: None,
                sqlite: "BOOLEAN",
                postgres: "BOOLEAN",
                postgres_oid: 16,
                mysql: "BOOLEAN",
            },
            Self::Text => &Description {
                name: "text",
                family: Family::Text,
                rust: "String",
                example: None,
                sqlite: "TEXT",
                postgres: "TEXT",
                postgres_oid: 25,
                mysql: "LONGTEXT",
            },
            Self::Blob => &Description {
                name: "blob",
                family: Family::Bytes,
                rust: "Vec<u8>",
                example: Some("00ff"),
                sqlite: "BLOB",
                postgres: "BYTEA",
                postgres_oid: 17,
                mysql: "LONGBLOB",
            },
            Self::Date => &Description {
                name: "date",
                family: Family::Moment,
                rust: "rowfold::chrono::NaiveDate",
                example: Some("2021-01-31"),
                sqlite: "DATE",
                postgres: "DATE",
                postgres_oid: 1082,
                mysql: "DATE",
            },
            Self::Time => &Description {
                name: "time",
                family: Family::Time,
                rust: "rowfold::chrono::NaiveTime",
                example: Some("23:59:00"),
                sqlite: "TIME",
                postgres: "TIME",
                postgres_oid: 1083,
                mysql: "TIME(6)",
            },
            Self::Timestamp => &Description {
                name: "timestamp",
                family: Family::Moment,
                rust: "rowfold::chrono::NaiveDateTime",
                example: Some("2021-01-31T23:59:00"),
                sqlite: "TIMESTAMP",
                postgres: "TIMESTAMP",
                postgres_oid: 1114,
                mysql: "DATETIME(6)",
            },
            Self::TimestampTz => &Description {
                name: "timestamptz",
                family: Family::Moment,
                rust: "rowfold::chrono::DateTime<rowfold::chrono::Utc>",
                example: Some("2021-01-31T23:59:00Z"),
                sqlite: "TIMESTAMPTZ",
                postgres: "TIMESTAMPTZ",
                postgres_oid: 1184,
                mysql: "DATETIME(6)",
            },
            Self::Uuid => &Description {
                name: "uuid",
                family: Family::Uuid,
                rust: "rowfold::uuid::Uuid",
                example: None,
                sqlite: "UUID TEXT",
                postgres: "UUID",
                postgres_oid: 2950,
                mysql: "CHAR(36)",
            },
            Self::Json => &Description {
                name: "json",
                family: Family::Json,
                rust: "rowfold::serde_json::Value",
                example: None,
                sqlite: "JSON TEXT",
                postgres: "JSONB",
                postgres_oid: 3802,
                mysql: "JSON",
            },
            Self::Enum(_) => &Description {
                name: "enum",
                family: Family::Text,
                rust: "String",
                example: None,
                sqlite: "TEXT",
                postgres: "TEXT",
                postgres_oid: 25,
                mysql: "LONGTEXT",
            },
            Self::Array(_) => &Description {
                name: "array",
                family: Family::Array,
                rust: "Vec<rowfold::Value>",
                example: None,
                sqlite: "TEXT",
                postgres: "TEXT[]",
                postgres_oid: 1009,
                mysql: "LONGTEXT",
            },
            Self::Other => &Description {
                name: "other",
                family: Family::Text,
                rust: "String",
                example: None,
                sqlite: "TEXT",
                postgres: "TEXT",
                postgres_oid: 25,
                mysql: "LONGTEXT",
            },
            Self::Any => &Description {
                name: "any",
                family: Family::Any,
                rust: "rowfold::Value",
                example: None,
                sqlite: "",
                postgres: "TEXT",
                postgres_oid: 25,
                mysql: "LONGTEXT",
            },
        }
    }

    /// What it can be compared with.
    #[doc(hidden)]
    #[inline]
    pub const fn family(&self) -> Family {
        self.description().family
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::sql::Dialect;
    use crate::structure::read_type;

    #[test]
    fn a_type_is_known_again_by_the_name_that_deploy_gives_it() {
        for (name, ty) in ColumnType::NAMED {
            let description = ty.description();
            assert_eq!(description.name, name);
            if !matches!(ty, ColumnType::Other | ColumnType::Any) {
                assert_eq!(read_type(description.postgres, Dialect::Postgres).0, ty);
                assert_eq!(
                    read_type(description.sqlite, Dialect::Sqlite).0.family(),
                    ty.family()
                );
            }
        }
    }
}
