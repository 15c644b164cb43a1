//! Finds rows by their unique keys or creates them, safely beside other callers that do the same.

use foldhash::HashMap;
use rowfold_core::find::{Lookup, Sought, among};
use rowfold_core::model::{Hop, Origin, Query, SharedColumn, SourceRef};
use rowfold_core::write::{Draft, Feature, OnDuplicate};
use rowfold_core::{bail, compile};

use super::conflict_key::ConflictKey;
use super::hooks::hooks_of;
use super::levels::Wanted;
use super::row_changes::Effect;
use super::writing::{Writing, adopt, paired, row_maker, whole_rows};
use crate::{Error, ErrorKind, Lock, Result, Row, Value};

/// How often a row may vanish between being found, or refusing an insert, and being locked.
const ATTEMPTS: usize = 3;

/// Whether the query follows a to-one relationship from one known row, so that the values need not identify anything.
fn has_one_row(query: &Query, target: &compile::Target) -> Result<bool> {
    let Origin::Related(parent, name) = &query.origin else {
        return Ok(query.is_to_one);
    };
    let parent = compile::outline(parent, target)?;
    let relationship = parent.source.relationship(name)?;
    let is_known = |column: &SharedColumn| {
        parent
            .equalities
            .iter()
            .any(|(own, _)| own.name() == column.name())
    };
    let is_one_parent = parent
        .source
        .unique
        .iter()
        .any(|key| key.columns.iter().all(is_known));
    Ok(is_one_parent && !relationship.kind.is_to_many())
}

/// Whether an insert with [`OnDuplicate::RefuseAndLock`] may have failed for a duplicate.
pub(super) fn may_be_duplicate(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::UniqueViolation | ErrorKind::InvalidValue | ErrorKind::Database
    )
}

impl Writing<'_, '_> {
    /// The resultset's rows that a draft's values identify.
    pub fn identified(self, query: &Query, source: &SourceRef, draft: &Draft<'_>) -> Result<Query> {
        let mut found = query.clone();
        if has_one_row(query, self.target)? {
            return Ok(found);
        }
        let values = self.as_stored(source, draft.values(source))?;
        let given = values
            .into_iter()
            .map(|(column, value)| (column.name().into(), value))
            .collect();
        let lookup = Lookup::new(
            &compile::outline(query, self.target)?,
            Sought::Columns(given),
            query.key.as_deref(),
        )?;
        // The database may have a key that the schema lacks, or one in which NULL is a value.
        if !lookup.is_unique
            && let Some(key) = ConflictKey::of_whole_index(source, &*self.facts(source)?, draft)
        {
            let values = paired(&key.columns, &key.values_of(source, draft)?);
            return Ok(key.holders(query, source, self.as_stored(source, values)?));
        }
        found.search(lookup.condition());
        Ok(found)
    }

    /// The rows of a query that have these values of a key, by those values as the database spells them.
    pub fn by_key(
        self,
        mut query: Query,
        source: &SourceRef,
        key: &[SharedColumn],
        values: &[Vec<Value>],
    ) -> Result<HashMap<Vec<Value>, Row>> {
        query.search(among(key, values.iter().cloned()));
        let keyed = |row: Row| {
            Ok((
                key.iter()
                    .map(|column| row.column(column).cloned())
                    .collect::<Result<_>>()?,
                row,
            ))
        };
        whole_rows(query, source)
            .all(self.tx)?
            .into_iter()
            .map(keyed)
            .collect()
    }

