//! A load whose results have no Rust type yet, so that the engine is compiled only once.

use std::sync::Arc;

use rowfold_core::bail;
use rowfold_core::collapse::{Collapsed, Objects};
use rowfold_core::compile::{self, Counted, Reading, Take, Target};
use rowfold_core::model::{Expr, Projection, Query, SharedColumn};
use rowfold_core::plan::Plan;

use super::kept_plans::Ready;
use super::planning::planned_load;
use super::run::{Budget, MakeSink, Run};
use super::scalar::scalar;
use crate::database::{Handle, boxed};
use crate::{Entity, Error, ErrorKind, Record, Result};

/// A query, what is read of it, and what makes objects of that.
#[derive(Clone)]
pub(crate) struct Load {
    pub query: Arc<Query>,
    pub reads: Reads,
    pub sink: MakeSink,
    /// How many rows one load may read, nested ones included.
    pub most_rows: Option<u64>,
}

/// What is read of each result.
#[derive(Clone)]
pub(crate) enum Reads {
    Selection,
    Shape(&'static Projection),
    Fields(Arc<Projection>),
    Value(Arc<Expr>),
}

/// What a load gave.
pub(super) struct Taken {
    pub loaded: Collapsed,
    /// The results of all pages, if they were counted.
    pub total: u64,
    pub plan: Arc<Plan>,
}

impl Reads {
    /// These columns, and nothing that the query selects or prefetches.
    pub fn columns(columns: &[SharedColumn]) -> Self {
        Self::Fields(Arc::new(projection_of(columns)))
    }

    pub fn columns_and_prefetched(columns: &[SharedColumn]) -> Self {
        Self::Fields(Arc::new(Projection {
            with_prefetched: true,
            ..projection_of(columns)
        }))
    }
}

fn projection_of(columns: &[SharedColumn]) -> Projection {
    let field = |column: &SharedColumn| (column.name().into(), Expr::column(column.name().into()));
    Projection {
        fields: columns.iter().map(field).collect(),
        ..Projection::default()
    }
}

impl Load {
    /// Reads these columns of each row as a record.
    pub fn of_columns(query: Query, columns: &[SharedColumn]) -> Self {
        Self {
            query: Arc::new(query),
            reads: Reads::columns(columns),
            sink: Record::row_sink,
            most_rows: None,
        }
    }

    pub(super) fn budget(&self) -> Option<Budget> {
        self.most_rows.map(Budget::new)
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

    pub fn refined(&self, refine: impl FnOnce(&mut Query)) -> Self {
        let mut load = self.clone();
        refine(Arc::make_mut(&mut load.query));
        load
    }

    pub async fn all(&self, handle: &mut Handle<'_>) -> Result<Objects> {
        let taken = self.take(handle, &Take::All).await?;
        Ok(taken.loaded.objects)
    }

    /// All results, and how many there are on all pages.
    pub async fn all_with_total(&self, handle: &mut Handle<'_>) -> Result<(Objects, u64)> {
        let taken = self.take(handle, &Take::AllWithTotal).await?;
        Ok((taken.loaded.objects, taken.total))
    }

    pub async fn first(&self, handle: &mut Handle<'_>) -> Result<Objects> {
        let taken = self.take(handle, &Take::First).await?;
        Ok(taken.loaded.objects)
    }

    /// At most one result. Several are an error.
    pub async fn single(&self, handle: &mut Handle<'_>) -> Result<Objects> {
        let Taken { loaded, plan, .. } = self.take(handle, &Take::Single).await?;
        if loaded.objects.count() > 1 {
            let source = match &plan.statements[0].layout.source {
                Some(source) => source.name().to_string(),
                None => "the resultset".into(),
            };
            bail!(
                TooManyRows,
                "expected at most one row of {source}, found several\n\
                 help: narrow the search, or use `first`"
            );
        }
        Ok(loaded.objects)
    }

    pub async fn count(&self, handle: &mut Handle<'_>, counted: Counted) -> Result<u64> {
        let plan = |target: &Target| compile::count(&self.query, self.reading(), counted, target);
        let count: i64 = scalar(handle, &plan).await?;
        Ok(count.unsigned_abs())
    }

    pub(super) async fn take(&self, handle: &mut Handle<'_>, take: &Take) -> Result<Taken> {
        let Ready { plan, arguments } = self.ready_plan(handle, take).await?;
        handle.watch_for_repeats(&self.query);
        let mut run = self.run(&plan);
        run.arguments = &arguments;
        match run.on(handle).await {
            Ok(loaded) => Ok(Taken {
                loaded,
                total: run.total,
                plan,
            }),
            Err(error) => Err(boxed(|| self.with_row_named(handle, take, error)).await),
        }
    }

    fn run<'p>(&self, plan: &'p Plan) -> Run<'p> {
        let mut run = Run::new(plan, self.sink);
        run.budget = self.budget();
        run
    }

    /// Where a value could not be read and its row's key was not selected, loads once more with
    /// keys to name that row.
    pub(super) async fn with_row_named(
        &self,
        handle: &mut Handle<'_>,
        take: &Take,
        error: Error,
    ) -> Error {
        let lacks_key = error.kind() == ErrorKind::TypeMismatch && !error.names_key();
        if !lacks_key || self.query.lock.is_some() {
            return error;
        }
        let with_keys = |target: &Target| {
            let target = Target {
                reads_keys: true,
                ..target.clone()
            };
            self.plan(take, &target)
        };
        let Ok((plan, _)) = planned_load(handle, &with_keys).await else {
            return error;
        };
        match self.run(&plan).on(handle).await {
            Err(named) if named.names_key() => named,
            Ok(_) | Err(_) => error,
        }
    }
}
