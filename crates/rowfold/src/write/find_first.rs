//! The writes that search for their row first.

use rowfold_core::model::{Query, SourceRef};
use rowfold_core::write::{Draft, Drafter, Fields, OnDuplicate};

use super::atomicity::Atomicity;
use super::create::{destination, drafted};
use super::drafts::row_maker;
use super::receiver::Receiver;
use super::restarts::Restarts;
use super::writing::{Writing, writing};
use crate::database::{Handle, boxed};
use crate::load::Load;
use crate::{Result, Row};

/// A call that searches for its row first.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Search {
    FindOrNew,
    FindOrCreate,
    UpdateOrNew,
    UpdateOrCreate,
}

impl Search {
    fn updates(self) -> bool {
        matches!(self, Self::UpdateOrNew | Self::UpdateOrCreate)
    }

    fn creates(self) -> bool {
        matches!(self, Self::FindOrCreate | Self::UpdateOrCreate)
    }
}

/// Returns whether there is a row, which is then the last that `receiver` was given.
pub(crate) async fn find_first(
    handle: &mut Handle<'_>,
    query: &Query,
    fields: Fields,
    search: Search,
    receiver: &mut dyn Receiver,
) -> Result<bool> {
    let (outline, context) = destination(handle, query).await?;
    let source = &outline.source;
    let mut drafter = Drafter::new(source, &context.target);
    let draft = drafted(&mut drafter, &outline, fields, None)?;
    context
        .check(handle, source, |may_fill| {
            draft.check_nested(source, may_fill)
        })
        .await?;
    if !search.updates() && !has_nested_parent(&draft) {
        let found = writing(handle, &context, Atomicity::OneStatement, async |writing| {
            let sought = writing.identified(query, source, &draft).await?;
            writing.single(&sought).await
        })
        .await?;
        if found.is_some() || !search.creates() {
            return hand_over(found, receiver);
        }
    }

    let atomicity = Atomicity::for_search(handle, &context, source).await?;
    let mut restarts = Restarts::of(handle, query)?;
    loop {
        let outcome = writing(handle, &context, atomicity, async |writing| {
            let row =
                boxed(|| writing.search_and_write(query, source, draft.clone(), search)).await?;
            hand_over(row, receiver)
        })
        .await;
        if !restarts.follow(&outcome).await {
            return outcome;
        }
    }
}

fn hand_over(row: Option<Row>, receiver: &mut dyn Receiver) -> Result<bool> {
    let Some(row) = row else {
        return Ok(false);
    };
    receiver.receive(&row)?;
    Ok(true)
}

/// A nested parent may be part of the key, so it must be there before the search.
fn has_nested_parent(draft: &Draft<'_>) -> bool {
    draft.nested.iter().any(|nest| nest.hop.to_parent)
}

impl Writing<'_, '_> {
    async fn search_and_write(
        self,
        query: &Query,
        source: &SourceRef,
        mut draft: Draft<'_>,
        search: Search,
    ) -> Result<Option<Row>> {
        if has_nested_parent(&draft) && search != Search::UpdateOrCreate {
            // Parents that were created only to search with are undone.
            let mut found = None;
            self.trial(async |writing| {
                let sought = writing.sought(query, source, &mut draft.clone()).await?;
                found = writing.single(&sought).await?;
                Ok(None::<()>)
            })
            .await?;
            let writes = if found.is_some() {
                search.updates()
            } else {
                search.creates()
            };
            if !writes {
                return Ok(found);
            }
        }
        let sought = self.sought(query, source, &mut draft).await?;
        if search == Search::UpdateOrNew && self.single(&sought).await?.is_none() {
            return Ok(None);
        }
        if search.updates() {
            return self
                .update_or_create(&sought, source, draft)
                .await
                .map(Some);
        }
        self.create_unless_raced(&sought, source, &mut draft, OnDuplicate::Refuse)
            .await?;
        Ok(Some(row_maker(source)(&draft)))
    }

    /// Stores the draft's parents, and returns the search for its row.
    async fn sought(
        self,
        query: &Query,
        source: &SourceRef,
        draft: &mut Draft<'_>,
    ) -> Result<Load> {
        self.store_parents(source, std::slice::from_mut(draft))
            .await?;
        self.identified(query, source, draft).await
    }
}
