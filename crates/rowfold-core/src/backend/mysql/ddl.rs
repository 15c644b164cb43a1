//! How MySQL and MariaDB define tables.

use super::{Mysql, unsigned_keys};
use crate::backend::ddl::{Ddl, Setting, TableRules};
use crate::backend::standard;
use crate::model::{ColumnDef, ColumnDefault, Deferral, KeyAction, KeyRules};
use crate::sql::Dialect;
use crate::sql_text::Lexing;
use crate::structure::Table;
use crate::{ColumnType, Result, Value, error};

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
            shows_sql_as_written: false,
            shows_all_schemas: false,
            ignores_case: (false, true),
            indexes_share_names: false,
            names_primary_keys: false,
            names_enums: false,
            views_hold_columns: false,
            unsaid_time_precision: Some(0),
            table_options: "CHARACTER SET utf8mb4",
        }
    }

    fn lexing(&self) -> Lexing {
        Lexing {
            backslash_escapes: true,
            bracket_names: false,
            dollar_strings: false,
            hash_comments: true,
        }
    }

    fn adapt(&self, tables: &mut [Table]) {
        unsigned_keys::give_types(tables);
        for table in tables {
            size_key_columns(table);
        }
    }

    fn check_table(&self, table: &Table) -> Result<()> {
        let lacking = |what: &str, advice: &str| {
            error!(
                Unsupported,
                "table {} has {what}, which {} lacks\nhelp: {advice}",
                table.label(),
                self.dialect
            )
        };
        for index in &table.ddl.indexes {
            if index.condition.is_some() {
                return Err(lacking(
                    "a partial index",
                    "index a generated column that is NULL in the other rows",
                ));
            }
            if self.dialect == Dialect::MariaDb && !index.expressions().is_empty() {
                return Err(lacking(
                    "an index on an expression",
                    "index a generated column",
                ));
            }
        }
        for KeyRules {
            on_delete,
            on_update,
            deferral,
            ..
        } in table.foreign_keys.iter().map(|key| &key.rules)
        {
            if *deferral != Deferral::Never {
                return Err(lacking(
                    "a deferred foreign key",
                    "make one of its columns nullable, and set that last",
                ));
            }
            if [*on_delete, *on_update].contains(&Some(KeyAction::SetDefault)) {
                return Err(lacking(
                    "a foreign key that sets a default",
                    "use `set_null`",
                ));
            }
        }
        Ok(())
    }

    fn canonical_type(&self, words: &str, numbers: String) -> (String, String) {
        let (first, rest) = words.split_at(words.find(' ').unwrap_or(words.len()));
        let (first, numbers) = match (first, numbers.as_str()) {
            ("bool" | "boolean", _) | ("tinyint", "1") => ("boolean", ""),
            // These numbers are only a width to display.
            ("integer", _) => ("int", ""),
            ("tinyint" | "smallint" | "mediumint" | "int" | "bigint" | "year", _) => (first, ""),
            ("time" | "datetime" | "timestamp", "0") => (first, ""),
            ("numeric", digits) => ("decimal", digits),
            other => other,
        };
        (format!("{first}{rest}"), numbers.into())
    }

    fn constrains_generated_columns(&self) -> bool {
        self.dialect == Dialect::Mysql
    }

    /// The time of an update must have the column's digits.
    fn column_options(&self, column: &ColumnDef) -> Option<String> {
        let options = column.ddl().options.as_deref()?;
        match options.strip_prefix("ON UPDATE CURRENT_TIMESTAMP") {
            Some(rest) if !rest.starts_with('(') => {
                Some(format!("ON UPDATE {}{rest}", self.default_now(column)))
            }
            _ => Some(options.into()),
        }
    }

    fn sql_type(&self, column: &ColumnDef, setting: Setting) -> Result<String> {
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
            (ty, _) if ty.has_seconds() => {
                Ok(ty.description().mysql.replace("(6)", &digits(column)))
            }
            (ty, _) => Ok(ty.description().mysql.into()),
        }
    }

    fn numbering(&self, _: &Table, _: &ColumnDef) -> Result<Option<&'static str>> {
        Ok(Some("AUTO_INCREMENT"))
    }

    fn type_comment(&self, column: &ColumnDef) -> Option<&'static str> {
        // The server's own types for these need none.
        let exact = column
            .ddl()
            .exact_type
            .as_deref()
            .unwrap_or_default()
            .to_lowercase();
        if exact == "uuid" || exact.starts_with("timestamp") {
            return None;
        }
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
        standard::now(&column.ty, &format!("CURRENT_TIMESTAMP{}", digits(column))).into()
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

/// The digits of a time, as they follow its type.
fn digits(column: &ColumnDef) -> String {
    match column.ddl().time_precision.unwrap_or(6) {
        0 => String::new(),
        digits => format!("({digits})"),
    }
}

fn size_key_columns(table: &mut Table) {
    for at in 0..table.columns.len() {
        let column = &table.columns[at];
        // A type of PostgreSQL's, such as `inet`, is kept as text here.
        let is_stand_in = column.ty == ColumnType::Other && column.postgres_type.is_some();
        let takes_size = is_stand_in || matches!(column.ty, ColumnType::Text | ColumnType::Blob);
        let is_unsized = takes_size && column.size.is_none();
        let is_spelled = column.sql_type.is_some() || column.ddl().exact_type.is_some();
        if is_unsized && !is_spelled && table.is_in_key(&column.sql_name) {
            table.columns[at].size = Some(KEY_SIZE);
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
