//! Many rows, each updated or created. The result is that of `update_or_create` on each in turn.
//!
//! The rows are sought, then updated or inserted in batches. MySQL's own upsert would take a clash
//! on any unique key for a match, and no backend's can keep to a resultset's conditions and say
//! which rows were new.

use foldhash::{HashMap, HashSet};
use rowfold_core::find::{among, equalities};
use rowfold_core::model::{Query, SharedColumn, SourceRef};
use rowfold_core::write::{
    Assigned, Draft, Feature, OnDuplicate, TableFacts, WriteKind, check_not_null,
};

use super::batch::is_refusal;
use super::conflict_key::ConflictKey;
use super::drafts::{identity_values, paired, row_maker, value_at};
use super::hooks::hooks_of;
use super::insert_method::{BYTES, size};
use super::nested::Wanted;
use super::racing::may_be_duplicate;
use super::writing::{Writing, whole_rows};
use crate::database::boxed;
use crate::{Lock, Result, Row, Value};

/// Each row of an update is tested against each case, so they stay few.
const CASES: usize = 100;

/// Where one row was written more than once, gives each of its places in the result the last state.
pub(super) fn show_last_state(rows: &mut [Row]) {
    let mut last: HashMap<Vec<Value>, usize> = HashMap::default();
    for position in (0..rows.len()).rev() {
        let Ok(identity) = identity_values(&rows[position]) else {
            return;
        };
        let latest = *last.entry(identity).or_insert(position);
        if latest != position {
            let is_new = rows[position].is_new;
            rows[position] = rows[latest].clone();
            rows[position].is_new = is_new;
        }
    }
}

/// The drafts of an upsert, those with just the same key made one.
#[derive(Default)]
struct Merged<'s> {
    drafts: Vec<Draft<'s>>,
    keys: Vec<Vec<Value>>,
    /// For each row of the input, the position of its draft.
    places: Vec<usize>,
}

impl<'s> Merged<'s> {
    fn of(drafts: &[Draft<'s>], keys: &[Vec<Value>]) -> Self {
        let mut merged = Self::default();
        let mut seen = HashMap::default();
        for (draft, key) in drafts.iter().zip(keys) {
            let place = *seen.entry(key).or_insert(merged.drafts.len());
            merged.places.push(place);
            let Some(earlier) = merged.drafts.get_mut(place) else {
                merged.drafts.push(draft.clone());
                merged.keys.push(key.clone());
                continue;
            };
            for (own, later) in earlier.columns.iter_mut().zip(&draft.columns) {
                if !later.is_absent() {
                    *own = later.clone();
                }
            }
        }
        merged
    }
}

/// A draft whose row is in the database.
#[derive(Clone, Copy)]
pub(super) struct Found<'a, 's> {
    pub draft: &'a Draft<'s>,
    pub key: &'a [Value],
}

/// Rows in which the same columns are set.
struct Alike<'a, 's> {
    positions: Vec<usize>,
    rows: Vec<Found<'a, 's>>,
}

/// Whether rows with the same key may be written as one. A trigger must see each of them.
fn may_merge(facts: &TableFacts, keys: &[Vec<Value>]) -> bool {
    if !facts.may_alter(WriteKind::Insert) && !facts.may_alter(WriteKind::Update) {
        return true;
    }
    let distinct: HashSet<&Vec<Value>> = keys.iter().collect();
    distinct.len() == keys.len()
}

pub(super) fn suits_batches(
    source: &SourceRef,
    facts: &TableFacts,
    key: &[SharedColumn],
    drafts: &[Draft<'_>],
) -> bool {
    let is_simple = |draft: &Draft<'_>| {
        let computes = draft
            .columns
            .iter()
            .any(|assigned| matches!(assigned, Assigned::Expr(_)));
        let gives = |column: &SharedColumn| !draft.columns[source.position(column)].is_absent();
        draft.nested.is_empty() && !computes && !source.version.as_ref().is_some_and(gives)
    };
    // Only an index tells that two keys which are spelled otherwise are the same.
    let is_enforced = facts.enforces(key) && !facts.has(Feature::NoTransactions);
    is_enforced && hooks_of(source).is_none() && drafts.iter().all(is_simple)
}

/// Groups rows by the columns that their update sets. Returns `None` if the rows must be taken in
/// their order.
fn group_by_columns<'a, 's>(
    source: &SourceRef,
    facts: &TableFacts,
    key: &[SharedColumn],
    rows: &[Found<'a, 's>],
    stored: &HashMap<Vec<Value>, Row>,
) -> Result<Option<Vec<Alike<'a, 's>>>> {
    // A trigger may fire for a column that is assigned, even if its value stays.
    let has_stamp = source
        .column_list
        .iter()
        .any(|column| column.is_updated_at());
    let notices_updates = has_stamp || facts.may_alter(WriteKind::Update);
    let mut groups: Vec<Alike<'a, 's>> = vec![];
    for row in rows {
        let mut positions = vec![];
        let columns = source.column_list.iter().zip(&row.draft.columns);
        for (position, (column, assigned)) in columns.enumerate() {
            check_not_null(
                source,
                column,
                assigned,
                WriteKind::Update,
                &mut |_, column, gap| Ok(facts.may_fill(column, gap)),
            )?;
            let is_unchanged = |row: &Row| assigned.value() == row.values().get(position);
            let stays = assigned.is_absent() || stored.get(row.key).is_some_and(is_unchanged);
            if notices_updates && stays {
                continue;
            }
            // The value that it gives up or takes may be that of another row.
            if !stays && facts.is_in_unique_index(column) {
                return Ok(None);
            }
            if !assigned.is_absent() && key.iter().all(|own| own.name() != column.name()) {
                positions.push(position);
            }
        }
        match groups.iter_mut().find(|group| group.positions == positions) {
            Some(group) => group.rows.push(*row),
            None => groups.push(Alike {
                positions,
                rows: vec![*row],
            }),
        }
    }
    Ok(Some(groups))
}

impl Writing<'_, '_> {
    /// Returns a row for each draft.
    pub async fn upsert(
        self,
        query: &Query,
        source: &SourceRef,
        key: &ConflictKey,
        drafts: Vec<Draft<'_>>,
    ) -> Result<Vec<Row>> {
        let mut keys = Vec::with_capacity(drafts.len());
        for draft in &drafts {
            keys.push(key.values_of(source, draft)?);
        }
        let facts = self.facts(source).await?;
        let has_null = keys.iter().flatten().any(Value::is_null);
        if !has_null
            && suits_batches(source, &facts, &key.columns, &drafts)
            && may_merge(&facts, &keys)
        {
            let merged = Merged::of(&drafts, &keys);
            let outcome = self
                .trial(async |writing| {
                    boxed(|| writing.upsert_together(query, source, &key.columns, &merged)).await
                })
                .await;
            match outcome {
                Ok(Some(rows)) => {
                    let in_order = merged.places.iter().map(|place| rows[*place].clone());
                    return Ok(in_order.collect());
                }
                // Another caller was faster, a collation finds two keys equal, or the order of the
                // rows matters.
                Ok(None) => {}
                Err(error) if is_refusal(&error) || may_be_duplicate(&error) => {}
                Err(error) => return Err(error),
            }
        }
        let mut rows = vec![];
        for (draft, values) in drafts.into_iter().zip(keys) {
            let place = Draft {
                position: draft.position,
                ..Draft::default()
            };
            let values = self
                .as_stored(source, paired(&key.columns, &values))
                .await?;
            let holders = whole_rows(key.holders(query, source, values), source);
            let row = boxed(|| self.update_or_create(&holders, source, draft)).await;
            rows.push(row.map_err(|error| place.blame(error))?);
        }
        Ok(rows)
    }

