//! The values of SQLite.

use super::Dialect;
use super::encoding::Encoding;
use super::sqlite::{Sqlite, stored};
use crate::Value;
use crate::model::ColumnDef;

impl Encoding for Sqlite {
    fn objection(&self, _: &ColumnDef, value: &Value, _: Dialect) -> Option<String> {
        let loses_digits = matches!(value, Value::Decimal(_)) && matches!(*stored(value), Value::Text(_));
        loses_digits.then(|| "SQLite keeps about 15 digits of a fraction; round it, or use a text column".into())
    }
}
