//! Plans a query for an executor, reading the database's tables first if the query has no schema.

use std::sync::Arc;

use rowfold_core::compile::Target;
use rowfold_core::model::{Catalog, Tables};
use rowfold_core::plan::{IndexStart, Plan};
use rowfold_core::structure::{Naming, infer_sources};

use crate::database::{Handle, Server, Session, boxed};
use crate::{ErrorKind, Result, introspect};

/// Returns what `plan` makes, and the target that it was made for.
pub(crate) async fn planned<T>(
    handle: &mut Handle<'_>,
    plan: &dyn Fn(&Target) -> Result<T>,
) -> Result<(T, Target)> {
    let mut target = handle.target()?;
    match plan(&target) {
        Err(error) if Tables::are_needed_by(&error) => {}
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
    let tables = boxed(|| handle.read(Server::Primary, read_tables)).await?;
    target.tables = Tables::Read(tables);
    Ok((plan(&target)?, target))
}

async fn read_tables(session: &mut Session<'_>) -> Result<Arc<Catalog>> {
    let tables = introspect::tables(session).await?;
    let catalog = Catalog::declared(infer_sources(&tables, Naming::Literal))?;
    if let Some(mut learnt) = session.settings.learnt() {
        learnt.tables = Some(catalog.clone());
    }
    Ok(catalog)
}

/// Plans a load, and plans it again if the database has an index that the plan wished for.
pub(super) async fn planned_load(
    handle: &mut Handle<'_>,
    plan: &dyn Fn(&Target) -> Result<Plan>,
) -> Result<(Plan, Target)> {
    let (mut newest, mut target) = planned(handle, plan).await?;
    let mut lacking = vec![];
    loop {
        let known = target.indexed.len();
        for index_start in &newest.wished_indexes {
            if lacking.contains(index_start) {
                continue;
            }
            if is_indexed(handle, index_start).await? {
                target.indexed.push(index_start.clone());
            } else {
                lacking.push(index_start.clone());
            }
        }
        if target.indexed.len() == known {
            return Ok((newest, target));
        }
        newest = plan(&target)?;
    }
}

pub(super) async fn is_indexed(handle: &mut Handle<'_>, index_start: &IndexStart) -> Result<bool> {
    let known = handle.peek(|_, settings| settings.learnt()?.indexed.get(index_start).copied())?;
    if let Some(answer) = known {
        return Ok(answer);
    }
    let ask = async |session: &mut Session<'_>| {
        let answer = introspect::leads_an_index(session, index_start).await?;
        if let Some(mut learnt) = session.settings.learnt() {
            learnt.indexed.insert(index_start.clone(), answer);
        }
        Ok(answer)
    };
    boxed(|| handle.read(Server::Any, ask)).await
}
