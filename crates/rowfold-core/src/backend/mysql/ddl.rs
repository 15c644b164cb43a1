//! The types that only MySQL and MariaDB have.

use crate::model::ColumnDefault;
use crate::sql::Dialect;
use crate::{ColumnType, Value};

/// The most bytes of a `BINARY`.
pub(crate) const LONGEST_BINARY: usize = 255;

/// Bytes as a column of this type stores them: a `BINARY` is filled up with zeros.
pub(crate) fn padded(mut bytes: Vec<u8>, sql_type: &str) -> Vec<u8> {
    let size = sql_type
        .strip_prefix("binary(")
        .and_then(|rest| rest.strip_suffix(')')?.parse::<usize>().ok());
    if let Some(size) = size.filter(|size| *size > bytes.len()) {
        bytes.resize(size, 0);
    }
    bytes
}

/// The type for a name without its size, if it is one of these.
pub(super) fn read_type(name: &str, size: Option<u32>, dialect: Dialect) -> Option<ColumnType> {
    match (name, dialect) {
        ("bit", Dialect::Mysql | Dialect::MariaDb) => Some(match size {
            None | Some(1) => ColumnType::Boolean,
            Some(64) => ColumnType::UNSIGNED_BIGINT,
            Some(_) => ColumnType::BigInt,
        }),
        // MySQL sends a vector under a type of its own, which the driver cannot read.
        ("vector", Dialect::MariaDb) => Some(ColumnType::Blob),
        _ => None,
    }
}

/// The default that a literal such as `b'101'` stands for.
pub fn read_bits(sql: &str, ty: &ColumnType) -> Option<ColumnDefault> {
    let digits = sql.strip_prefix("b'")?.strip_suffix('\'')?;
    let number = u64::from_str_radix(digits, 2).ok()?;
    ty.coerce(Value::from(number))
        .ok()
        .map(ColumnDefault::Value)
}
