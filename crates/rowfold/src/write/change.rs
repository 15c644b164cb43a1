//! Updates or deletes all rows of a query.

use rowfold_core::compile::{self, Counted};
use rowfold_core::model::{Query, SourceRef};
use rowfold_core::write::{Drafter, Feature, Fields};

use super::atomicity::Atomicity;
use super::context::Context;
use super::writing::{whole_rows, writing};
use crate::Result;
use crate::database::Handle;
use crate::facts::are_asked_each_time;
use crate::load::planned;

/// What is done to the rows: in one statement, or to each through its hooks.
pub(crate) enum Change {
    Update(Fields),
    Delete,
    UpdateEach(Fields),
    DeleteEach,
}

/// Returns how many rows there were. `on_start` is called once the write is about to begin.
pub(crate) async fn change(
    handle: &mut Handle<'_>,
    query: &Query,
    change: Change,
    on_start: &dyn Fn(),
) -> Result<u64> {
    let (outline, target) = planned(handle, &|target| compile::outline(query, target)).await?;
    let source = &outline.source;
    source.check_writable()?;
    let context = Context::new(target);
    match change {
        Change::Update(fields) if fields.is_empty_patch() => {
            let rows = whole_rows(query.clone(), source);
            writing(handle, &context, Atomicity::OneStatement, async |writing| {
                rows.count(&mut writing.tx.as_handle(), Counted::WithinLimit)
                    .await
            })
            .await
        }
        Change::Update(fields) => {
            let atomicity = for_one_statement(handle, &context, source).await?;
            on_start();
            writing(handle, &context, atomicity, async |writing| {
                let assignments = writing.assignments(source, query, fields).await?;
                writing.assume_plain_if_costly(source)?;
                writing.update(source, query, assignments).await
            })
            .await
        }
        Change::Delete => {
            let atomicity = for_one_statement(handle, &context, source).await?;
            on_start();
            writing(handle, &context, atomicity, async |writing| {
                writing.assume_plain_if_costly(source)?;
                writing.delete(source, query).await
            })
            .await
        }
        Change::UpdateEach(fields) => {
            let draft = Drafter::new(source, &context.target).draft(source, fields, &[], None)?;
            let atomicity = Atomicity::for_search(handle, &context, source).await?;
            on_start();
            writing(handle, &context, atomicity, async |writing| {
                writing.update_each(query, source, &draft).await
            })
            .await
        }
        Change::DeleteEach => {
            let atomicity = Atomicity::for_search(handle, &context, source).await?;
            on_start();
            writing(handle, &context, atomicity, async |writing| {
                writing.delete_each(query, source).await
            })
            .await
        }
    }
}

/// One statement needs a transaction only on a table where it may stop halfway.
async fn for_one_statement(
    handle: &mut Handle<'_>,
    context: &Context,
    source: &SourceRef,
) -> Result<Atomicity> {
    if are_asked_each_time(handle)? {
        return Ok(Atomicity::OneStatement);
    }
    if context
        .facts(handle, source)
        .await?
        .has(Feature::StopsHalfway)
    {
        return Ok(Atomicity::Transaction);
    }
    Ok(Atomicity::OneStatement)
}
