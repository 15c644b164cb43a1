//! Saves a tree a level at a time: its rows are updated by their keys or added, and on request those
//! that it leaves out are removed.

use foldhash::{HashMap, HashSet};
use rowfold_core::find::among;
use rowfold_core::model::{Hop, Query, SharedColumn, SourceRef};
use rowfold_core::write::{Assigned, Draft, Drafter, Fields, MissingChildren};

use super::atomicity::Atomicity;
use super::create::{check_new, destination, drafted};
use super::delete_row::{Reached, cascades};
use super::drafts::{adopt, identity_columns, identity_values, row_maker, values_in};
use super::hooks::hooks_of;
use super::nested::{Level, Side, Wanted, drop_repeated_links, take_levels};
use super::receiver::Receiver;
use super::save_matching::Matched;
use super::upsert::{Found, suits_batches};
use super::writing::{Writing, whole_rows, writing};
use crate::database::{Handle, boxed};
use crate::{Result, Row, Value};

pub(crate) async fn save(
    handle: &mut Handle<'_>,
    query: &Query,
    fields: Fields,
    missing: MissingChildren,
    receiver: &mut dyn Receiver,
) -> Result<()> {
    let (outline, context) = destination(handle, query).await?;
    let source = &outline.source;
    let mut drafter = Drafter::new(source, &context.target);
    drafter.keeps_empty_lists = true;
    let mut draft = drafted(&mut drafter, &outline, fields, None)?;

    let atomicity = Atomicity::for_search(handle, &context, source).await?;
    writing(handle, &context, atomicity, async |writing| {
        writing
            .store_parents(source, std::slice::from_mut(&mut draft))
            .await?;
        let nested = std::mem::take(&mut draft.nested);
        let mut row = boxed(|| writing.save_root(query, source, draft)).await?;

        let mut root = Draft::default();
        adopt(&mut root, &row);
        root.nested = nested;
        let side_effects = context.side_effects();
        boxed(|| writing.save_children(source, vec![root], missing)).await?;
        if context.side_effects() != side_effects
            && let Some(mut current) = writing.current(source, &row.identity()?).await?
        {
            current.is_new = row.is_new;
            row = current;
        }
        receiver.receive(&row)
    })
    .await
}

impl Writing<'_, '_> {
    /// Its lock keeps two callers from saving one tree at once.
    async fn save_root(
        self,
        query: &Query,
        source: &SourceRef,
        mut draft: Draft<'_>,
    ) -> Result<Row> {
        let mut by_key = query.clone();
        let first_key = draft.key(source).map(|(key, _)| key.name.clone());
        by_key.key = by_key.key.or(first_key);
        if by_key.key.is_some() {
            let sought = self.identified(&by_key, source, &draft).await?;
            return self.update_or_create(&sought, source, draft).await;
        }
        check_new(&mut self.tx.as_handle(), self.context, source, &draft).await?;
        self.insert(source, std::slice::from_mut(&mut draft), Wanted::Everything)
            .await?;
        Ok(row_maker(source)(&draft))
    }

    /// `parents` are stored, and hold all their values.
    async fn save_children(
        self,
        source: &SourceRef,
        mut parents: Vec<Draft<'_>>,
        missing: MissingChildren,
    ) -> Result<()> {
        for mut level in take_levels(&mut parents, Side::Children) {
            let far = source.across(level.hop);
            // A row that was read is saved as its values are.
            for child in &mut level.rows {
                forget_reading(&far, child);
            }
            level.point_to_holders(source, &far, &parents, self.target.dialect)?;
            self.store_parents(&far, &mut level.rows).await?;
            let onward = level.onward;
            if onward.is_some() {
                drop_repeated_links(&mut level.rows);
            }

            let stored = self.stored_children(source, &level, &parents).await?;
            let hop = level.hop;
            let mut matched = Matched::of(&far, level, stored)?;
            // Rows go first, since others may take their unique values.
            if missing == MissingChildren::Remove {
                boxed(|| self.remove_missing(&far, hop, onward, &mut matched)).await?;
            }
            let updated = boxed(|| self.update_matched(&far, matched.pairs)).await?;
            for child in &matched.new {
                check_new(&mut self.tx.as_handle(), self.context, &far, child).await?;
            }
            self.insert(&far, &mut matched.new, Wanted::Nothing).await?;
            boxed(|| self.save_children(&far, updated, missing)).await?;
        }
        Ok(())
    }

