//! How MySQL and MariaDB define tables.

use super::{Mysql, unsigned_keys};
use crate::backend::ddl::{Ddl, Setting, TableRules};
use crate::backend::standard;
use crate::model::{ColumnDef, ColumnDefault};
use crate::sql::Dialect;
use crate::structure::Table;
use crate::{ColumnType, Result, Value};

/// The size of text or a blob in a key, which needs one.
const KEY_SIZE: u32 = 255;
/// The longest `VARCHAR` in utf8mb4.
const LONGEST_VARCHAR: u32 = 16_383;

impl Ddl for Mysql {
    fn table_rules(&self) -> TableRules {
        TableRules {
            schemas_are_files: false,
            adds_foreign_keys: true,
            indexes_foreign_keys: true,
            keeps_constraint_names: true,
            numbers_the_primary_key: false,
            has_one_integer_type: false,
            has_backslash_escapes: true,
            table_options: " CHARACTER SET utf8mb4",
        }
    }

    fn adapt(&self, tables: &mut [Table]) {
        unsigned_keys::give_types(tables);
    }

    fn sql_type(&self, column: &ColumnDef, setting: Setting<'_>) -> Result<String> {
        let size = match column.size {
            Some(size) if size > LONGEST_VARCHAR => None,
            None if setting.is_in_key => Some(KEY_SIZE),
            size => size,
        };
        if let Some(sized) = standard::sized_type(column, size) {
            return Ok(sized);
        }
        match (&column.ty, size) {
            (ColumnType::Blob, Some(size)) => Ok(format!("VARBINARY({size})")),
            (ColumnType::Enum(labels), _) => Ok(format!("ENUM({})", self.label_list(labels))),
            (ColumnType::Array(_), _) => Err(standard::no_arrays(column, self.dialect)),
            (ty, _) => Ok(ty.description().mysql.into()),
        }
    }

    fn numbering(&self, _: &Table, _: &ColumnDef) -> Result<Option<&'static str>> {
        Ok(Some("AUTO_INCREMENT"))
    }

    fn type_comment(&self, column: &ColumnDef) -> Option<&'static str> {
        match column.ty {
            ColumnType::Uuid | ColumnType::TimestampTz => Some(column.ty.name()),
            _ => None,
        }
    }

    fn string(&self, text: &str) -> String {
        if text.contains('\\') {
            format!("X'{}'", hex::encode(text))
        } else {
            standard::string(text)
        }
    }

    fn default_now(&self, column: &ColumnDef) -> String {
        standard::now(&column.ty, "CURRENT_TIMESTAMP(6)").into()
    }

    fn default_value(&self, column: &ColumnDef, value: &Value) -> Result<String> {
        let literal = standard::literal(value, |text| self.string(text));
        // MySQL takes a default for a long type only as an expression.
        let is_long = matches!(
            column.ty,
            ColumnType::Text | ColumnType::Blob | ColumnType::Json
        );
        if is_long && self.dialect == Dialect::Mysql {
            return Ok(format!("({literal})"));
        }
        Ok(literal)
    }

    fn read_own_type(&self, name: &str, size: Option<u32>) -> Option<ColumnType> {
        match (name, size) {
            ("bit", None | Some(1)) => Some(ColumnType::Boolean),
            ("bit", Some(64)) => Some(ColumnType::UNSIGNED_BIGINT),
            ("bit", Some(_)) => Some(ColumnType::BigInt),
            ("timestamp", _) => Some(ColumnType::TimestampTz),
            // MySQL sends a vector under a type of its own, which the driver cannot read.
            ("vector", _) if self.dialect == Dialect::MariaDb => Some(ColumnType::Blob),
            _ => None,
        }
    }
}

/// The default that a literal such as `b'101'` stands for.
pub fn read_bits(sql: &str, ty: &ColumnType) -> Option<ColumnDefault> {
    let digits = sql.strip_prefix("b'")?.strip_suffix('\'')?;
    let number = u64::from_str_radix(digits, 2).ok()?;
    let value = ty.coerce(Value::from(number)).ok()?;
    Some(ColumnDefault::Value(value))
}
