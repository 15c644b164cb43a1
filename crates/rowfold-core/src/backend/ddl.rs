//! How a backend defines tables, and what its names for types mean.

use crate::model::ColumnDef;
use crate::structure::{Script, Table};
use crate::{ColumnType, Result, Value};

/// How a backend's tables differ from those of others.
pub(crate) struct TableRules {
    /// Whether a table's schema is an attached file, which no statement creates. The name of an
    /// index then says which file is meant, and a foreign key stays within its file.
    pub schemas_are_files: bool,
    /// Whether a foreign key can be added later. If not, it may refer to a table that is yet to
    /// come.
    pub adds_foreign_keys: bool,
    /// Whether each foreign key gets an index without being asked.
    pub indexes_foreign_keys: bool,
    /// Whether a unique constraint keeps its name. If not, an index does.
    pub keeps_constraint_names: bool,
    /// Whether any lone integer primary key is numbered, wanted or not, and no other column.
    pub numbers_the_primary_key: bool,
    /// Whether all integers have one type.
    pub has_one_integer_type: bool,
    /// Whether a backslash in a string that the catalog shows starts an escape.
    pub has_backslash_escapes: bool,
    /// What follows the parenthesis that ends `CREATE TABLE`.
    pub table_options: &'static str,
}

/// What a column's type depends on, beside the column.
#[derive(Clone, Copy)]
pub(crate) struct Setting<'a> {
    /// Whether a key or an index holds the column.
    pub is_in_key: bool,
    /// What [`Ddl::create_type`] returned.
    pub created_type: &'a str,
}

pub(crate) trait Ddl {
    fn table_rules(&self) -> TableRules;

    /// Changes the declared tables where the backend could not create them as they are.
    fn adapt(&self, _tables: &mut [Table]) {}

    /// Creates the type that a column needs, if any, and returns its quoted name.
    fn create_type(
        &self,
        _script: &mut Script,
        _table: &Table,
        _column: &ColumnDef,
    ) -> Result<String> {
        Ok(String::new())
    }

    /// The type that `deploy` gives a column.
    fn sql_type(&self, column: &ColumnDef, setting: Setting<'_>) -> Result<String>;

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

    /// Adds what a table needs right after it is created.
    fn complete_table(&self, _script: &mut Script, _table: &Table) -> Result<()> {
        Ok(())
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
