//! How a backend defines tables, and what its names for types mean.

use crate::model::ColumnDef;
use crate::sql_text::Lexing;
use crate::structure::Table;
use crate::{ColumnType, Result, Value};

/// How a backend's tables differ from those of others.
pub(crate) struct TableRules {
    /// Whether a table's schema is an attached file, which no statement creates. The name of an
    /// index then says which file is meant, and a foreign key stays within its file.
    pub schemas_are_files: bool,
    /// Whether a foreign key can be added later. If not, it may refer to a table that is yet to
    /// come.
    pub adds_foreign_keys: bool,
    /// Whether a foreign key cannot be without an index, and must have its parent's very types.
    pub indexes_foreign_keys: bool,
    /// Whether a unique constraint keeps its name. If not, an index does.
    pub keeps_constraint_names: bool,
    /// Whether any lone integer primary key is numbered, wanted or not, and no other column.
    pub numbers_the_primary_key: bool,
    /// Whether all integers have one type.
    pub has_one_integer_type: bool,
    /// Whether the catalog shows SQL as it was written, and not in a form of its own.
    pub shows_sql_as_written: bool,
    /// Whether the catalog has the tables of every schema, and not only of the default one.
    pub shows_all_schemas: bool,
    /// Whether names that differ in case are the same: those of tables, and those of columns.
    pub ignores_case: (bool, bool),
    /// Whether an index's name must differ from those of all tables and indexes of its schema. If
    /// not, that holds for the names of checks and foreign keys.
    pub indexes_share_names: bool,
    /// Whether a primary key has a name of its own.
    pub names_primary_keys: bool,
    /// Whether an enum is a type with a name.
    pub names_enums: bool,
    /// Whether a view keeps the columns that it reads from being changed.
    pub views_hold_columns: bool,
    /// The digits of a second in a type that gives none, unless all are always kept.
    pub unsaid_time_precision: Option<u8>,
    /// What follows the parenthesis that ends `CREATE TABLE`.
    pub table_options: &'static str,
}

/// What a column's type depends on, beside the column.
#[derive(Clone, Copy)]
pub(crate) struct Setting {
    /// Whether a key or an index holds the column.
    pub is_in_key: bool,
}

pub(crate) trait Ddl {
    fn table_rules(&self) -> TableRules;

    /// Changes the declared tables where the backend could not create them as they are.
    fn adapt(&self, _tables: &mut [Table]) {}

    fn lexing(&self) -> Lexing;

    /// Refuses a table that has something which the backend lacks.
    fn check_table(&self, _table: &Table) -> Result<()> {
        Ok(())
    }

    /// The one name, and the numbers, that stand for all spellings of a type.
    fn canonical_type(&self, words: &str, numbers: String) -> (String, String) {
        (words.into(), numbers)
    }

    /// Whether a generated column can be declared NOT NULL.
    fn constrains_generated_columns(&self) -> bool {
        true
    }

    /// What ends a column's definition.
    fn column_options(&self, column: &ColumnDef) -> Option<String> {
        column.ddl().options.clone()
    }

    /// The type that `deploy` gives a column.
    fn sql_type(&self, column: &ColumnDef, setting: Setting) -> Result<String>;

    /// What a column's definition says to have it numbered.
    fn numbering(&self, table: &Table, column: &ColumnDef) -> Result<Option<&'static str>>;

    /// The check that keeps a column, of this quoted name, to the values of its type.
    fn type_check(&self, _name: &str, _column: &ColumnDef) -> Option<String> {
        None
    }

    /// The comment that says what a column holds, where its type does not.
    fn type_comment(&self, _column: &ColumnDef) -> Option<&'static str> {
        None
    }

    /// A text in quotes, for DDL binds nothing. No setting of the server changes its meaning.
    fn string(&self, text: &str) -> String;

    /// The labels of an enum, with commas between them.
    fn label_list(&self, labels: &[String]) -> String {
        let strings: Vec<String> = labels.iter().map(|label| self.string(label)).collect();
        strings.join(", ")
    }

    /// What follows `DEFAULT` for the current time.
    fn default_now(&self, column: &ColumnDef) -> String;

    /// What follows `DEFAULT` for a value.
    fn default_value(&self, column: &ColumnDef, value: &Value) -> Result<String>;

    /// The type for a name, in lower case and without its size, that means something else to other
    /// backends, or nothing.
    fn read_own_type(&self, _name: &str, _size: Option<u32>) -> Option<ColumnType> {
        None
    }

    /// Whether a default is the current time in a spelling of the backend's own.
    fn is_own_now(&self, _sql: &str, _ty: &ColumnType) -> bool {
        false
    }
}
