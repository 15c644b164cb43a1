//! A table's columns, keys and indexes, all under their SQL names.

use crate::model::{Catalog, CheckedSource, ColumnDef, SharedColumn, SourceBody};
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
    /// The names of the keys whose index keeps values apart that their columns take for equal, such as a binary index
    /// on a column that ignores case. The primary key is named `primary`.
    pub inexact_keys: Vec<Name>,
    /// Whether reading it also gives the rows of tables that inherit from it, which its keys do not cover.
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
    pub fn new(namespace: Option<Name>, name: Name, is_view: bool) -> Self {
        Self {
            namespace,
            name,
            is_view,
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
        [&self.primary_key]
            .into_iter()
            .filter(|key| !key.is_empty())
            .chain(self.unique.iter().map(|(_, key)| key))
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
        self.keys().chain(&self.indexes).any(|index| {
            index
                .get(..columns.len())
                .is_some_and(|lead| same_set(lead, columns))
        })
    }

    /// Whether a key or an index holds the column.
    pub(super) fn is_in_key(&self, column: &Name) -> bool {
        self.keys().any(|key| key.contains(column))
            || self
                .foreign_keys
                .iter()
                .any(|key| key.columns().contains(column))
    }
}

pub(super) fn label((namespace, name): &(Option<Name>, Name)) -> String {
    quoted(
        &namespace
            .iter()
            .chain([name])
            .map(|part| &**part)
            .collect::<Vec<_>>()
            .join("."),
    )
}

/// The tables and views that a schema declares. Sources on the same table are merged.
///
/// A relationship without a condition implies a foreign key, where it leads from a table to another's unique key.
pub fn declared_tables(catalog: &Catalog) -> Vec<Table> {
    let mut tables: Vec<Table> = vec![];
    let id = |source: &CheckedSource| (source.def.namespace.clone(), source.def.table.clone());
    let sql_names = |columns: &[SharedColumn]| {
        columns
            .iter()
            .map(|column| column.sql_name.clone())
            .collect::<Vec<_>>()
    };
    let is_table = |source: &CheckedSource| matches!(source.def.body, SourceBody::Table);
    for source in catalog
        .sources()
        .filter(|source| matches!(source.def.body, SourceBody::Table | SourceBody::View))
    {
        let at = tables
            .iter()
            .position(|table| table.id() == id(source))
            .unwrap_or_else(|| {
                tables.push(Table::new(
                    source.def.namespace.clone(),
                    source.def.table.clone(),
                    !is_table(source),
                ));
                tables.len() - 1
            });
        let table = &mut tables[at];
        let added: Vec<_> = source
            .def
            .columns
            .iter()
            .filter(|column| table.column(&column.sql_name).is_none())
            .cloned()
            .collect();
        table.columns.extend(added);
        for (key, columns) in source
            .unique
            .iter()
            .map(|key| (key, sql_names(&key.columns)))
        {
            match &*key.name {
                _ if table.is_key(&columns) => {}
                "primary" if table.primary_key.is_empty() => table.primary_key = columns,
                _ => table.unique.push((key.name.clone(), columns)),
            }
        }
    }
    for source in catalog.sources() {
        for hop in source
            .relationships
            .values()
            .filter(|found| found.link.is_none())
            .map(|found| &found.hop)
        {
            let (mut child, mut parent) = (source, catalog.at(hop.target));
            let (mut own, mut referenced): (Vec<_>, Vec<_>) = hop.on.iter().cloned().unzip();
            if !hop.to_parent {
                (child, parent, own, referenced) = (parent, child, referenced, own);
            }
            let (own, referenced) = (sql_names(&own), sql_names(&referenced));
            let Some(parent_key) = tables
                .iter()
                .filter(|table| table.id() == id(parent))
                .flat_map(Table::keys)
                .find(|key| same_set(key, &referenced))
            else {
                continue;
            };
            // MySQL wants the columns in the order of the key that they refer to.
            let mut on: Vec<_> = own.into_iter().zip(referenced).collect();
            on.sort_by_key(|(_, far)| parent_key.iter().position(|column| column == far));
            let key = ForeignKey::new(id(parent), on);
            let is_implied = hop.conditions.is_empty() && is_table(child) && is_table(parent);
            if let Some(table) = tables
                .iter_mut()
                .find(|table| is_implied && table.id() == id(child))
                && !table.foreign_keys.contains(&key)
            {
                table.foreign_keys.push(key);
            }
        }
    }
    tables
}
