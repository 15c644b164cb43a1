//! What declared sources and records have in common.

use std::sync::Arc;

use rowfold_core::collapse::{Cells, Sink};
use rowfold_core::model::{Projection, Query};
use rowfold_core::plan::{Cell, Layout};

use super::source::source_ref;
use super::{Declared, Record, Source, all_rows, projection, sink};
use crate::Result;

/// What a resultset's rows are: a [`Source`], or [`Record`] where the columns are known only at run time.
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

impl Entity for Record {
    type Key = AnyKey;

    fn projection() -> Option<&'static Projection> {
        None
    }

    fn all_rows() -> Option<&'static Arc<Query>> {
        None
    }

    fn row_sink(layout: &Layout) -> Box<dyn Sink> {
        sink::keyed_sink::<Self>(layout)
    }

    fn declared_neighbours() -> Vec<Declared> {
        vec![]
    }

    fn to_record(&self) -> Result<Record> {
        Ok(self.clone())
    }

    fn from_record(record: &Record) -> Result<Self> {
        Ok(record.clone())
    }
}

#[diagnostic::do_not_recommend]
impl<S: Source> Entity for S {
    type Key = S::Key;

    fn projection() -> Option<&'static Projection> {
        Some(projection::<S>(true))
    }

    fn all_rows() -> Option<&'static Arc<Query>> {
        Some(all_rows::<S>())
    }

    fn row_sink(layout: &Layout) -> Box<dyn Sink> {
        sink::row_sink(layout, |mut cells| S::read(&mut cells), S::neighbours)
    }

    fn declared_neighbours() -> Vec<Declared> {
        S::neighbours()
    }

    fn to_record(&self) -> Result<Record> {
        Ok(Record::maker(&source_ref::<S>()?)(self.to_values()?))
    }

    fn from_record(record: &Record) -> Result<Self> {
        let columns = &source_ref::<S>()?.column_list;
        let values = columns
            .iter()
            .map(|column| record.column(column).cloned())
            .collect::<Result<Vec<_>>>()?;
        let cells: Vec<Cell> = columns
            .iter()
            .enumerate()
            .map(|(at, column)| Cell::of(at, column))
            .collect();
        S::read(&mut Cells::new(&values, &cells))
    }
}
