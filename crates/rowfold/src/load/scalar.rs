//! Loads of one value, such as a count.

use rowfold_core::compile::{self, Target};
use rowfold_core::error;
use rowfold_core::model::Expr;
use rowfold_core::plan::Plan;

use super::planning::planned;
use super::run::Run;
use crate::database::Handle;
use crate::shape::flat_sink;
use crate::{Field, Result};

/// The value of a subquery: an existence test or an aggregate.
pub(crate) async fn compute<T: Field>(handle: &mut Handle<'_>, expr: &Expr) -> Result<T> {
    scalar(handle, &|target| compile::value(expr, target)).await
}

pub(super) async fn scalar<T: Field>(
    handle: &mut Handle<'_>,
    plan: &dyn Fn(&Target) -> Result<Plan>,
) -> Result<T> {
    let (plan, _) = planned(handle, plan).await?;
    let sink = |_: &_| flat_sink(|mut cells| T::read_next(&mut cells));
    let loaded = Run::new(&plan, sink).on(handle).await?;
    let value = loaded.objects.into_vec()?.pop();
    value.ok_or_else(|| error!(Database, "the database returned no row for an aggregate"))
}