    /// Returns `None` if the rows must be taken one by one.
    async fn upsert_together(
        self,
        query: &Query,
        source: &SourceRef,
        key: &[SharedColumn],
        merged: &Merged<'_>,
    ) -> Result<Option<Vec<Row>>> {
        let mut found = self.by_key(query, source, key, &merged.keys).await?;
        let mut old = vec![];
        let mut new = vec![];
        for (draft, key) in merged.drafts.iter().zip(&merged.keys) {
            if found.contains_key(key) {
                old.push(Found { draft, key });
            } else {
                new.push(draft.clone());
            }
        }
        if old.len() != found.len() {
            return Ok(None);
        }

        let old_keys: Vec<Vec<Value>> = old.iter().map(|row| row.key.to_vec()).collect();
        if !old.is_empty() {
            let mut locking = query.clone();
            locking.lock = Some(Lock::UPDATE);
            let locked = self.by_key(&locking, source, key, &old_keys).await?;
            if locked.len() != old.len()
                || !self.update_together(source, key, &old, &locked).await?
            {
                return Ok(None);
            }
        }
        for draft in &new {
            self.check_complete(source, draft).await?;
        }
        self.insert_with(
            source,
            &mut new,
            Wanted::Everything,
            OnDuplicate::RefuseAndLock,
        )
        .await?;

        if !old.is_empty() {
            found = self
                .by_key(&self.newest(source), source, key, &old_keys)
                .await?;
        }
        if !old_keys.iter().all(|values| found.contains_key(values)) {
            return Ok(None);
        }
        let mut created = new.iter().map(row_maker(source));
        let row_of = |values: &Vec<Value>| found.remove(values).or_else(|| created.next());
        Ok(merged.keys.iter().map(row_of).collect())
    }

    /// Returns false if the database left a row as it was, or the rows must be taken in their
    /// order.
    pub async fn update_together(
        self,
        source: &SourceRef,
        key: &[SharedColumn],
        rows: &[Found<'_, '_>],
        stored: &HashMap<Vec<Value>, Row>,
    ) -> Result<bool> {
        let facts = self.facts(source).await?;
        let Some(groups) = group_by_columns(source, &facts, key, rows, stored)? else {
            return Ok(false);
        };
        for group in &groups {
            if group.positions.is_empty() {
                continue;
            }
            if self.update_by_case(source, key, group).await? != group.rows.len() as u64 {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Returns how many rows were updated.
    async fn update_by_case(
        self,
        source: &SourceRef,
        key: &[SharedColumn],
        group: &Alike<'_, '_>,
    ) -> Result<u64> {
        let binds_for_row = group.positions.len() * (key.len() + 1);
        let by_binds = self.target.dialect.capabilities().most_binds / 2 / binds_for_row;
        let largest = group.rows.iter().map(|row| size(row.draft)).max();
        let by_bytes = BYTES / largest.unwrap_or(1).max(1);
        let mut count = 0;
        for batch in group.rows.chunks(CASES.min(by_binds).min(by_bytes).max(1)) {
            let mut assignments = vec![];
            for position in &group.positions {
                let mut cases = vec![];
                for row in batch {
                    let is_row = equalities(&paired(key, row.key));
                    cases.push((is_row, value_at(row.draft, *position)));
                }
                let column = source.column_list[*position].clone();
                assignments.push((column, Assigned::ByRow(cases)));
            }
            let mut query = source.unscoped();
            query.search(among(key, batch.iter().map(|row| row.key.to_vec())));
            count += self.update(source, &query, assignments).await?;
        }
        Ok(count)
    }
}
