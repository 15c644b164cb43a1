//! A query together with the type that its results are read as.

use std::marker::PhantomData;
use std::ops::ControlFlow;
use std::sync::Arc;

use rowfold_core::collapse::Collapsed;
use rowfold_core::compile::{self, Reading, Take, Target};
use rowfold_core::model::{Expr, Projection, Query, SharedColumn};
use rowfold_core::plan::Plan;
use rowfold_core::{bail, error};

use super::run::{Budget, MakeSink, run};
use super::{Iter, planned_load, scalar};
use crate::database::Handle;
use crate::{Entity, Error, ErrorKind, Executor, Record, Result, Row};

/// A resultset with the type `T` that each result is read as. It has the final calls that read, and no others.
///
/// [`ResultSet::shape`](crate::ResultSet::shape) and [`ResultSet::tuples`](crate::ResultSet::tuples) make one, and a
/// resultset's own `all`, `first` and so on are those of a `Loader<Row<S>>`.
#[must_use = "nothing is loaded until a final call such as `all`"]
pub struct Loader<T> {
    pub(crate) query: Arc<Query>,
    pub(super) reads: Reads,
    pub(super) sink: MakeSink,
    /// How many rows one load may read, nested ones included.
    pub(super) most_rows: Option<u64>,
    result: PhantomData<fn() -> T>,
}

/// What is read of each result.
#[derive(Clone)]
pub(crate) enum Reads {
    Selection,
    Shape(&'static Projection),
    Fields(Arc<Projection>),
    Value(Arc<Expr>),
}

impl<S: Entity> Loader<Row<S>> {
    pub(crate) fn of_rows(mut query: Arc<Query>) -> Self {
        let projection = S::projection();
        if projection.is_some() && query.has_selection() {
            let advice = "load a shape, `tuples` or `records`";
            Arc::make_mut(&mut query).fail(error!(
                InvalidQuery,
                "a struct needs all its columns, and `select` picks some; {advice}"
            ));
        }
        Self::new(
            query,
            projection.map_or(Reads::Selection, Reads::Shape),
            S::row_sink,
        )
    }
}

impl Loader<Row> {
    /// Reads these columns of each row, and nothing that the query selects or prefetches.
    pub(crate) fn of_columns(query: Arc<Query>, columns: &[SharedColumn]) -> Self {
        Self::new(query, Reads::columns(columns, false), Record::row_sink)
    }
}

impl Reads {
    pub fn columns(columns: &[SharedColumn], with_prefetched: bool) -> Self {
        let fields = columns
            .iter()
            .map(|column| (column.name().into(), Expr::column(column.name().into())))
            .collect();
        Self::Fields(Arc::new(Projection {
            fields,
            nested: vec![],
            with_prefetched,
        }))
    }
}

impl<T> Loader<T> {
    pub(crate) fn new(query: Arc<Query>, reads: Reads, sink: MakeSink) -> Self {
        Self {
            query,
            reads,
            sink,
            most_rows: None,
            result: PhantomData,
        }
    }

    /// The same loader under a policy's cap, if there is one.
    pub(crate) fn capped(self, most_rows: Option<u64>) -> Self {
        Self { most_rows, ..self }
    }

    pub(super) fn budget(&self) -> Option<Budget> {
        self.most_rows.map(|most| Budget { most, used: 0 })
    }

    pub(super) fn reading(&self) -> Reading<'_> {
        match &self.reads {
            Reads::Selection => Reading::Selection,
            Reads::Shape(projection) => Reading::Projection(projection),
            Reads::Fields(projection) => Reading::Projection(projection),
            Reads::Value(expr) => Reading::Value(expr),
        }
    }

    pub(super) fn plan(&self, take: &Take, target: &Target) -> Result<Plan> {
        compile::rows(&self.query, self.reading(), take.clone(), target)
    }

    pub(crate) fn refined(&self, refine: impl FnOnce(&mut Query)) -> Self {
        let mut loader = self.clone();
        refine(Arc::make_mut(&mut loader.query));
        loader
    }
}

