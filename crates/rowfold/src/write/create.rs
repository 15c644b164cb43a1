//! Creates one row, with the rows that are nested in it.

use std::sync::Arc;

use rowfold_core::compile::{self, Outline, Target};
use rowfold_core::model::{Origin, Query, SourceBody, SourceRef};
use rowfold_core::write::{Draft, Drafter, Feature, Fields, TableFacts, WriteKind};
use rowfold_core::{bail, error};

use super::atomicity::Atomicity;
use super::context::Context;
use super::drafts::row_maker;
use super::hooks::hooks_of;
use super::nested::{Wanted, point_to_stored_parents};
use super::receiver::Receiver;
use super::small_tree::SmallTree;
use super::writing::writing;
use crate::database::{Handle, boxed};
use crate::facts::are_asked_each_time;
use crate::load::planned;
use crate::{Error, ErrorKind, Result};

/// What new rows of a resultset are and inherit.
pub(super) async fn destination(
    handle: &mut Handle<'_>,
    query: &Query,
) -> Result<(Outline, Context)> {
    let outline = |target: &Target| {
        if let Origin::Related(parent, name) = &query.origin {
            let parent = compile::outline(parent, target)?;
            let relationship = parent.source.relationship(name)?;
            relationship.check_writable()?;
            if relationship.link.is_some() {
                bail!(
                    InvalidQuery,
                    "a row created through {name} would lack its link\n\
                     help: use `add_related` on a row"
                );
            }
        }
        compile::outline(query, target)
    };
    let (outline, target) = planned(handle, &outline).await?;
    Ok((outline, Context::new(target)))
}

/// A draft whose names and values are checked.
pub(super) fn drafted<'s>(
    drafter: &mut Drafter<'s>,
    outline: &'s Outline,
    mut fields: Fields,
    position: Option<usize>,
) -> Result<Draft<'s>> {
    fields.is_stored = false;
    drafter.draft(&outline.source, fields, &outline.equalities, position)
}

/// Refuses a row that is sure to be inserted, if it or a nested row lacks a value.
pub(super) async fn check_new(
    handle: &mut Handle<'_>,
    context: &Context,
    source: &SourceRef,
    draft: &Draft<'_>,
) -> Result<()> {
    context
        .check(handle, source, |may_fill| {
            draft.check_nested(source, may_fill)?;
            // A hook may supply what is missing.
            if hooks_of(source).is_none() {
                draft.check_complete(source, None, may_fill)?;
            }
            Ok(())
        })
        .await
}

pub(crate) async fn create(
    handle: &mut Handle<'_>,
    query: &Query,
    fields: Fields,
    receiver: &mut dyn Receiver,
) -> Result<()> {
    let (outline, context) = destination(handle, query).await?;
    let source = &outline.source;
    let mut drafter = Drafter::new(source, &context.target);
    let mut rows = [drafted(&mut drafter, &outline, fields, None)?];
    check_new(handle, &context, source, &rows[0]).await?;

    // A nested create that fails has always left the caller's transaction usable.
    let needs_savepoint = !rows[0].nested.is_empty() && handle.is_in_transaction()?;
    point_to_stored_parents(source, &mut rows[0], context.target.dialect)?;
    let tree = boxed(|| SmallTree::of(handle, &context, source, &rows[0])).await?;
    let is_one_statement =
        tree.is_some() || is_one_insert(handle, &context, source, &rows[0]).await?;
    let atomicity = if is_one_statement && !needs_savepoint {
        Atomicity::OneStatement
    } else {
        Atomicity::for_trees(handle, &context, source, &rows).await?
    };
    let outcome = writing(handle, &context, atomicity, async |writing| {
        if let Some(tree) = &tree {
            boxed(|| writing.insert_small_tree(tree, source, &mut rows[0])).await?;
        } else {
            writing
                .insert(source, &mut rows, Wanted::Everything)
                .await?;
        }
        receiver.receive(&row_maker(source)(&rows[0]))
    })
    .await;
    match outcome {
        Err(error)
            if error.kind() == ErrorKind::TypeMismatch && atomicity == Atomicity::OneStatement =>
        {
            Err(stored_but_unreadable(source, error))
        }
        outcome => outcome,
    }
}

/// Whether one `INSERT … RETURNING` stores the row and returns it as it stays, with nothing left
/// that could fail.
async fn is_one_insert(
    handle: &mut Handle<'_>,
    context: &Context,
    source: &SourceRef,
    row: &Draft<'_>,
) -> Result<bool> {
    let dialect = context.target.dialect;
    if hooks_of(source).is_some() || !row.nested.is_empty() || !dialect.capabilities().returning {
        return Ok(false);
    }
    // MariaDB returns the row as its triggers leave it, so a plain insert need not pay for the
    // question.
    let is_table = matches!(source.body(), SourceBody::Table);
    if is_table
        && are_asked_each_time(handle)?
        && TableFacts::default().stores_readable_row(source, &row.columns, dialect)
    {
        context.assume(source, Arc::default());
    }
    let facts = context.facts(handle, source).await?;
    let is_plain = !facts.may_alter(WriteKind::Insert) && !facts.has(Feature::StopsHalfway);
    Ok(is_plain && facts.stores_readable_row(source, &row.columns, dialect))
}

/// The catalog foretold a row that can be read, and the statement can no longer be undone.
fn stored_but_unreadable(source: &SourceRef, cause: Error) -> Error {
    error!(
        OutcomeUnknown,
        "the new row of {} was sent, but cannot be read back: {cause}",
        source.name()
    )
    .caused_by(cause)
}