    /// Creates a row that `sought` did not find. If another caller was faster, the draft becomes that caller's row.
    pub fn create_unless_raced(
        self,
        sought: &Query,
        source: &SourceRef,
        draft: &mut Draft<'_>,
        on_duplicate: OnDuplicate,
    ) -> Result<()> {
        if hooks_of(source).is_none() {
            self.check_complete(source, draft)?;
        }
        let mut sought = sought.clone();
        sought.lock = self.lock_to_see_newest().or(sought.lock);
        let hides_cause =
            on_duplicate == OnDuplicate::RefuseAndLock && self.lock_to_see_newest().is_some();
        for _ in 0..ATTEMPTS {
            let mut rows = [draft.clone()];
            let outcome = self.attempt(|writing| {
                writing.insert_with(source, &mut rows, Wanted::Everything, on_duplicate)
            });
            let is_duplicate = match outcome {
                Ok(_) => {
                    [*draft] = rows;
                    return Ok(());
                }
                Err(error) if error.kind() == ErrorKind::UniqueViolation => true,
                Err(error) if hides_cause && may_be_duplicate(&error) => false,
                Err(error) => return Err(error),
            };
            if let Some(winner) = whole_rows(sought.clone(), source).single(self.tx)? {
                adopt(draft, &winner);
                return Ok(());
            }
            if !is_duplicate {
                break;
            }
        }
        // The key belongs to a row outside the resultset, or another key is taken. A plain insert says which.
        self.insert_with(
            source,
            std::slice::from_mut(draft),
            Wanted::Everything,
            OnDuplicate::Refuse,
        )?;
        Ok(())
    }

    /// The key of each nested parent: found where it gives a whole unique key, and otherwise created.
    pub fn ensure(
        self,
        source: &SourceRef,
        hop: &Hop,
        mut parents: Vec<Draft<'_>>,
    ) -> Result<Vec<Vec<Value>>> {
        self.complete_keys(source, &mut parents)?;
        let (mut distinct, mut places): (Vec<Draft<'_>>, Vec<usize>) = (vec![], vec![]);
        let mut seen = HashMap::default();
        for parent in parents {
            let key = parent
                .key(source)
                .map(|(key, values)| (key.name.clone(), values));
            let at = key.map_or(distinct.len(), |key| {
                *seen.entry(key).or_insert(distinct.len())
            });
            match distinct.get_mut(at) {
                Some(first) => first
                    .nested
                    .extend(parent.nested.into_iter().filter(|nest| !nest.hop.to_parent)),
                None => distinct.push(parent),
            }
            places.push(at);
        }
        let query = source.query_beyond(hop);
        let is_certain = self.adopt_existing(&query, source, hop, &mut distinct)?;
        let new: Vec<usize> = (0..distinct.len())
            .filter(|at| !distinct[*at].is_stored)
            .collect();
        if !(is_certain && self.create_together(source, hop, &mut distinct, &new)?) {
            for at in new {
                self.ensure_one(&query, source, hop, &mut distinct[at])?;
            }
        }
        self.store_children(source, &mut distinct)?;
        let key = |at: usize| {
            hop.on
                .iter()
                .map(|(_, far)| {
                    distinct[at].columns[source.position(far)]
                        .value()
                        .cloned()
                        .unwrap_or_default()
                })
                .collect()
        };
        Ok(places.into_iter().map(key).collect())
    }

    /// Stores the parents of rows that have no whole key without them.
    fn complete_keys(self, source: &SourceRef, drafts: &mut [Draft<'_>]) -> Result<()> {
        let keyless: Vec<usize> = (0..drafts.len())
            .filter(|at| drafts[*at].key(source).is_none())
            .collect();
        let mut rows: Vec<Draft<'_>> = keyless
            .iter()
            .map(|at| std::mem::take(&mut drafts[*at]))
            .collect();
        self.store_parents(source, &mut rows)?;
        keyless
            .into_iter()
            .zip(rows)
            .for_each(|(at, row)| drafts[at] = row);
        Ok(())
    }

    /// Returns whether the rest are surely new, which they are not if a collation matched a key that is spelled otherwise.
    fn adopt_existing(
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
                draft
                    .whole(source, &key.columns)
                    .filter(|_| !draft.is_stored)
            };
            let sought: Vec<_> = drafts.iter().filter_map(values).collect();
            if sought.is_empty() {
                continue;
            }
            let found = self.by_key(query.clone(), source, &key.columns, &sought)?;
            is_certain &= sought
                .iter()
                .filter(|values| found.contains_key(*values))
                .count()
                >= found.len();
            for draft in drafts.iter_mut() {
                values(draft)
                    .and_then(|values| found.get(&values))
                    .into_iter()
                    .for_each(|row| adopt(draft, row));
            }
        }
        Ok(is_certain)
    }

