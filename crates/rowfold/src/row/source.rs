//! Sources that are declared in Rust.

use std::sync::Arc;

use once_cell::sync::OnceCell;
use rowfold_core::Name;
use rowfold_core::collapse::Cells;
use rowfold_core::model::{Catalog, Expr, Projection, Query};

use super::declared::Declared;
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

/// What is made once for each source, on first use.
#[derive(Default)]
pub struct Statics {
    pub(super) catalog: OnceCell<Result<Arc<Catalog>>>,
    pub(super) query: OnceCell<Arc<Query>>,
    columns_only: OnceCell<Projection>,
    columns_and_prefetched: OnceCell<Projection>,
}

impl Statics {
    /// Nothing is made yet.
    pub const fn new() -> Self {
        Self {
            catalog: OnceCell::new(),
            query: OnceCell::new(),
            columns_only: OnceCell::new(),
            columns_and_prefetched: OnceCell::new(),
        }
    }
}

/// What a source reads as a shape.
pub(crate) fn columns_only<S: Source>() -> &'static Projection {
    S::statics()
        .columns_only
        .get_or_init(|| projection_of(S::COLUMNS))
}

/// What a source reads as a `Row`, which also holds what the query prefetches.
pub(super) fn columns_and_prefetched<S: Source>() -> &'static Projection {
    S::statics()
        .columns_and_prefetched
        .get_or_init(|| Projection {
            with_prefetched: true,
            ..projection_of(S::COLUMNS)
        })
}

fn projection_of(columns: &[&'static str]) -> Projection {
    let mut fields = vec![];
    for &name in columns {
        fields.push((Name::Static(name), Expr::column(Name::Static(name))));
    }
    Projection {
        fields,
        ..Projection::default()
    }
}
