//! Sources that are declared in Rust.

use std::any::TypeId;
use std::sync::Arc;

use once_cell::sync::OnceCell;
use rowfold_core::Name;
use rowfold_core::collapse::Cells;
use rowfold_core::model::{Catalog, Expr, Projection, Query, SchemaRef, SourceRef};

use super::sink::Kind;
use crate::{Result, SourceDef, Value};

/// A struct that is a row of a table, a view or a stored query. [Derive](macro@crate::Source) it.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no source",
    label = "add `#[derive(Source, Clone)]` to it"
)]
pub trait Source: Clone + Send + Sync + 'static {
    /// The source's name in documents and messages.
    const NAME: &'static str;

    /// The types of the primary key's columns, as a tuple.
    type Key;

    #[doc(hidden)]
    const COLUMNS: &'static [&'static str];
    #[doc(hidden)]
    const KEY_COLUMNS: &'static [&'static str];
    #[doc(hidden)]
    fn definition() -> SourceDef;
    /// The sources that its relationships lead to.
    #[doc(hidden)]
    fn neighbours() -> Vec<Declared>;
    #[doc(hidden)]
    fn statics() -> &'static Statics;
    #[doc(hidden)]
    fn read(cells: &mut Cells<'_>) -> Result<Self>;
    #[doc(hidden)]
    fn to_values(&self) -> Result<Vec<Value>>;
}

/// A source, whatever its type.
#[derive(Clone, Copy)]
pub struct Declared {
    id: TypeId,
    pub(super) name: &'static str,
    definition: fn() -> SourceDef,
    neighbours: fn() -> Vec<Declared>,
    pub(super) kind: Kind,
}

impl Declared {
    /// Describes a source.
    pub fn of<S: Source>() -> Self {
        Self {
            id: TypeId::of::<S>(),
            name: S::NAME,
            definition: S::definition,
            neighbours: S::neighbours,
            kind: Kind::of::<S>(),
        }
    }
}

/// The definitions of these sources, and of all that their relationships reach.
pub fn gather(mut sources: Vec<Declared>) -> Vec<SourceDef> {
    let mut at = 0;
    while let Some(source) = sources.get(at) {
        for neighbour in (source.neighbours)() {
            if sources.iter().all(|known| known.id != neighbour.id) {
                sources.push(neighbour);
            }
        }
        at += 1;
    }
    sources.iter().map(|source| (source.definition)()).collect()
}

/// What is made once for each source, on first use.
#[derive(Default)]
pub struct Statics {
    catalog: OnceCell<Result<Arc<Catalog>>>,
    query: OnceCell<Arc<Query>>,
    /// Its columns alone, and with what the query prefetches.
    projections: OnceCell<[Projection; 2]>,
}

impl Statics {
    /// Nothing is made yet.
    pub const fn new() -> Self {
        Self {
            catalog: OnceCell::new(),
            query: OnceCell::new(),
            projections: OnceCell::new(),
        }
    }
}

fn catalog<S: Source>() -> Result<&'static Arc<Catalog>> {
    S::statics()
        .catalog
        .get_or_init(|| Catalog::declared(gather(vec![Declared::of::<S>()])))
        .as_ref()
        .map_err(Clone::clone)
}

pub(super) fn source_ref<S: Source>() -> Result<SourceRef> {
    catalog::<S>().map(|catalog| SourceRef {
        catalog: catalog.clone(),
        source: catalog.at(0).clone(),
    })
}

/// The one query for all rows of a source, which every resultset of it starts from.
pub(crate) fn all_rows<S: Source>() -> &'static Arc<Query> {
    S::statics().query.get_or_init(|| {
        Arc::new(Query::of(
            SchemaRef::Declared(catalog::<S>),
            Name::Static(S::NAME),
        ))
    })
}

pub(crate) fn projection<S: Source>(with_prefetched: bool) -> &'static Projection {
    let whole = |with_prefetched| {
        let fields = S::COLUMNS
            .iter()
            .map(|name| (Name::Static(name), Expr::column(Name::Static(name))))
            .collect();
        Projection {
            fields,
            nested: vec![],
            with_prefetched,
        }
    };
    &S::statics()
        .projections
        .get_or_init(|| [false, true].map(whole))[usize::from(with_prefetched)]
}
