//! Plans a query for an executor, reading the database's tables first if the query has no schema.

use rowfold_core::compile::Target;
use rowfold_core::model::{Catalog, Tables};
use rowfold_core::plan::{IndexStart, Plan};
use rowfold_core::structure::infer_sources;

use super::run::run;
use crate::database::Handle;
use crate::shape::flat_sink;
use crate::{ErrorKind, Field, Result, introspect};

/// Returns what `plan` makes, and the target that it was made for.
pub(crate) fn planned<T>(
    handle: &mut Handle<'_>,
    plan: impl Fn(&Target) -> Result<T>,
) -> Result<(T, Target)> {
    let mut target = handle.target()?;
    match plan(&target) {
        Err(error) if error.kind() == ErrorKind::NotLoaded => {}
        outcome => return Ok((outcome?, target)),
    }
    if let Some(tables) = handle.peek(|_, settings| settings.tables())? {
        target.tables = Tables::Read(tables);
        match plan(&target) {
            // The table or column may be newer than what was read.
            Err(error) if error.kind() == ErrorKind::UnknownName => {}
            outcome => return Ok((outcome?, target)),
        }
    }
    target.tables = Tables::Read(handle.read(true, |session| {
        let tables = Catalog::declared(infer_sources(&introspect::tables(session)?))?;
        session
            .settings
            .learnt()
            .into_iter()
            .for_each(|mut learnt| learnt.tables = Some(tables.clone()));
        Ok(tables)
    })?);
    Ok((plan(&target)?, target))
}

/// Plans a load, and plans it again if the database has an index that the first plan wished for.
pub(super) fn planned_load(
    handle: &mut Handle<'_>,
    plan: impl Fn(&Target) -> Result<Plan>,
) -> Result<(Plan, Target)> {
    let (first, mut target) = planned(handle, &plan)?;
    for index_start in &first.wished_indexes {
        if is_indexed(handle, index_start)? {
            target.indexed.push(index_start.clone());
        }
    }
    Ok((
        if target.indexed.is_empty() {
            first
        } else {
            plan(&target)?
        },
        target,
    ))
}

fn is_indexed(handle: &mut Handle<'_>, index_start: &IndexStart) -> Result<bool> {
    if let Some(known) =
        handle.peek(|_, settings| settings.learnt()?.indexed.get(index_start).copied())?
    {
        return Ok(known);
    }
    handle.read(false, |session| {
        let answer = introspect::leads_an_index(session, index_start)?;
        session
            .settings
            .learnt()
            .map(|mut learnt| learnt.indexed.insert(index_start.clone(), answer));
        Ok(answer)
    })
}

/// Runs a plan that gives one value.
pub(crate) fn scalar<T: Field>(
    handle: &mut Handle<'_>,
    plan: impl Fn(&Target) -> Result<Plan>,
) -> Result<T> {
    let (plan, _) = planned(handle, plan)?;
    let sink = |_: &_| flat_sink(|mut cells| T::read_next(&mut cells));
    let value = run(handle, &plan, sink, None, None)?.objects.into_first()?;
    value.ok_or_else(|| {
        rowfold_core::error!(Database, "the database returned no row for an aggregate")
    })
}
