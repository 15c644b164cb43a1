//! Many rows, each updated or created. The result is that of `update_or_create` on each in turn.
//!
//! The rows are sought, then updated or inserted in batches. MySQL's own upsert would take a clash on any unique key
//! for a match, and no backend's can keep to a resultset's conditions and say which rows were new.

use foldhash::{HashMap, HashSet};
use rowfold_core::find::{among, equalities};
use rowfold_core::model::{Query, SharedColumn, SourceRef};
use rowfold_core::write::{Assigned, Draft, Feature, OnDuplicate, WriteKind, check_not_null};

use super::batch::{self, is_refusal};
use super::conflict_key::ConflictKey;
use super::ensure::may_be_duplicate;
use super::hooks::hooks_of;
use super::levels::Wanted;
use super::writing::{Writing, identity_values, paired, row_maker};
use crate::{Executor, Lock, Result, Row, Value};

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

impl Writing<'_, '_> {
    /// Returns a row for each draft.
    pub fn upsert(
        self,
        query: &Query,
        source: &SourceRef,
        key: &ConflictKey,
        drafts: Vec<Draft<'_>>,
    ) -> Result<Vec<Row>> {
        let keys = drafts
            .iter()
            .map(|draft| key.values_of(source, draft))
            .collect::<Result<Vec<_>>>()?;
        let has_null = keys.iter().flatten().any(Value::is_null);
        if !has_null
            && self.suits_batches(source, key, &drafts)?
            && self.may_merge(source, &keys)?
        {
            let merged = Merged::of(&drafts, &keys);
            match self
                .trial(|writing| writing.upsert_together(query, source, &key.columns, &merged))
            {
                Ok(Some(rows)) => {
                    return Ok(merged
                        .places
                        .iter()
                        .map(|place| rows[*place].clone())
                        .collect());
                }
                // Another caller was faster, a collation finds two keys equal, or the order of the rows matters.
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
            let holders = key.holders(
                query,
                source,
                self.as_stored(source, paired(&key.columns, &values))?,
            );
            let row = self.update_or_create(&holders, source, draft);
            rows.push(row.map_err(|error| place.blame(error))?);
        }
        Ok(rows)
    }

    /// Whether rows with the same key may be written as one. A trigger must see each of them.
    fn may_merge(self, source: &SourceRef, keys: &[Vec<Value>]) -> Result<bool> {
        let facts = self.facts(source)?;
        if !facts.may_alter(WriteKind::Insert) && !facts.may_alter(WriteKind::Update) {
            return Ok(true);
        }
        let distinct: HashSet<&Vec<Value>> = keys.iter().collect();
        Ok(distinct.len() == keys.len())
    }

    fn suits_batches(
        self,
        source: &SourceRef,
        key: &ConflictKey,
        drafts: &[Draft<'_>],
    ) -> Result<bool> {
        let facts = self.facts(source)?;
        let is_simple = |draft: &Draft<'_>| {
            let computes = draft
                .columns
                .iter()
                .any(|assigned| matches!(assigned, Assigned::Expr(_)));
            let gives = |column: &SharedColumn| !draft.columns[source.position(column)].is_absent();
            draft.nested.is_empty() && !computes && !source.version.as_ref().is_some_and(gives)
        };
        // Only an index tells that two keys which are spelled otherwise are the same.
        let is_enforced = facts.enforces(&key.columns) && !facts.has(Feature::NoTransactions);
        Ok(is_enforced && hooks_of(source).is_none() && drafts.iter().all(is_simple))
    }

    /// Returns `None` if the rows must be taken one by one.
    fn upsert_together(
        self,
        query: &Query,
        source: &SourceRef,
        key: &[SharedColumn],
        merged: &Merged<'_>,
    ) -> Result<Option<Vec<Row>>> {
        let found = self.by_key(query.clone(), source, key, &merged.keys)?;
        let mut old = vec![];
        let mut new = vec![];
        for (draft, values) in merged.drafts.iter().zip(&merged.keys) {
            if found.contains_key(values) {
                old.push((draft, values))
            } else {
                new.push(draft.clone())
            }
        }
        if old.len() != found.len() {
            return Ok(None);
        }

        let old_keys: Vec<Vec<Value>> = old.iter().map(|(_, values)| Vec::clone(values)).collect();
        if !old.is_empty() {
            let mut locking = query.clone();
            locking.lock = Some(Lock::UPDATE);
            let locked = self.by_key(locking, source, key, &old_keys)?;
            if locked.len() != old.len()
                || self.update_together(source, key, &old, &locked)?.is_none()
            {
                return Ok(None);
            }
        }
        for draft in &new {
            self.check_complete(source, draft)?;
        }
        self.insert_with(
            source,
            &mut new,
            Wanted::Everything,
            OnDuplicate::RefuseAndLock,
        )?;

        let mut updated = if old.is_empty() {
            found
        } else {
            self.by_key(self.newest(source), source, key, &old_keys)?
        };
        if !old_keys.iter().all(|values| updated.contains_key(values)) {
            return Ok(None);
        }
        let mut created = new.iter().map(row_maker(source));
        Ok(merged
            .keys
            .iter()
            .map(|values| updated.remove(values).or_else(|| created.next()))
            .collect())
    }

    /// Returns `None` if the database left a row as it was, or the rows must be taken in their order.
    fn update_together(
        self,
        source: &SourceRef,
        key: &[SharedColumn],
        rows: &[(&Draft<'_>, &Vec<Value>)],
        stored: &HashMap<Vec<Value>, Row>,
    ) -> Result<Option<()>> {
        // A trigger may fire for a column that is assigned, even if its value stays.
        let facts = self.facts(source)?;
        let has_triggers = facts.may_alter(WriteKind::Update);
        let mut handle = self.tx.handle()?;
        let mut may_fill = self.context.filler(&mut handle);
        let mut by_columns: Vec<(Vec<usize>, Vec<_>)> = vec![];
        for (draft, values) in rows {
            let mut positions = vec![];
            for (position, (column, assigned)) in
                source.column_list.iter().zip(&draft.columns).enumerate()
            {
                check_not_null(source, column, assigned, WriteKind::Update, &mut may_fill)?;
                let is_unchanged = |row: &Row| assigned.value() == row.values().get(position);
                let stays = assigned.is_absent() || stored.get(*values).is_some_and(is_unchanged);
                if has_triggers && stays {
                    continue;
                }
                // The value that it gives up or takes may be that of another row, so the order of the rows matters.
                if !stays && facts.is_in_unique_index(column) {
                    return Ok(None);
                }
                if !assigned.is_absent() && key.iter().all(|own| own.name() != column.name()) {
                    positions.push(position);
                }
            }
            match by_columns.iter_mut().find(|(known, _)| *known == positions) {
                Some((_, alike)) => alike.push((*draft, *values)),
                None => by_columns.push((positions, vec![(*draft, *values)])),
            }
        }
        for (positions, alike) in &by_columns {
            if !positions.is_empty()
                && self.update_by_case(source, key, positions, alike)? != alike.len() as u64
            {
                return Ok(None);
            }
        }
        Ok(Some(()))
    }

    /// Sets the columns at these positions, and returns in how many rows.
    fn update_by_case(
        self,
        source: &SourceRef,
        key: &[SharedColumn],
        positions: &[usize],
        rows: &[(&Draft<'_>, &Vec<Value>)],
    ) -> Result<u64> {
        let by_binds =
            self.target.dialect.capabilities().most_binds / 2 / (positions.len() * (key.len() + 1));
        let largest = rows
            .iter()
            .map(|(draft, _)| batch::size(draft))
            .max()
            .unwrap_or(1);
        let by_bytes = batch::BYTES / largest.max(1);
        let mut count = 0;
        for batch in rows.chunks(CASES.min(by_binds).min(by_bytes).max(1)) {
            let mut assignments = vec![];
            for position in positions {
                let mut cases = vec![];
                for (draft, values) in batch {
                    let value = draft.columns[*position]
                        .value()
                        .cloned()
                        .unwrap_or_default();
                    cases.push((equalities(&paired(key, values)), value));
                }
                assignments.push((
                    source.column_list[*position].clone(),
                    Assigned::ByRow(cases),
                ));
            }
            let mut query = source.unscoped();
            query.search(among(
                key,
                batch.iter().map(|(_, values)| Vec::clone(values)),
            ));
            count += self.update(source, &query, assignments)?;
        }
        Ok(count)
    }
}
