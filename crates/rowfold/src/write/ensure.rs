//! Finds rows by their unique keys or creates them, safely beside other callers that do the same.

use foldhash::HashMap;
use rowfold_core::compile;
use rowfold_core::find::{Lookup, Sought, among};
use rowfold_core::model::{Column, Hop, Query, SourceRef};
use rowfold_core::write::{Draft, Insert};

use super::hooks::hooks_of;
use super::levels::Wanted;
use super::writing::{Writing, adopt, row_maker, whole_rows};
use crate::{Error, ErrorKind, Lock, Result, Row, Value};

/// How often a row may vanish between a refused insert and the search for it.
const ATTEMPTS: usize = 3;

/// The resultset's rows that a draft's values identify.
pub(super) fn identified(
    query: &Query,
    source: &SourceRef,
    draft: &Draft<'_>,
    target: &compile::Target,
) -> Result<Query> {
    let given = draft.values(source).into_iter().map(|(column, value)| (column.name().into(), value)).collect();
    let lookup = Lookup::new(&compile::outline(query, target)?, Sought::Columns(given), query.key.as_deref())?;
    let mut found = query.clone();
    found.search(lookup.condition());
    Ok(found)
}

fn is_duplicate(error: &Error) -> bool {
    error.kind() == ErrorKind::UniqueViolation || error.to_string().contains(Insert::DUPLICATE_LOCKED)
}

impl Writing<'_, '_> {
    /// The rows of a query that have these values of a key, by those values as the database spells them.
    pub fn by_key(
        self,
        mut query: Query,
        source: &SourceRef,
        key: &[Column],
        values: &[Vec<Value>],
    ) -> Result<HashMap<Vec<Value>, Row>> {
        query.search(among(key, values.iter().cloned()));
        let keyed = |row: Row| Ok((key.iter().map(|column| row.column(column).cloned()).collect::<Result<_>>()?, row));
        whole_rows(query, source).all(self.tx)?.into_iter().map(keyed).collect()
    }

    /// Creates a row that `sought` did not find. If another caller was faster, the draft becomes that caller's row.
    pub fn create_unless_raced(self, sought: &Query, source: &SourceRef, draft: &mut Draft<'_>) -> Result<()> {
        if hooks_of(source).is_none() {
            draft.check_complete(source, None)?;
        }
        let mut sought = sought.clone();
        // Only a locking read sees past MySQL's snapshot.
        sought.lock = self.target.dialect.capabilities().shares_duplicates.then_some(Lock::UPDATE).or(sought.lock);
        for _ in 0..ATTEMPTS {
            let mut rows = [draft.clone()];
            match self.attempt(|writing| writing.insert(source, &mut rows, Wanted::EverythingOrDuplicate)) {
                Err(error) if is_duplicate(&error) => {}
                outcome => return outcome.map(|()| [*draft] = rows),
            }
            if let Some(winner) = whole_rows(sought.clone(), source).single(self.tx)? {
                adopt(draft, &winner);
                return Ok(());
            }
        }
        // The key belongs to a row outside the resultset, or another key is taken. A plain insert says which.
        self.insert(source, std::slice::from_mut(draft), Wanted::Everything)
    }