    async fn stored_children(
        self,
        source: &SourceRef,
        level: &Level<'_>,
        parents: &[Draft<'_>],
    ) -> Result<Vec<Row>> {
        let (near, far): (Vec<SharedColumn>, Vec<SharedColumn>) =
            level.hop.on.iter().cloned().unzip();
        let keys = level
            .owners
            .iter()
            .filter_map(|owner| parents[*owner].whole(source, &near));
        let children = source.across(level.hop);
        let mut query = children.query_beyond(level.hop);
        query.search(among(&far, keys));
        query.lock = self.lock_to_see_newest();
        self.all(&whole_rows(query, &children)).await
    }

    async fn remove_missing(
        self,
        source: &SourceRef,
        hop: &Hop,
        onward: Option<&Hop>,
        matched: &mut Matched<'_>,
    ) -> Result<()> {
        let mut rows = std::mem::take(&mut matched.missing);
        if let Some(onward) = onward {
            rows = self.links_to_shown_rows(source, onward, rows).await?;
        }
        let Some(first) = rows.first() else {
            return Ok(());
        };
        if hooks_of(source).is_some() || cascades(source).next().is_some() {
            let mut reached = Reached::default();
            for row in rows {
                let effect = boxed(|| self.delete_row(row.clone(), &mut reached)).await?;
                effect.unless_declined(&row)?;
            }
            return Ok(());
        }

        let key = match onward {
            Some(onward) if source.identities.is_empty() => {
                let own_end = hop.on.iter().map(|(_, far)| far);
                own_end
                    .chain(onward.on.iter().map(|(near, _)| near))
                    .cloned()
                    .collect()
            }
            _ => identity_columns(first)?,
        };
        let kept = matched.pairs.iter().map(|(_, row)| values_in(row, &key));
        let kept: HashSet<Vec<Value>> = kept.collect::<Result<_>>()?;
        let mut keys: Vec<Vec<Value>> = rows
            .iter()
            .map(|row| values_in(row, &key))
            .collect::<Result<_>>()?;
        keys.retain(|values| !kept.contains(values));
        let mut unwanted = source.unscoped();
        unwanted.search(among(&key, keys));
        self.delete(source, &unwanted).await?;
        Ok(())
    }

    /// Leaves out the links to rows that the relationship's condition or their source's defaults hide.
    async fn links_to_shown_rows(
        self,
        source: &SourceRef,
        onward: &Hop,
        mut links: Vec<Row>,
    ) -> Result<Vec<Row>> {
        let far = source.across(onward);
        if links.is_empty() || (onward.conditions.is_empty() && !far.has_default_attributes()) {
            return Ok(links);
        }
        let (near_key, far_key): (Vec<SharedColumn>, Vec<SharedColumn>) =
            onward.on.iter().cloned().unzip();
        let keys: Vec<Vec<Value>> = links
            .iter()
            .map(|link| values_in(link, &near_key))
            .collect::<Result<_>>()?;
        let shown = self
            .by_key(&far.query_beyond(onward), &far, &far_key, &keys)
            .await?;
        let mut keys = keys.iter();
        links.retain(|_| keys.next().is_some_and(|key| shown.contains_key(key)));
        Ok(links)
    }

    /// Writes what differs, and returns the rows that have children of their own to save.
    async fn update_matched<'s>(
        self,
        source: &SourceRef,
        pairs: Vec<(Draft<'s>, Row)>,
    ) -> Result<Vec<Draft<'s>>> {
        let mut parents = vec![];
        let mut changes = vec![];
        let mut rows = vec![];
        for (mut draft, row) in pairs {
            let nested = std::mem::take(&mut draft.nested);
            if !nested.is_empty() {
                parents.push(Draft {
                    nested,
                    ..after_update(&draft, &row)
                });
            }
            for (assigned, value) in draft.columns.iter_mut().zip(row.values()) {
                if assigned.value() == Some(value) {
                    *assigned = Assigned::Absent;
                }
            }
            if !draft.columns.iter().all(Assigned::is_absent) {
                changes.push(draft);
                rows.push(row);
            }
        }
        if !boxed(|| self.update_in_batches(source, &changes, &rows)).await? {
            for (draft, row) in changes.iter_mut().zip(&mut rows) {
                let effect = boxed(|| self.apply(source, draft, row)).await?;
                effect.required(row)?;
            }
        }
        Ok(parents)
    }

    /// Returns false, having changed nothing, if the rows must be taken one by one.
    async fn update_in_batches(
        self,
        source: &SourceRef,
        changes: &[Draft<'_>],
        rows: &[Row],
    ) -> Result<bool> {
        let [first, _, ..] = rows else {
            return Ok(false);
        };
        let key = identity_columns(first)?;
        let facts = self.facts(source).await?;
        if source.version.is_some() || !suits_batches(source, &facts, &key, changes) {
            return Ok(false);
        }
        let keys: Vec<Vec<Value>> = rows
            .iter()
            .map(|row| identity_values(row))
            .collect::<Result<_>>()?;
        let found: Vec<Found<'_, '_>> = changes
            .iter()
            .zip(&keys)
            .map(|(draft, key)| Found { draft, key })
            .collect();
        let stored: HashMap<Vec<Value>, Row> =
            keys.iter().cloned().zip(rows.iter().cloned()).collect();
        let done = self
            .trial(async |writing| {
                let is_done = writing
                    .update_together(source, &key, &found, &stored)
                    .await?;
                Ok(is_done.then_some(()))
            })
            .await?;
        Ok(done.is_some())
    }
}

fn forget_reading(source: &SourceRef, draft: &mut Draft<'_>) {
    if !std::mem::take(&mut draft.is_stored) {
        return;
    }
    for (column, assigned) in source.column_list.iter().zip(&mut draft.columns) {
        if column.is_generated() {
            *assigned = Assigned::Absent;
        }
    }
}

/// The values that a row has once a draft is written to it, as far as its children can refer to them.
fn after_update<'s>(draft: &Draft<'_>, row: &Row) -> Draft<'s> {
    let mut after = Draft::default();
    adopt(&mut after, row);
    for (own, given) in after.columns.iter_mut().zip(&draft.columns) {
        if given.value().is_some() {
            *own = given.clone();
        }
    }
    after
}
