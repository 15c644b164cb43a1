//! What declared sources and records have in common.

use std::sync::Arc;

use rowfold_core::collapse::Sink;
use rowfold_core::model::{Projection, Query};
use rowfold_core::plan::Layout;

use super::declared::Declared;
use super::record::Record;
use crate::Result;

/// What a resultset's rows are: a [`Source`](trait@crate::Source), or [`Record`] where the columns
/// are known only at run time.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no source",
    label = "add `#[derive(Source, Clone)]` to it"
)]
pub trait Entity: Clone + Send + Sync + 'static {
    /// What `find` takes.
    type Key;

    #[doc(hidden)]
    fn projection() -> Option<&'static Projection>;
    /// The one query for all rows of a declared source.
    #[doc(hidden)]
    fn all_rows() -> Option<&'static Arc<Query>>;
    /// A sink that finishes as a `Vec<Row<Self>>`.
    #[doc(hidden)]
    fn row_sink(layout: &Layout) -> Box<dyn Sink>;
    /// The declared sources that its relationships lead to, or none if they are read as records.
    #[doc(hidden)]
    fn declared_neighbours() -> Vec<Declared>;
    #[doc(hidden)]
    fn to_record(&self) -> Result<Record>;
    #[doc(hidden)]
    fn from_record(record: &Record) -> Result<Self>;
}

/// The key of a source that is known only at run time: any [`Params`](crate::Params).
#[derive(Debug)]
pub struct AnyKey(());