    /// The key of each nested parent: found where it gives a whole unique key, and otherwise created.
    pub fn ensure(self, source: &SourceRef, hop: &Hop, mut parents: Vec<Draft<'_>>) -> Result<Vec<Vec<Value>>> {
        self.complete_keys(source, &mut parents)?;
        let (mut distinct, mut places): (Vec<Draft<'_>>, Vec<usize>) = (vec![], vec![]);
        let mut seen = HashMap::default();
        for parent in parents {
            let key = parent.key(source).map(|(key, values)| (key.name.clone(), values));
            let at = key.map_or(distinct.len(), |key| *seen.entry(key).or_insert(distinct.len()));
            match distinct.get_mut(at) {
                Some(first) => first.nested.extend(parent.nested.into_iter().filter(|nest| !nest.hop.to_parent)),
                None => distinct.push(parent),
            }
            places.push(at);
        }
        let query = source.query_beyond(hop);
        let is_certain = self.adopt_existing(&query, source, hop, &mut distinct)?;
        let new: Vec<usize> = (0..distinct.len()).filter(|at| !distinct[*at].is_stored).collect();
        if !(is_certain && self.create_together(source, hop, &mut distinct, &new)?) {
            for at in new {
                self.ensure_one(&query, source, hop, &mut distinct[at])?;
            }
        }
        self.store_children(source, &mut distinct)?;
        let key = |at: usize| {
            hop.on
                .iter()
                .map(|(_, far)| distinct[at].columns[source.position(far)].value().cloned().unwrap_or_default())
                .collect()
        };
        Ok(places.into_iter().map(key).collect())
    }

    /// Stores the parents of rows that have no whole key without them.
    fn complete_keys(self, source: &SourceRef, drafts: &mut [Draft<'_>]) -> Result<()> {
        let keyless: Vec<usize> = (0..drafts.len()).filter(|at| drafts[*at].key(source).is_none()).collect();
        let mut rows: Vec<Draft<'_>> = keyless.iter().map(|at| std::mem::take(&mut drafts[*at])).collect();
        self.store_parents(source, &mut rows)?;
        keyless.into_iter().zip(rows).for_each(|(at, row)| drafts[at] = row);
        Ok(())
    }

    /// Returns whether the rest are surely new, which they are not if a collation matched a key that is spelled otherwise.
    fn adopt_existing(self, query: &Query, source: &SourceRef, hop: &Hop, drafts: &mut [Draft<'_>]) -> Result<bool> {
        for draft in drafts.iter_mut().filter(|draft| draft.is_stored) {
            draft.is_stored = hop.on.iter().all(|(_, far)| !draft.columns[source.position(far)].is_absent());
        }
        let mut is_certain = true;
        for key in &source.unique {
            let values = |draft: &Draft<'_>| draft.whole(source, &key.columns).filter(|_| !draft.is_stored);
            let sought: Vec<_> = drafts.iter().filter_map(values).collect();
            if sought.is_empty() {
                continue;
            }
            let found = self.by_key(query.clone(), source, &key.columns, &sought)?;
            is_certain &= sought.iter().filter(|values| found.contains_key(*values)).count() >= found.len();
            for draft in drafts.iter_mut() {
                values(draft).and_then(|values| found.get(&values)).into_iter().for_each(|row| adopt(draft, row));
            }
        }
        Ok(is_certain)
    }

    /// Returns false, having changed nothing, if the rows must be taken one by one.
    fn create_together(self, source: &SourceRef, hop: &Hop, drafts: &mut [Draft<'_>], new: &[usize]) -> Result<bool> {
        if hooks_of(source).is_none() && new.iter().any(|at| drafts[*at].check_complete(source, None).is_err()) {
            return Ok(false);
        }
        let mut rows: Vec<Draft<'_>> = new.iter().map(|at| drafts[*at].clone()).collect();
        let outcome = match rows.iter().any(|row| row.key(source).is_some()) {
            true => self.attempt(|writing| writing.insert(source, &mut rows, Wanted::KeyOf(hop))),
            false => self.insert(source, &mut rows, Wanted::KeyOf(hop)),
        };
        match outcome {
            Err(error) if is_duplicate(&error) && new.iter().any(|at| drafts[*at].key(source).is_some()) => {
                return Ok(false);
            }
            outcome => outcome?,
        }
        new.iter().zip(rows).for_each(|(at, row)| drafts[*at] = row);
        Ok(true)
    }

    fn ensure_one(self, query: &Query, source: &SourceRef, hop: &Hop, draft: &mut Draft<'_>) -> Result<()> {
        if draft.key(source).is_none() {
            return self.insert(source, std::slice::from_mut(draft), Wanted::KeyOf(hop));
        }
        let sought = identified(query, source, draft, self.target)?;
        match whole_rows(sought.clone(), source).single(self.tx)? {
            Some(row) => adopt(draft, &row),
            None => self.create_unless_raced(&sought, source, draft)?,
        }
        Ok(())
    }

    /// Writes a draft's values to the row that `sought` finds, or creates it.
    pub fn update_or_create(self, sought: &Query, source: &SourceRef, mut draft: Draft<'_>) -> Result<Row> {
        let mut found = whole_rows(sought.clone(), source).single(self.tx)?;
        loop {
            let row = match found {
                Some(row) => row,
                None => {
                    let mut created = draft.clone();
                    self.create_unless_raced(sought, source, &mut created)?;
                    match row_maker(source)(&created) {
                        row if row.is_new() => return Ok(row),
                        row => row,
                    }
                }
            };
            // Locking by the key of a row that is there takes no gap, on which two inserts would deadlock.
            let mut locked = sought.clone();
            locked.search(rowfold_core::find::equalities(&row.identity()?));
            locked.lock = Some(Lock::UPDATE);
            match whole_rows(locked, source).single(self.tx)? {
                Some(mut row) => return self.apply(source, &mut draft, &mut row).map(|()| row),
                None => found = None,
            }
        }
    }
}
