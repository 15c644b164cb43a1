//! Updates or deletes the rows of a resultset one at a time.

use foldhash::{HashMap, HashSet};
use rowfold_core::find::among;
use rowfold_core::model::{Query, SourceRef};
use rowfold_core::write::{Draft, Feature, WriteKind};
use rowfold_core::{bail, compile};

use super::delete_row::{Reached, cascades};
use super::drafts::{identity_columns, identity_values};
use super::effect::Effect;
use super::writing::{Writing, whole_rows};
use crate::{Lock, Result, Row, Value};

impl Writing<'_, '_> {
    /// Returns how many rows hold the draft's values afterwards.
    pub async fn update_each(
        self,
        query: &Query,
        source: &SourceRef,
        draft: &Draft<'_>,
    ) -> Result<u64> {
        let rows = self.locked_rows(query, source).await?;
        let side_effects = self.context.side_effects();
        let mut count = 0;
        for row in rows {
            let Some(mut row) = self.unless_outdated(row, side_effects).await? else {
                continue;
            };
            if self.apply(source, &mut draft.clone(), &mut row).await? == Effect::Done {
                count += 1;
            }
        }
        Ok(count)
    }

    /// Returns how many of the rows are gone afterwards, those that a cascade took first included.
    pub async fn delete_each(self, query: &Query, source: &SourceRef) -> Result<u64> {
        let rows = self.locked_rows(query, source).await?;
        let side_effects = self.context.side_effects();
        let facts = self.facts(source).await?;
        let may_decline = facts.may_alter(WriteKind::Delete) || facts.has(Feature::RowSecurity);
        let has_cascades = cascades(source).next().is_some();
        let mut reached = Reached::default();
        let mut count = 0;
        for row in rows {
            let effect = match self.unless_outdated(row, side_effects).await? {
                Some(row) if may_decline && has_cascades => {
                    self.delete_unless_declined(row).await?
                }
                Some(row) => self.delete_row(row, &mut reached).await?,
                None => Effect::Gone,
            };
            if matches!(effect, Effect::Done | Effect::Gone) {
                count += 1;
            }
        }
        Ok(count)
    }

    /// A row that the database keeps gets its children back.
    async fn delete_unless_declined(self, row: Row) -> Result<Effect> {
        let kept = self
            .trial(async |writing| {
                let effect = writing.delete_row(row, &mut Reached::default()).await?;
                Ok(if effect == Effect::Declined {
                    None
                } else {
                    Some(effect)
                })
            })
            .await?;
        Ok(kept.unwrap_or(Effect::Declined))
    }

    /// The row, read again if a trigger has run since the count of side effects was `side_effects`.
    async fn unless_outdated(self, row: Row, side_effects: u64) -> Result<Option<Row>> {
        if self.context.side_effects() == side_effects {
            return Ok(Some(row));
        }
        self.current(row.source()?, &row.identity()?).await
    }

    /// The rows of a query, each once, which still belong to it now that they are locked.
    pub async fn locked_rows(self, query: &Query, source: &SourceRef) -> Result<Vec<Row>> {
        let rows = self.distinct_rows(query.clone(), source).await?;
        let has_rivals = self.target.dialect.capabilities().remote;
        if rows.is_empty() || !has_rivals || self.facts(source).await?.has(Feature::NoLocks) {
            return Ok(rows);
        }

        let key = identity_columns(&rows[0])?;
        let keys = rows
            .iter()
            .map(|row| identity_values(row))
            .collect::<Result<Vec<_>>>()?;
        let mut locking = source.unscoped();
        locking.lock = Some(Lock::UPDATE);
        locking.search(among(&key, keys.iter().cloned()));
        let mut locked = HashMap::default();
        for row in self.all(&whole_rows(locking, source)).await? {
            if locked.insert(identity_values(&row)?, row).is_some() {
                bail!(
                    TooManyRows,
                    "several rows of {} have the same key\nhelp: declare a key that is unique",
                    source.name()
                );
            }
        }
        if rows
            .iter()
            .zip(&keys)
            .all(|(row, key)| locked.get(key) == Some(row))
        {
            return Ok(rows);
        }

        // Another transaction changed some of them in between.
        // A grouped query takes no lock, so only the rows that are as they were can be trusted.
        let lock = self.lock_to_see_newest().or(query.lock);
        if lock.is_some() && compile::outline(query, self.target)?.is_grouped {
            return Ok(still_as_locked(rows, &keys, &locked));
        }
        let mut again = query.clone();
        again.lock = lock;
        let newest = self.distinct_rows(again, source).await?;
        Ok(still_as_locked(newest, &keys, &locked))
    }

    async fn distinct_rows(self, query: Query, source: &SourceRef) -> Result<Vec<Row>> {
        let mut seen = HashSet::default();
        let mut rows = vec![];
        for row in self.all(&whole_rows(query, source)).await? {
            row.identity()?;
            // Whole rows are compared, so that two rows with one key are noticed when they are
            // written.
            if seen.insert(row.values().to_vec()) {
                rows.push(row);
            }
        }
        Ok(rows)
    }
}

/// Keeps the rows that were sought at first. Row security may show a row that it does not let be
/// locked.
fn still_as_locked(
    mut rows: Vec<Row>,
    sought: &[Vec<Value>],
    locked: &HashMap<Vec<Value>, Row>,
) -> Vec<Row> {
    let sought: HashSet<&Vec<Value>> = sought.iter().collect();
    rows.retain(|row| {
        let key = identity_values(row).unwrap_or_default();
        sought.contains(&key) && locked.get(&key).is_none_or(|locked| locked == row)
    });
    rows
}
