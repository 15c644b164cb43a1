//! A table's columns, keys and indexes, all under their SQL names.

use crate::model::ColumnDef;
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
}

/// A foreign key.
#[derive(Debug, Clone)]
pub struct ForeignKey {
    /// The schema and name of the table that it refers to.
    pub parent: (Option<Name>, Name),
    /// Its columns, each with the one that it refers to.
    pub on: Vec<(Name, Name)>,
    /// Whether the join takes values of its own columns for equal that those columns keep apart.
    pub folds_own_values: bool,
    /// The same for the columns that it refers to.
    pub folds_parent_values: bool,
}

/// Whether two lists hold the same, in any order.
pub(super) fn same_set<T: PartialEq>(a: &[T], b: &[T]) -> bool {
    a.len() == b.len() && a.iter().all(|item| b.contains(item))
}

impl PartialEq for ForeignKey {
    fn eq(&self, other: &Self) -> bool {
        self.parent == other.parent && same_set(&self.on, &other.on)
    }
}

impl ForeignKey {
    /// A key whose two sides compare alike.
    pub fn new(parent: (Option<Name>, Name), on: Vec<(Name, Name)>) -> Self {
        Self {
            parent,
            on,
            folds_own_values: false,
            folds_parent_values: false,
        }
    }

    pub(super) fn parent_columns(&self) -> Vec<Name> {
        self.on.iter().map(|(_, far)| far.clone()).collect()
    }

    pub(super) fn columns(&self) -> Vec<Name> {
        self.on.iter().map(|(own, _)| own.clone()).collect()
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
        }
    }

    /// Its schema and name.
    pub fn id(&self) -> (Option<Name>, Name) {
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

    pub(super) fn keys(&self) -> impl Iterator<Item = &Vec<Name>> {
        let primary = Some(&self.primary_key).filter(|key| !key.is_empty());
        let unique = self.unique.iter().map(|(_, key)| key);
        primary.into_iter().chain(unique)
    }

    pub(super) fn is_exact(&self, key_name: &str) -> bool {
        self.inexact_keys.iter().all(|name| **name != *key_name)
    }

    /// Whether at most one row can hold given values in these columns.
    pub(super) fn has_one_row_for(&self, columns: &[Name]) -> bool {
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

    pub(super) fn is_key(&self, columns: &[Name]) -> bool {
        self.keys().any(|key| same_set(key, columns))
    }

    pub(super) fn is_indexed(&self, columns: &[Name]) -> bool {
        let starts_with_them = |index: &Vec<Name>| {
            index.len() >= columns.len() && same_set(&index[..columns.len()], columns)
        };
        self.keys().chain(&self.indexes).any(starts_with_them)
    }

    /// Whether a key or an index holds the column.
    pub(super) fn is_in_key(&self, column: &Name) -> bool {
        let refers_by_it = |key: &ForeignKey| key.columns().contains(column);
        self.keys().any(|key| key.contains(column)) || self.foreign_keys.iter().any(refers_by_it)
    }
}

pub(super) fn label((namespace, name): &(Option<Name>, Name)) -> String {
    match namespace {
        Some(namespace) => quoted(&format!("{}.{}", &**namespace, &**name)),
        None => quoted(name),
    }
}
