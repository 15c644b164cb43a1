//! The resultset: an immutable description of rows. Building and running are separate files.

// Rustdoc lists methods in the order of these modules.
mod refine;

mod read;

mod column;
mod combine;
mod finder;
mod free_form;
mod pager;
mod related;
mod tuples;

use std::sync::{Arc, Mutex};

pub use column::Column;
pub use free_form::{Join, raw_select, table};
pub use pager::Pager;
use rowfold_core::model::Query;
pub use tuples::Tuple;
#[cfg(feature = "tokio")]
pub(crate) use {column::aggregate_named, related::Prefetch};

use crate::row::all_rows;
use crate::{Record, Row, Source};

/// Rows of source `S`, described and not yet read.
///
/// A resultset holds no connection, is cheap to clone, and can go to other threads. Each refining
/// method returns a new one; a mistake in it is reported by the final call, before any SQL runs.
/// For methods of your own, write a trait:
///
/// ```
/// use rowfold::{ResultSet, Source};
///
/// #[derive(Source, Clone)]
/// struct Album {
///     #[column(primary_key)]
///     id: i64,
///     year: Option<i32>,
/// }
///
/// trait Albums {
///     fn recent(self) -> Self;
/// }
///
/// impl Albums for ResultSet<Album> {
///     fn recent(self) -> Self {
///         self.search(Album::YEAR.gt(2000)).order_by(Album::YEAR.desc())
///     }
/// }
///
/// let sql = Album::resultset().recent().to_sql(rowfold::Dialect::Postgres)?;
/// assert_eq!(
///     sql[0].text(),
///     r#"SELECT "me"."id", "me"."year" FROM "album" "me" WHERE "me"."year" > $1 ORDER BY "me"."year" DESC, "me"."id" DESC"#
/// );
/// # Ok::<(), rowfold::Error>(())
/// ```
#[must_use = "a resultset does nothing until a final call, and refining returns a new one"]
pub struct ResultSet<S = Record> {
    pub(crate) query: Arc<Query>,
    /// Shared by clones, and left behind on refining.
    cache: Option<Cache<S>>,
    /// How many rows one load may read, under a policy.
    pub(crate) most_rows: Option<u64>,
}

type Cache<S> = Arc<Mutex<Option<Vec<Row<S>>>>>;

impl<S> ResultSet<S> {
    pub(crate) fn of(query: impl Into<Arc<Query>>) -> Self {
        let query = query.into();
        Self {
            cache: (query.cache == Some(true)).then(Cache::default),
            query,
            most_rows: None,
        }
    }

    /// A resultset that names no source, for the attributes that a declaration starts each
    /// resultset with.
    ///
    /// It is what [`SourceDef::default_attributes`](crate::SourceDef::default_attributes) takes.
    pub fn scope() -> Self {
        Self::of(Query::default())
    }

    pub(crate) fn moved<T>(self, change: impl FnOnce(Arc<Query>) -> Arc<Query>) -> ResultSet<T> {
        ResultSet {
            most_rows: self.most_rows,
            ..ResultSet::of(change(self.query))
        }
    }

    pub(crate) fn refined(self, refine: impl FnOnce(&mut Query)) -> Self {
        self.moved(|mut query| {
            refine(Arc::make_mut(&mut query));
            query
        })
    }
}

impl<S: Source> ResultSet<S> {
    /// All rows of the source: `S::resultset()`, for generic code.
    #[inline]
    pub fn new() -> Self {
        Self::of(all_rows::<S>().clone())
    }
}

impl<S: Source> Default for ResultSet<S> {
    fn default() -> Self {
        Self::new()
    }
}

impl<S> Clone for ResultSet<S> {
    fn clone(&self) -> Self {
        Self {
            query: self.query.clone(),
            cache: self.cache.clone(),
            most_rows: self.most_rows,
        }
    }
}

impl<S> std::fmt::Debug for ResultSet<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "ResultSet<{}>", std::any::type_name::<S>())
    }
}

impl<S> From<ResultSet<S>> for Query {
    fn from(resultset: ResultSet<S>) -> Self {
        Arc::unwrap_or_clone(resultset.query)
    }
}
