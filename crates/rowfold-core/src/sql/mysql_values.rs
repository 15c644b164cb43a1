//! The values of MySQL and MariaDB.

use super::Dialect;
use super::encoding::Encoding;
use super::mysql::Mysql;
use crate::Value;
use crate::model::ColumnDef;

impl Encoding for Mysql {
    fn objection(&self, _: &ColumnDef, value: &Value, dialect: Dialect) -> Option<String> {
        // MariaDB keeps JSON as its text.
        let is_rounded = matches!(value, Value::ExactJson(_)) && dialect == Dialect::Mysql;
        is_rounded.then(|| "MySQL would round a number of so many digits; give it as a string".into())
    }
}