impl<T: 'static> Loader<T> {
    pub(super) fn take(&self, handle: &mut Handle<'_>, take: &Take) -> Result<(Collapsed, Plan)> {
        let (plan, _) = planned_load(handle, |target| self.plan(take, target))?;
        handle.watch_for_repeats(&self.query);
        let mut budget = self.budget();
        match run(handle, &plan, self.sink, budget.as_mut(), None) {
            Ok(loaded) => Ok((loaded, plan)),
            Err(error) => Err(self.with_row_named(handle, take, error)),
        }
    }

    /// Where a value could not be read and its row's key was not selected, loads once more with keys to name that row.
    #[cold]
    pub(super) fn with_row_named(
        &self,
        handle: &mut Handle<'_>,
        take: &Take,
        error: Error,
    ) -> Error {
        if error.kind() != ErrorKind::TypeMismatch || error.names_key() || self.query.lock.is_some()
        {
            return error;
        }
        let with_keys = planned_load(handle, |target| {
            self.plan(
                take,
                &Target {
                    reads_keys: true,
                    ..target.clone()
                },
            )
        });
        let outcome = with_keys
            .and_then(|(plan, _)| run(handle, &plan, self.sink, self.budget().as_mut(), None));
        match outcome {
            Err(named) if named.names_key() => named,
            _ => error,
        }
    }

    /// All results.
    pub fn all(&self, db: impl Executor) -> Result<Vec<T>> {
        self.take(&mut db.handle()?, &Take::All)?
            .0
            .objects
            .into_vec()
    }

    /// The first result.
    pub fn first(&self, db: impl Executor) -> Result<Option<T>> {
        self.take(&mut db.handle()?, &Take::First)?
            .0
            .objects
            .into_first()
    }

    /// The only result. Several are an error.
    pub fn single(&self, db: impl Executor) -> Result<Option<T>> {
        let (found, plan) = self.take(&mut db.handle()?, &Take::Single)?;
        if found.objects.count() > 1 {
            let source = plan.statements[0]
                .layout
                .source
                .as_ref()
                .map_or("the resultset".into(), |s| s.name().to_string());
            bail!(
                TooManyRows,
                "several rows of {source} match, where at most one was expected; narrow the search, or use `first`"
            );
        }
        found.objects.into_first()
    }

    /// The length of [`all`](Self::all), without loading the results.
    pub fn count(&self, db: impl Executor) -> Result<u64> {
        self.counted(&mut db.handle()?, true)
    }

    pub(crate) fn counted(&self, handle: &mut Handle<'_>, is_limited: bool) -> Result<u64> {
        scalar(handle, |target| {
            compile::count(&self.query, self.reading(), is_limited, target)
        })
        .map(i64::unsigned_abs)
    }

    /// The results one by one, read in parts so that memory stays bounded. Without an order they come by key.
    ///
    /// On a pool or a connection, all parts read one snapshot, and the iterator holds the connection until it is
    /// dropped. Given a [`Database`](crate::Database) by value it borrows nothing. In a transaction, the transaction
    /// can be used between results.
    pub fn iter<'a>(&self, db: impl Executor + 'a) -> Result<Iter<'a, T>> {
        Iter::start(self.clone(), db.handle()?)
    }

    /// Calls `each` with the results of [`iter`](Self::iter), until it breaks or fails.
    #[doc(alias = "for_rows")]
    pub fn for_each<E: From<Error>>(
        &self,
        db: impl Executor,
        mut each: impl FnMut(T) -> Result<ControlFlow<()>, E>,
    ) -> Result<(), E> {
        for result in self.iter(db)? {
            if each(result?)?.is_break() {
                break;
            }
        }
        Ok(())
    }
}

impl<T> Clone for Loader<T> {
    fn clone(&self) -> Self {
        Self {
            query: self.query.clone(),
            reads: self.reads.clone(),
            ..*self
        }
    }
}

impl<T> std::fmt::Debug for Loader<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "Loader<{}>", std::any::type_name::<T>())
    }
}
