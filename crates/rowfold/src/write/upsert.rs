//! Many rows, each updated or created.
//!
//! The rows are sought, then updated or inserted in batches. MySQL's own upsert would take a clash on any unique key
//! for a match, and no backend's can keep to a resultset's conditions and say which rows were new.

use foldhash::HashMap;
use rowfold_core::find::{among, equalities};
use rowfold_core::model::{Column, Key, Query, SourceRef};
use rowfold_core::write::{self, Assigned, Draft};
use rowfold_core::{bail, error, quoted_list};

use super::hooks::hooks_of;
use super::levels::Wanted;
use super::writing::{Writing, row_maker};
use crate::{ErrorKind, Lock, Result, Row, Value};

/// Each row of an update is tested against each case, so they stay few.
const CASES: usize = 100;

/// The key that an upsert goes by: the named one, or the first whose columns the first row gives.
pub(super) fn conflict_key<'s>(query: &Query, source: &'s SourceRef, first: &Draft<'_>) -> Result<&'s Key> {
    let is_given = |key: &&Key| key.columns.iter().all(|column| !first.columns[source.position(column)].is_absent());
    let keyless =
        || error!(InvalidQuery, "the rows give no unique key of {}; give one, or use `populate`", source.name());
    query.key.as_ref().map_or_else(|| source.unique.iter().find(is_given).ok_or_else(keyless), |name| source.key(name))
}

impl Writing<'_, '_> {
    /// Returns a row for each draft. Where two give the same key, the later one's values win.
    pub fn upsert(self, query: &Query, source: &SourceRef, key: &Key, drafts: Vec<Draft<'_>>) -> Result<Vec<Row>> {
        let (mut merged, mut keys, mut places): (Vec<Draft<'_>>, _, _) = (vec![], vec![], vec![]);
        let mut seen = HashMap::default();
        for draft in drafts {
            let Some(values) = draft.whole(source, &key.columns) else {
                let columns = quoted_list(key.columns.iter().map(|column| column.name()));
                return Err(draft.blame(error!(
                    InvalidValue,
                    "an upsert by key {} needs a value other than NULL for {columns}", key.name
                )));
            };
            let at = *seen.entry(values.clone()).or_insert(merged.len());
            places.push(at);
            let Some(earlier) = merged.get_mut(at) else {
                merged.push(draft);
                keys.push(values);
                continue;
            };
            earlier
                .columns
                .iter_mut()
                .zip(draft.columns)
                .filter(|(_, later)| !later.is_absent())
                .for_each(|(own, later)| *own = later);
            earlier.nested.extend(draft.nested);
        }
        let is_plain = |draft: &Draft<'_>| {
            draft.nested.is_empty() && !draft.columns.iter().any(|c| matches!(c, Assigned::Expr(_)))
        };
        let together = match hooks_of(source).is_none() && merged.iter().all(is_plain) {
            true => self.attempt(|writing| writing.upsert_together(query, source, &key.columns, &merged, &keys)),
            false => Ok(None),
        };
        let rows = match together {
            Ok(Some(rows)) => rows,
            Err(error) if error.kind() != ErrorKind::UniqueViolation => return Err(error),
            // Another caller was faster, or a collation finds two keys equal.
            _ => {
                let one = |(draft, values): (Draft<'_>, Vec<Value>)| {
                    let (mut sought, position) = (query.clone(), Draft { columns: vec![], nested: vec![], ..draft });
                    sought.search(equalities(&key.columns.iter().cloned().zip(values).collect::<Vec<_>>()));
                    self.update_or_create(&sought, source, draft).map_err(|error| position.blame(error))
                };
                merged.into_iter().zip(keys).map(one).collect::<Result<_>>()?
            }
        };
        Ok(places.into_iter().map(|at| Row::clone(&rows[at])).collect())
    }

    /// Returns nothing, having changed nothing, if the rows must be taken one by one.
    fn upsert_together(
        self,
        query: &Query,
        source: &SourceRef,
        key: &[Column],
        drafts: &[Draft<'_>],
        keys: &[Vec<Value>],
    ) -> Result<Option<Vec<Row>>> {
        let found = self.by_key(query.clone(), source, key, keys)?;
        let old_keys: Vec<_> = keys.iter().filter(|values| found.contains_key(*values)).cloned().collect();
        let mut locking = query.clone();
        locking.lock = Some(Lock::UPDATE);
        if old_keys.len() != found.len()
            || (!found.is_empty() && self.by_key(locking, source, key, &old_keys)?.len() != found.len())
        {
            return Ok(None);
        }
        let (old, new): (Vec<_>, Vec<_>) = drafts.iter().zip(keys).partition(|(_, values)| found.contains_key(*values));
        let mut new: Vec<Draft<'_>> = new.into_iter().map(|(draft, _)| draft.clone()).collect();
        new.iter().try_for_each(|draft| draft.check_complete(source, None))?;

        let mut by_shape: Vec<(Vec<usize>, Vec<_>)> = vec![];
        for (draft, values) in old {
            let is_set =
                |at: &usize| !draft.columns[*at].is_absent() && key.iter().all(|column| source.position(column) != *at);
            let shape: Vec<usize> = (0..draft.columns.len()).filter(is_set).collect();
            match by_shape.iter_mut().find(|(known, _)| *known == shape) {
                Some((_, rows)) => rows.push((draft, values)),
                None => by_shape.push((shape, vec![(draft, values)])),
            }
        }
        for (shape, rows) in by_shape.iter().filter(|(shape, _)| !shape.is_empty()) {
            self.update_by_case(source, key, shape, rows)?;
        }
        self.insert(source, &mut new, Wanted::Everything)?;

        let mut current = source.unscoped();
        current.lock = Some(Lock::UPDATE);
        let mut updated = if found.is_empty() { found } else { self.by_key(current, source, key, &old_keys)? };
        if updated.len() != old_keys.len() {
            bail!(NotFound, "a row of {} vanished during the upsert; check its triggers", source.name());
        }
        let mut created = new.iter().map(row_maker(source));
        Ok(keys.iter().map(|values| updated.remove(values).or_else(|| created.next())).collect())
    }

    fn update_by_case(
        self,
        source: &SourceRef,
        key: &[Column],
        shape: &[usize],
        rows: &[(&Draft<'_>, &Vec<Value>)],
    ) -> Result<()> {
        let by_binds = self.target.dialect.capabilities().most_binds / 2 / (shape.len() * (key.len() + 1));
        let largest = rows.iter().map(|(draft, _)| super::batch::size(draft)).max().unwrap_or(1);
        for batch in rows.chunks(CASES.min(by_binds).min(super::batch::BYTES / largest.max(1)).max(1)) {
            let case = |at: usize, (draft, values): &(&Draft<'_>, &Vec<Value>)| {
                let is_row = equalities(&key.iter().cloned().zip(values.iter().cloned()).collect::<Vec<_>>());
                (is_row, draft.columns[at].value().cloned().unwrap_or_default())
            };
            let column = |at: &usize| {
                (source.column_list[*at].clone(), Assigned::ByRow(batch.iter().map(|row| case(*at, row)).collect()))
            };
            let mut query = source.unscoped();
            query.search(among(key, batch.iter().map(|(_, values)| Vec::clone(values))));
            self.execute(source, &write::update(&query, shape.iter().map(column).collect(), self.target)?)?;
        }
        Ok(())
    }
}