    /// Returns false, having changed nothing, if the rows must be taken one by one.
    fn create_together(
        self,
        source: &SourceRef,
        hop: &Hop,
        drafts: &mut [Draft<'_>],
        new: &[usize],
    ) -> Result<bool> {
        if hooks_of(source).is_none()
            && new
                .iter()
                .any(|at| self.check_complete(source, &drafts[*at]).is_err())
        {
            return Ok(false);
        }
        let mut rows: Vec<Draft<'_>> = new.iter().map(|at| drafts[*at].clone()).collect();
        if rows.iter().any(|row| row.key(source).is_some()) {
            match self.attempt(|writing| {
                writing.insert_with(source, &mut rows, Wanted::KeyOf(hop), OnDuplicate::Refuse)
            }) {
                Err(error) if error.kind() == ErrorKind::UniqueViolation => return Ok(false),
                outcome => outcome?,
            };
        } else {
            self.insert(source, &mut rows, Wanted::KeyOf(hop))?;
        }
        new.iter().zip(rows).for_each(|(at, row)| drafts[*at] = row);
        Ok(true)
    }

    fn ensure_one(
        self,
        query: &Query,
        source: &SourceRef,
        hop: &Hop,
        draft: &mut Draft<'_>,
    ) -> Result<()> {
        if draft.key(source).is_none() {
            if hooks_of(source).is_none() {
                self.check_complete(source, draft)?;
            }
            self.insert(source, std::slice::from_mut(draft), Wanted::KeyOf(hop))?;
            return Ok(());
        }
        let sought = self.identified(query, source, draft)?;
        match whole_rows(sought.clone(), source).single(self.tx)? {
            Some(row) => adopt(draft, &row),
            None => self.create_unless_raced(&sought, source, draft, OnDuplicate::Refuse)?,
        }
        Ok(())
    }

    /// Writes a draft's values to the row that `sought` finds, or creates it.
    pub fn update_or_create(
        self,
        sought: &Query,
        source: &SourceRef,
        mut draft: Draft<'_>,
    ) -> Result<Row> {
        let mut found = whole_rows(sought.clone(), source).single(self.tx)?;
        for _ in 0..ATTEMPTS {
            let row = match found {
                Some(row) => row,
                None => {
                    let mut created = draft.clone();
                    self.create_unless_raced(
                        sought,
                        source,
                        &mut created,
                        OnDuplicate::RefuseAndLock,
                    )?;
                    let row = row_maker(source)(&created);
                    if row.is_new() {
                        return Ok(row);
                    }
                    row
                }
            };
            if let Some(mut row) = self.lock_within(sought, &row)? {
                self.apply(source, &mut draft, &mut row)?.required(&row)?;
                return Ok(row);
            }
            // MySQL's snapshot would show the same row again, so there the insert tells whether it is gone.
            found = match self.lock_to_see_newest() {
                Some(_) => None,
                None => whole_rows(sought.clone(), source).single(self.tx)?,
            };
            // Row security shows the row, and does not let it be changed.
            if found.as_ref() == Some(&row) {
                Effect::Declined.required(&row)?;
            }
        }
        bail!(
            Conflict,
            "other transactions keep changing the row of {}; try again",
            source.name()
        )
    }

    /// Locks a row, and returns it if it still belongs to the query.
    fn lock_within(self, query: &Query, row: &Row) -> Result<Option<Row>> {
        let source = row.source()?;
        if self.facts(source)?.has(Feature::NoLocks) {
            return Ok(Some(row.clone()));
        }
        // Locking by the key of a row that is there takes no gap, on which two inserts would deadlock.
        let mut locked = query.clone();
        locked.search(rowfold_core::find::equalities(&row.identity()?));
        locked.lock = Some(Lock::UPDATE);
        whole_rows(locked, source).single(self.tx)
    }
}
