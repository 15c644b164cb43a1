//! A checked schema, in the form that queries are resolved against.

use std::sync::Arc;

use foldhash::fast::RandomState;

use super::{ColumnDef, Hop, Query, Relationship, SchemaRef, SourceDef};
use crate::{Name, Result, unknown};

pub(super) type Named<T> = indexmap::IndexMap<Name, T, RandomState>;

/// A column of a checked source or of a subquery.
pub type Column = Arc<ColumnDef>;

/// The sources of a checked schema.
pub struct Catalog {
    pub(super) sources: Named<Arc<Source>>,
}

/// A checked source.
#[derive(Debug)]
pub struct Source {
    /// What was declared.
    pub def: SourceDef,
    /// The columns, in order.
    pub columns: Named<Column>,
    /// The same columns, to be shared.
    pub column_list: Arc<[Column]>,
    /// The unique constraints, the primary key first.
    pub unique: Vec<Key>,
    /// The relationships, in order.
    pub relationships: Named<Relationship>,
    /// The unique constraints that tell all rows apart, because none of their columns can be NULL.
    pub identities: Arc<[Vec<Column>]>,
    /// The column for optimistic locking.
    pub version: Option<Column>,
}

/// A source together with its schema.
#[derive(Debug, Clone)]
pub struct SourceRef {
    /// The schema.
    pub catalog: Arc<Catalog>,
    /// The source.
    pub source: Arc<Source>,
}

impl SourceRef {
    /// The source that a hop leads to.
    pub fn across(&self, hop: &Hop) -> Self {
        Self { catalog: self.catalog.clone(), source: self.catalog.at(hop.target).clone() }
    }

    /// A query for all its rows.
    pub fn query(&self) -> Query {
        Query::of(SchemaRef::Built(self.catalog.clone()), self.name().clone())
    }
}

impl std::ops::Deref for SourceRef {
    type Target = Source;

    fn deref(&self) -> &Source {
        &self.source
    }
}

/// A unique constraint.
#[derive(Debug, Clone)]
pub struct Key {
    /// Its name; `primary` for the primary key.
    pub name: Name,
    /// Its columns.
    pub columns: Vec<Column>,
}

impl Catalog {
    /// The source of that name.
    pub fn source(&self, name: &str) -> Result<&Arc<Source>> {
        self.sources.get(name).ok_or_else(|| unknown("a source", name, self.sources.keys()))
    }

    /// The source at the position that a [`Hop`] gives.
    pub fn at(&self, position: usize) -> &Arc<Source> {
        &self.sources[position]
    }

    /// All sources, in the order of their declaration.
    pub fn sources(&self) -> impl ExactSizeIterator<Item = &Arc<Source>> {
        self.sources.values()
    }
}

impl std::fmt::Debug for Catalog {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list().entries(self.sources.keys()).finish()
    }
}

impl Source {
    /// The source's name.
    pub fn name(&self) -> &Name {
        &self.def.name
    }

    /// The table's name in the database.
    pub fn table(&self) -> &str {
        &self.def.table
    }

    /// The column of that name.
    pub fn column(&self, name: &str) -> Result<&Column> {
        let missing = || unknown(format_args!("a column of {}", self.name()), name, self.columns.keys());
        self.columns.get(name).ok_or_else(missing)
    }

    /// The relationship of that name.
    pub fn relationship(&self, name: &str) -> Result<&Relationship> {
        let missing = || unknown(format_args!("a relationship of {}", self.name()), name, self.relationships.keys());
        self.relationships.get(name).ok_or_else(missing)
    }

    /// The unique constraint of that name.
    pub fn key(&self, name: &str) -> Result<&Key> {
        let known = self.unique.iter().map(|key| &key.name);
        let missing = || unknown(format_args!("a unique constraint of {}", self.name()), name, known);
        self.unique.iter().find(|key| &*key.name == name).ok_or_else(missing)
    }
}
