//! Finds a new row as the one that was not there before, where nothing else leads to it.

use foldhash::HashMap;
use rowfold_core::find::equalities;
use rowfold_core::model::{SharedColumn, SourceRef};
use rowfold_core::write::{Draft, Feature, WriteKind};

use super::batch::{Destination, Fetch};
use super::drafts::{paired, take_values};
use super::read_back::{leads_to_one_row, lost};
use super::writing::Writing;
use crate::load::Load;
use crate::{Result, Row, Value};

impl Writing<'_, '_> {
    pub async fn insert_each_by_difference(
        self,
        into: Destination<'_>,
        rows: &mut [Draft<'_>],
    ) -> Result<()> {
        for row in rows {
            if !self.insert_by_difference(into, row).await? {
                return Err(lost(into.source));
            }
        }
        Ok(())
    }

    /// Returns false, with nothing stored, if the row is not found.
    pub async fn insert_by_difference(
        self,
        into: Destination<'_>,
        row: &mut Draft<'_>,
    ) -> Result<bool> {
        let source = into.source;
        // Another try would store the row twice.
        let is_only_try =
            into.facts.has(Feature::NoTransactions) && into.facts.may_alter(WriteKind::Insert);
        let searches = if is_only_try {
            vec![vec![]]
        } else {
            searches_for(source, row)
        };
        let key = source
            .identities
            .first()
            .filter(|key| leads_to_one_row(into.facts, key));
        let compared: &[SharedColumn] = key.map_or(&source.column_list, Vec::as_slice);
        for search in searches {
            let mut query = source.unscoped();
            query.search(equalities(&search));
            let candidates = Load::of_columns(query, compared);
            let stored = self
                .trial(async |writing| {
                    let before = writing.all(&candidates).await?;
                    writing.insert_one(into, row, Fetch::Nothing).await?;
                    let after = writing.all(&candidates).await?;
                    match only_added(&before, after) {
                        Some(added) if key.is_some() => {
                            writing.current(source, &added.identity()?).await
                        }
                        added => Ok(added),
                    }
                })
                .await?;
            if let Some(stored) = stored {
                take_values(row, &stored);
                return Ok(true);
            }
        }
        Ok(false)
    }
}

/// The values by which to search for a new row, the narrowest search first. A trigger may change
/// any of them.
fn searches_for(source: &SourceRef, row: &Draft<'_>) -> Vec<Vec<(SharedColumn, Value)>> {
    let mut given = row.values(source);
    given.retain(|(_, value)| {
        !matches!(
            value,
            Value::Json(_) | Value::ExactJson(_) | Value::Float(_) | Value::Array(_)
        )
    });
    let is_in_key =
        |column: &SharedColumn| source.unique.iter().any(|key| key.columns.contains(column));
    let outside_keys = given
        .iter()
        .filter(|(column, _)| !is_in_key(column))
        .cloned()
        .collect();

    let mut searches = vec![];
    if let Some((key, values)) = row.key(source) {
        searches.push(paired(&key.columns, &values));
    }
    searches.extend([given, outside_keys, vec![]]);
    searches.dedup();
    searches
}

/// The row that `after` has more than `before`, if there is just one.
fn only_added(before: &[Row], after: Vec<Row>) -> Option<Row> {
    let mut counts: HashMap<&[Value], usize> = HashMap::default();
    for row in before {
        *counts.entry(row.values()).or_default() += 1;
    }
    let mut added = vec![];
    for (position, row) in after.iter().enumerate() {
        match counts.get_mut(row.values()) {
            Some(count @ 1..) => *count -= 1,
            _ => added.push(position),
        }
    }
    match added[..] {
        [position] => after.get(position).cloned(),
        _ => None,
    }
}
