//! A checked schema, in the form that queries are resolved against.

use std::sync::Arc;

use foldhash::fast::RandomState;

use super::{Hop, Query, Relationship, SchemaRef, SharedColumn, SourceBody, SourceDef};
use crate::{Name, Result, unknown};

pub(super) type ByName<T> = indexmap::IndexMap<Name, T, RandomState>;

/// The sources of a checked schema.
pub struct Catalog {
    pub(super) sources: ByName<Arc<CheckedSource>>,
    /// Link tables that relationships pass through, and no query can name.
    pub(super) unlisted: Vec<Arc<CheckedSource>>,
    /// Whether it was made up for one source that belongs to no schema.
    pub(crate) is_improvised: bool,
}

/// A checked source.
#[derive(Debug)]
pub struct CheckedSource {
    /// What was declared.
    pub def: SourceDef,
    /// The columns, in order.
    pub columns: ByName<SharedColumn>,
    /// The same columns, to be shared.
    pub column_list: Arc<[SharedColumn]>,
    /// The unique constraints, the primary key first.
    pub unique: Vec<Key>,
    /// The relationships, in order.
    pub relationships: ByName<Relationship>,
    /// The unique constraints that tell all rows apart, because none of their columns can be NULL.
    /// There are none where keys may repeat, as in a table that others inherit from.
    pub identities: Arc<[Vec<SharedColumn>]>,
    /// The column for optimistic locking.
    pub version: Option<SharedColumn>,
    /// The source that this one shows a part of.
    pub(crate) unrestricted: Option<SourceRef>,
}

/// A source together with its schema.
#[derive(Debug, Clone)]
pub struct SourceRef {
    /// The schema.
    pub catalog: Arc<Catalog>,
    /// The source.
    pub source: Arc<CheckedSource>,
}

impl SourceRef {
    /// The source that a hop leads to.
    pub fn across(&self, hop: &Hop) -> Self {
        Self {
            catalog: self.catalog.clone(),
            source: self.catalog.at(hop.target).clone(),
        }
    }

    /// A query for those of its rows that meet the extra conditions of a hop that leads to it.
    pub fn query_beyond(&self, hop: &Hop) -> Query {
        let mut query = self.query();
        for condition in &hop.conditions {
            query.search(condition.clone());
        }
        query
    }

    /// A query for all its rows, whatever its default attributes say.
    pub fn unscoped(&self) -> Query {
        Query {
            unscoped: true,
            ..self.query()
        }
    }

    /// A query for all its rows.
    pub fn query(&self) -> Query {
        Query::of(SchemaRef::Built(self.catalog.clone()), self.name().clone())
    }
}

impl std::ops::Deref for SourceRef {
    type Target = CheckedSource;

    fn deref(&self) -> &CheckedSource {
        &self.source
    }
}

/// A unique constraint.
#[derive(Debug, Clone)]
pub struct Key {
    /// Its name; `primary` for the primary key.
    pub name: Name,
    /// Its columns.
    pub columns: Vec<SharedColumn>,
}

impl Catalog {
    /// The source of that name.
    pub fn source(&self, name: &str) -> Result<&Arc<CheckedSource>> {
        self.sources
            .get(name)
            .ok_or_else(|| unknown("a source", name, self.sources.keys()))
    }

    /// The source at the position that a [`Hop`] gives.
    pub fn at(&self, position: usize) -> &Arc<CheckedSource> {
        match position.checked_sub(self.sources.len()) {
            Some(unlisted) => &self.unlisted[unlisted],
            None => &self.sources[position],
        }
    }

    /// The source on the table named `table` or `schema.table`, or else the source of that name.
    pub fn table(&self, name: &str) -> Result<&Arc<CheckedSource>> {
        if let Some(source) = self.source_on_table(name) {
            return Ok(source);
        }
        if let Some(source) = self.sources.get(name) {
            return Ok(source);
        }
        // A table of PostgreSQL's default schema is known without it.
        if let Some(table) = name.strip_prefix("public.")
            && let Some(source) = self.source_on_table(table)
        {
            return Ok(source);
        }
        let tables = self.sources().map(|source| source.def.full_table());
        Err(unknown("a table", name, tables))
    }

    fn source_on_table(&self, table: &str) -> Option<&Arc<CheckedSource>> {
        self.sources()
            .find(|source| source.def.full_table() == table)
    }

    /// All sources, in the order of their declaration.
    pub fn sources(&self) -> impl ExactSizeIterator<Item = &Arc<CheckedSource>> {
        self.sources.values()
    }

    /// Whether a write to one of its sources may run code of the application's.
    pub fn has_hooks(&self) -> bool {
        self.sources().any(|source| source.def.hooks.is_some())
    }
}

impl std::fmt::Debug for Catalog {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.sources.keys()).finish()
    }
}

impl CheckedSource {
    /// The source's name.
    pub fn name(&self) -> &Name {
        &self.def.name
    }

    /// Its declaration, as far as a query may see it.
    pub fn declaration(&self) -> SourceDef {
        let mut def = self.def.clone();
        if self.is_open() {
            def.columns.clear();
        } else if self.unrestricted.is_some() {
            def = SourceDef::new(self.name());
            def.columns = self
                .columns
                .values()
                .map(|column| (**column).clone())
                .collect();
        }
        def
    }

    /// The table's name in the database.
    pub fn table(&self) -> &str {
        &self.def.table
    }

    /// The table's schema and name in the database.
    pub fn qualified_table(&self) -> (Option<&str>, &str) {
        (self.def.namespace.as_deref(), &self.def.table)
    }

    /// What holds its rows.
    pub fn body(&self) -> &SourceBody {
        &self.def.body
    }

    /// Whether it has default attributes, which may hide rows.
    pub fn has_default_attributes(&self) -> bool {
        self.def.defaults.is_some()
    }

    /// Whether its columns are not known, so that it has whichever are asked for.
    pub fn is_open(&self) -> bool {
        self.column_list.is_empty()
    }

    /// The column of that name.
    pub fn column(&self, name: &str) -> Result<&SharedColumn> {
        if let Some(column) = self.columns.get(name) {
            return Ok(column);
        }
        let what = format_args!("a column of {}", self.name());
        Err(unknown(what, name, self.columns.keys()))
    }

    /// The relationship of that name.
    pub fn relationship(&self, name: &str) -> Result<&Relationship> {
        if let Some(relationship) = self.relationships.get(name) {
            return Ok(relationship);
        }
        let what = format_args!("a relationship of {}", self.name());
        Err(unknown(what, name, self.relationships.keys()))
    }

    /// The unique constraint of that name.
    pub fn key(&self, name: &str) -> Result<&Key> {
        if let Some(key) = self.unique.iter().find(|key| *key.name == *name) {
            return Ok(key);
        }
        let what = format_args!("a unique constraint of {}", self.name());
        Err(unknown(what, name, self.unique.iter().map(|key| &key.name)))
    }
}
