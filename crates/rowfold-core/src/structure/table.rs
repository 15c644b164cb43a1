//! A table's columns, keys and indexes, all under their SQL names.

use crate::model::{ColumnDef, ComputedTable, ForeignKey, IndexDef, TableDdl, TableId, same_set};
use crate::{Name, quoted};

/// A table or view.
#[derive(Debug, Clone)]
pub struct Table {
    /// Its schema, unless that is the default one.
    pub namespace: Option<Name>,
    /// Its name.
    pub name: Name,
    /// Whether it is a view.
    pub is_view: bool,
    /// Its columns.
    pub columns: Vec<ColumnDef>,
    /// Its primary key.
    pub primary_key: Vec<Name>,
    /// Its other unique keys, by name.
    pub unique: Vec<(Name, Vec<Name>)>,
    /// The names of the keys whose index keeps values apart that their columns take for equal, such
    /// as a binary index on a column that ignores case. The primary key is named `primary`.
    pub inexact_keys: Vec<Name>,
    /// Whether reading it also gives the rows of tables that inherit from it, which its keys do not
    /// cover.
    pub is_inherited: bool,
    /// Its foreign keys.
    pub foreign_keys: Vec<ForeignKey>,
    /// The leading plain columns of each index that covers all rows and is no unique key.
    pub indexes: Vec<Vec<Name>>,
    /// The foreign keys that only its partitions have.
    pub partition_keys: Vec<ForeignKey>,
    /// The rest of its definition. In a database's table, the indexes include the unique keys.
    pub ddl: TableDdl,
    /// What no schema holds of it.
    pub surroundings: Surroundings,
}

/// What the catalog tells of a table, and no schema holds.
#[derive(Debug, Clone, Default)]
pub struct Surroundings {
    /// The statements that create its triggers, where a change of the table must repeat them.
    pub triggers: Vec<String>,
    /// What it has that would be lost if it were created again.
    pub obstacle: Option<String>,
    /// The collation of the columns that name none.
    pub default_collation: Option<String>,
}

/// One of PostgreSQL's enums.
#[derive(Debug, Clone, PartialEq)]
pub struct EnumType {
    /// Its schema and name.
    pub id: TableId,
    /// Its labels.
    pub labels: Vec<String>,
}

/// All that a database holds, or is to hold.
#[derive(Debug, Clone, Default)]
pub struct Structure {
    /// Its tables and views.
    pub tables: Vec<Table>,
    /// Its enums.
    pub enums: Vec<EnumType>,
    /// The names of the other objects that a table may require.
    pub objects: Vec<String>,
    /// The schema of the tables that name none.
    pub default_schema: Option<Name>,
    /// What it has that no schema can hold.
    pub warnings: Vec<String>,
}

impl Structure {
    pub(crate) fn table(&self, id: &TableId) -> Option<&Table> {
        self.tables
            .iter()
            .find(|table| table.name == id.1 && table.namespace == id.0)
    }

    pub(crate) fn enum_type(&self, id: &TableId) -> Option<&EnumType> {
        self.enums.iter().find(|known| known.id == *id)
    }
}

impl Table {
    /// A table with nothing in it yet.
    pub fn new(namespace: Option<Name>, name: Name) -> Self {
        Self {
            namespace,
            name,
            is_view: false,
            columns: vec![],
            primary_key: vec![],
            unique: vec![],
            inexact_keys: vec![],
            is_inherited: false,
            foreign_keys: vec![],
            indexes: vec![],
            partition_keys: vec![],
            ddl: TableDdl::default(),
            surroundings: Surroundings::default(),
        }
    }

    /// Its schema and name.
    pub fn id(&self) -> TableId {
        (self.namespace.clone(), self.name.clone())
    }

    /// `table`, or `schema.table`, as messages show it.
    pub fn label(&self) -> String {
        label(&self.id())
    }

    /// The column of that SQL name.
    pub fn column(&self, name: &str) -> Option<&ColumnDef> {
        self.columns.iter().find(|column| *column.sql_name == *name)
    }

    /// The same, to be changed.
    pub fn column_mut(&mut self, name: &str) -> Option<&mut ColumnDef> {
        self.columns
            .iter_mut()
            .find(|column| *column.sql_name == *name)
    }

    pub(crate) fn is_virtual(&self) -> bool {
        matches!(self.ddl.computed, Some(ComputedTable::Virtual(_)))
    }

    /// Whether it has rows of its own, in columns that its definition lists.
    pub(crate) fn is_ordinary(&self) -> bool {
        !self.is_view && !self.is_virtual()
    }

    pub(crate) fn keys(&self) -> impl Iterator<Item = &Vec<Name>> {
        let primary = Some(&self.primary_key).filter(|key| !key.is_empty());
        let unique = self.unique.iter().map(|(_, key)| key);
        primary.into_iter().chain(unique)
    }

    pub(crate) fn is_exact(&self, key_name: &str) -> bool {
        self.inexact_keys.iter().all(|name| **name != *key_name)
    }

    /// Whether at most one row can hold given values in these columns.
    pub(crate) fn has_one_row_for(&self, columns: &[Name]) -> bool {
        if self.is_inherited {
            return false;
        }
        let pins_a_row = |name: &str, key: &[Name]| {
            !key.is_empty()
                && self.is_exact(name)
                && key.iter().all(|column| columns.contains(column))
        };
        pins_a_row("primary", &self.primary_key)
            || self.unique.iter().any(|(name, key)| pins_a_row(name, key))
    }

    pub(crate) fn is_key(&self, columns: &[Name]) -> bool {
        self.keys().any(|key| same_set(key, columns))
    }

    pub(crate) fn is_indexed(&self, columns: &[Name]) -> bool {
        let starts_with_them = |index: &Vec<Name>| {
            index.len() >= columns.len() && same_set(&index[..columns.len()], columns)
        };
        let mut declared = self.ddl.indexes.iter().map(|index| index.leading_columns());
        self.keys().chain(&self.indexes).any(starts_with_them)
            || declared.any(|index| starts_with_them(&index))
    }

    /// Whether a key or an index holds the column.
    pub(crate) fn is_in_key(&self, column: &Name) -> bool {
        let refers_by_it = |key: &ForeignKey| key.columns().contains(column);
        let holds_it_whole = |index: &IndexDef| {
            index.method.is_none()
                && index
                    .parts
                    .iter()
                    .any(|part| part.column() == Some(column) && part.options.is_none())
        };
        self.keys().any(|key| key.contains(column))
            || self.foreign_keys.iter().any(refers_by_it)
            || self.ddl.indexes.iter().any(holds_it_whole)
    }
}

pub(crate) fn label((namespace, name): &TableId) -> String {
    match namespace {
        Some(namespace) => quoted(&format!("{}.{}", &**namespace, &**name)),
        None => quoted(name),
    }
}
