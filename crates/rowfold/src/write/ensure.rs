//! Finds nested parents by their unique keys, and creates those that are missing.

use foldhash::HashMap;
use rowfold_core::model::{Hop, Query, SourceRef};
use rowfold_core::write::{Draft, OnDuplicate};

use super::drafts::{adopt, value_at};
use super::hooks::hooks_of;
use super::nested::Wanted;
use super::writing::Writing;
use crate::database::boxed;
use crate::{ErrorKind, Result, Value};

/// Parents, those with the same key made one.
#[derive(Default)]
struct Distinct<'s> {
    drafts: Vec<Draft<'s>>,
    /// For each parent that was given, the position of its draft.
    places: Vec<usize>,
}

impl<'s> Distinct<'s> {
    fn of(source: &SourceRef, parents: Vec<Draft<'s>>) -> Self {
        let mut distinct = Self::default();
        let mut seen = HashMap::default();
        for parent in parents {
            let next = distinct.drafts.len();
            let place = match parent.key(source) {
                Some((key, values)) => *seen.entry((key.name.clone(), values)).or_insert(next),
                None => next,
            };
            distinct.places.push(place);
            let Some(first) = distinct.drafts.get_mut(place) else {
                distinct.drafts.push(parent);
                continue;
            };
            let children = parent.nested.into_iter().filter(|nest| !nest.hop.to_parent);
            first.nested.extend(children);
        }
        distinct
    }

    /// For each parent that was given, the values that a join from its child refers to.
    fn keys(&self, source: &SourceRef, hop: &Hop) -> Vec<Vec<Value>> {
        let mut keys = Vec::with_capacity(self.places.len());
        for place in &self.places {
            let draft = &self.drafts[*place];
            let key = hop
                .on
                .iter()
                .map(|(_, far)| value_at(draft, source.position(far)));
            keys.push(key.collect());
        }
        keys
    }
}

impl Writing<'_, '_> {
    /// The key of each nested parent: found where it gives a whole unique key, and otherwise
    /// created.
    pub async fn ensure(
        self,
        source: &SourceRef,
        hop: &Hop,
        mut parents: Vec<Draft<'_>>,
    ) -> Result<Vec<Vec<Value>>> {
        self.complete_keys(source, &mut parents).await?;
        let mut distinct = Distinct::of(source, parents);
        let drafts = &mut distinct.drafts;
        let query = source.query_beyond(hop);
        let is_certain = boxed(|| self.adopt_existing(&query, source, hop, drafts)).await?;
        let new: Vec<usize> = (0..drafts.len())
            .filter(|at| !drafts[*at].is_stored)
            .collect();
        let are_created =
            is_certain && boxed(|| self.create_together(source, hop, drafts, &new)).await?;
        if !are_created {
            for at in new {
                boxed(|| self.ensure_one(&query, source, hop, &mut drafts[at])).await?;
            }
        }
        self.store_children(source, drafts).await?;
        Ok(distinct.keys(source, hop))
    }

    /// Stores the parents of rows that have no whole key without them.
    async fn complete_keys(self, source: &SourceRef, drafts: &mut [Draft<'_>]) -> Result<()> {
        let mut places = vec![];
        let mut keyless = vec![];
        for (place, draft) in drafts.iter_mut().enumerate() {
            if draft.key(source).is_none() {
                places.push(place);
                keyless.push(std::mem::take(draft));
            }
        }
        self.store_parents(source, &mut keyless).await?;
        for (place, draft) in places.into_iter().zip(keyless) {
            drafts[place] = draft;
        }
        Ok(())
    }

    /// Returns whether the rest are surely new, which they are not if a collation matched a key
    /// that is spelled otherwise.
    async fn adopt_existing(
        self,
        query: &Query,
        source: &SourceRef,
        hop: &Hop,
        drafts: &mut [Draft<'_>],
    ) -> Result<bool> {
        for draft in drafts.iter_mut().filter(|draft| draft.is_stored) {
            draft.is_stored = hop
                .on
                .iter()
                .all(|(_, far)| !draft.columns[source.position(far)].is_absent());
        }
        let mut is_certain = true;
        for key in &source.unique {
            let values = |draft: &Draft<'_>| {
                if draft.is_stored {
                    return None;
                }
                draft.whole(source, &key.columns)
            };
            let sought: Vec<_> = drafts.iter().filter_map(values).collect();
            if sought.is_empty() {
                continue;
            }
            let found = self.by_key(query, source, &key.columns, &sought).await?;
            let as_spelled = sought.iter().filter(|values| found.contains_key(*values));
            is_certain &= as_spelled.count() >= found.len();
            for draft in drafts.iter_mut() {
                if let Some(values) = values(draft)
                    && let Some(row) = found.get(&values)
                {
                    adopt(draft, row);
                }
            }
        }
        Ok(is_certain)
    }

    /// Returns false, having changed nothing, if the rows must be taken one by one.
    async fn create_together(
        self,
        source: &SourceRef,
        hop: &Hop,
        drafts: &mut [Draft<'_>],
        new: &[usize],
    ) -> Result<bool> {
        if hooks_of(source).is_none() {
            for at in new {
                if self.check_complete(source, &drafts[*at]).await.is_err() {
                    return Ok(false);
                }
            }
        }
        let mut rows: Vec<Draft<'_>> = new.iter().map(|at| drafts[*at].clone()).collect();
        let wanted = Wanted::KeyOf(hop);
        if rows.iter().any(|row| row.key(source).is_some()) {
            let outcome = self
                .attempt(async |writing| {
                    writing
                        .insert_with(source, &mut rows, wanted, OnDuplicate::Refuse)
                        .await
                })
                .await;
            match outcome {
                Ok(_) => {}
                Err(error) if error.kind() == ErrorKind::UniqueViolation => return Ok(false),
                Err(error) => return Err(error),
            }
        } else {
            self.insert(source, &mut rows, wanted).await?;
        }
        for (at, row) in new.iter().zip(rows) {
            drafts[*at] = row;
        }
        Ok(true)
    }

    async fn ensure_one(
        self,
        query: &Query,
        source: &SourceRef,
        hop: &Hop,
        draft: &mut Draft<'_>,
    ) -> Result<()> {
        if draft.key(source).is_none() {
            if hooks_of(source).is_none() {
                self.check_complete(source, draft).await?;
            }
            self.insert(source, std::slice::from_mut(draft), Wanted::KeyOf(hop))
                .await?;
            return Ok(());
        }
        let sought = boxed(|| self.identified(query, source, draft)).await?;
        if let Some(row) = self.single(&sought).await? {
            adopt(draft, &row);
            return Ok(());
        }
        boxed(|| self.create_unless_raced(&sought, source, draft, OnDuplicate::Refuse)).await
    }
}
