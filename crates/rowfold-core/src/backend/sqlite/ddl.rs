//! How SQLite defines tables.

use super::Sqlite;
use super::spelling::Spelling;
use crate::backend::ddl::{Ddl, Setting, TableRules};
use crate::backend::standard;
use crate::model::ColumnDef;
use crate::sql::Dialect;
use crate::sql_text::{Lexing, mentions};
use crate::structure::Table;
use crate::{ColumnType, Result, Value, bail};

impl Ddl for Sqlite {
    fn table_rules(&self) -> TableRules {
        TableRules {
            schemas_are_files: true,
            adds_foreign_keys: false,
            indexes_foreign_keys: false,
            keeps_constraint_names: false,
            numbers_the_primary_key: true,
            has_one_integer_type: true,
            shows_sql_as_written: true,
            shows_all_schemas: false,
            ignores_case: (true, true),
            indexes_share_names: true,
            names_primary_keys: false,
            names_enums: false,
            views_hold_columns: false,
            unsaid_time_precision: None,
            table_options: "",
        }
    }

    fn lexing(&self) -> Lexing {
        Lexing {
            backslash_escapes: false,
            bracket_names: true,
            dollar_strings: false,
            hash_comments: false,
        }
    }

    fn adapt(&self, tables: &mut [Table]) {
        for table in tables {
            let is_strict = table
                .ddl
                .options
                .as_deref()
                .is_some_and(|sql| mentions(sql, "STRICT", Dialect::Sqlite));
            for column in &mut table.columns {
                if column.auto_increment {
                    column.ddl_mut().exact_type = Some("INTEGER".into());
                } else if is_strict
                    && column.sql_type.is_none()
                    && column.ddl().exact_type.is_none()
                {
                    column.sql_type = Some(strict_type(&column.ty).into());
                }
            }
        }
    }

    fn sql_type(&self, column: &ColumnDef, _: Setting) -> Result<String> {
        if column.auto_increment {
            return Ok("INTEGER".into());
        }
        if let Some(sized) = standard::sized_type(column, column.size) {
            return Ok(sized);
        }
        match &column.ty {
            ColumnType::Array(_) => Err(standard::no_arrays(column, Dialect::Sqlite)),
            ty => Ok(ty.description().sqlite.into()),
        }
    }

    fn numbering(&self, table: &Table, column: &ColumnDef) -> Result<Option<&'static str>> {
        if table.primary_key != [column.sql_name.clone()] {
            bail!(
                Unsupported,
                "SQLite numbers only a primary key of one column, which {} is not",
                column.label()
            );
        }
        let never_reuses = column.ddl().options.as_deref() == Some("AUTOINCREMENT");
        Ok(Some(if never_reuses {
            "PRIMARY KEY AUTOINCREMENT"
        } else {
            "PRIMARY KEY"
        }))
    }

    fn column_options(&self, column: &ColumnDef) -> Option<String> {
        column
            .ddl()
            .options
            .clone()
            .filter(|sql| sql != "AUTOINCREMENT")
    }

    fn type_check(&self, name: &str, column: &ColumnDef) -> Option<String> {
        let ColumnType::Enum(labels) = &column.ty else {
            return None;
        };
        Some(format!("CHECK ({name} IN ({}))", self.label_list(labels)))
    }

    fn string(&self, text: &str) -> String {
        standard::string(text)
    }

    fn default_now(&self, column: &ColumnDef) -> String {
        format!("({})", Spelling::of_column(column).now_sql(&column.ty))
    }

    fn default_value(&self, column: &ColumnDef, value: &Value) -> Result<String> {
        if column.stored_as.is_none() {
            return Ok(standard::literal(value, standard::string));
        }
        let spelling = Spelling::of_column(column);
        match spelling.write(value) {
            Some(cell) => Ok(standard::literal(&cell, standard::string)),
            None => Err(column.misfit(value, spelling.advice())),
        }
    }

    /// Its integers and floats have 64 bits, whatever they are called.
    fn read_own_type(&self, name: &str, _: Option<u32>) -> Option<ColumnType> {
        match name {
            "tinyint" => Some(ColumnType::SmallInt),
            "integer" | "bigint" => Some(ColumnType::BigInt),
            "real" | "float" => Some(ColumnType::Double),
            _ => None,
        }
    }

    fn is_own_now(&self, sql: &str, ty: &ColumnType) -> bool {
        sql == Spelling::Own.now_sql(ty)
    }
}

/// A STRICT table knows only these names.
fn strict_type(ty: &ColumnType) -> &'static str {
    match ty {
        ColumnType::SmallInt | ColumnType::Integer | ColumnType::BigInt | ColumnType::Boolean => {
            "INT"
        }
        ColumnType::Float | ColumnType::Double => "REAL",
        ColumnType::Blob => "BLOB",
        ColumnType::Any => "ANY",
        _ => "TEXT",
    }
}
