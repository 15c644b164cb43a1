//! Inserts flat rows, and learns what the database stored for them.
//!
//! On a plain table `RETURNING` tells. A trigger that runs afterwards, a view or a backend without
//! `RETURNING` needs the row to be found again, and the ways to do that are tried from the
//! cheapest on.

use rowfold_core::backend::{NewRows, Numbering};
use rowfold_core::error;
use rowfold_core::model::{Expr, ExprKind, SharedColumn, SourceRef};
use rowfold_core::write::{Draft, Feature, TableFacts, WriteKind};

use super::batch::{Destination, Fetch, check_all_stored};
use super::drafts::{paired, take_values};
use super::writing::{Writing, whole_rows};
use crate::database::boxed;
use crate::{ColumnType, Dialect, Error, Result};

/// How new rows are found again, where `RETURNING` does not show them as they stay.
#[derive(Clone, Copy)]
enum Way {
    /// By the row id, which this SQL gives.
    RowId(&'static str),
    Difference,
    ThroughTrigger,
    /// By the keys that `RETURNING` gives.
    ReturnedKey,
    WithoutReturning(&'static Numbering),
}

impl Way {
    /// Returns `None` where `RETURNING` is enough.
    fn choose(facts: &TableFacts, dialect: Dialect) -> Option<Self> {
        let capabilities = dialect.capabilities();
        if capabilities.returning && !facts.may_alter(WriteKind::Insert) {
            return None;
        }
        let is_view = facts.has(Feature::View);
        let has_trigger = facts.has(Feature::Trigger(WriteKind::Insert));
        Some(match &capabilities.new_rows {
            NewRows::ByRowId { last } if !facts.row_id.is_empty() => Self::RowId(last),
            NewRows::ByRowId { .. } if is_view => Self::Difference,
            NewRows::ByReturning if facts.has(Feature::Rules) => Self::Difference,
            NewRows::ByReturning if is_view && has_trigger => Self::ThroughTrigger,
            NewRows::ByRowId { .. } | NewRows::ByReturning => Self::ReturnedKey,
            // Its triggers cannot change their own table afterwards.
            NewRows::ByNumber(_) if capabilities.returning && !is_view => return None,
            NewRows::ByNumber(numbering) => Self::WithoutReturning(numbering),
        })
    }
}

impl Writing<'_, '_> {
    /// Returns how many rows were stored. At least the columns at the `wanted` positions are put
    /// into the drafts.
    pub async fn insert_and_read_back(
        self,
        into: Destination<'_>,
        rows: &mut [Draft<'_>],
        wanted: &[usize],
    ) -> Result<u64> {
        if wanted.is_empty() {
            return self.insert_in_batches(into, rows, Fetch::Nothing).await;
        }
        let Some(way) = Way::choose(into.facts, self.target.dialect) else {
            return self
                .insert_in_batches(into, rows, Fetch::Returning(wanted))
                .await;
        };
        boxed(|| self.insert_and_find(way, into, rows, wanted)).await?;
        Ok(rows.len() as u64)
    }

    async fn insert_and_find(
        self,
        way: Way,
        into: Destination<'_>,
        rows: &mut [Draft<'_>],
        wanted: &[usize],
    ) -> Result<()> {
        let all: Vec<usize> = (0..into.source.columns.len()).collect();
        match way {
            Way::RowId(last) => self.insert_by_row_id(into, rows, last).await,
            Way::Difference => self.insert_each_by_difference(into, rows).await,
            Way::ThroughTrigger => {
                for row in rows {
                    self.insert_through_trigger(into, row, &all).await?;
                }
                Ok(())
            }
            Way::ReturnedKey => {
                self.insert_in_batches(into, rows, Fetch::Returning(&all))
                    .await?;
                self.read_again(into.source, rows).await
            }
            Way::WithoutReturning(numbering) => {
                self.insert_without_returning(into, rows, wanted, numbering)
                    .await
            }
        }
    }

    /// Gives stored drafts the values that their rows have now. A row without a key stays as it is.
    pub async fn read_again(self, source: &SourceRef, rows: &mut [Draft<'_>]) -> Result<()> {
        let facts = self.facts(source).await?;
        let Some(key) = common_key(source, &facts, rows) else {
            return Ok(());
        };
        let are_found = self.read_by_key(source, &key, rows).await?;
        // A row may have left a view and still be stored.
        if !are_found && !facts.has(Feature::View) {
            return Err(lost(source));
        }
        Ok(())
    }

    /// Returns whether all rows were found.
    pub async fn read_by_key(
        self,
        source: &SourceRef,
        key: &[SharedColumn],
        rows: &mut [Draft<'_>],
    ) -> Result<bool> {
        let keys: Vec<_> = rows
            .iter()
            .filter_map(|row| row.whole(source, key))
            .collect();
        let found = self.by_key(&source.unscoped(), source, key, &keys).await?;
        for (row, values) in rows.iter_mut().zip(keys) {
            if let Some(stored) = found.get(&values) {
                take_values(row, stored);
                continue;
            }
            // The database may spell the key otherwise.
            let Some(stored) = self.current(source, &paired(key, &values)).await? else {
                return Ok(false);
            };
            take_values(row, &stored);
        }
        Ok(true)
    }

    /// The row id finds the row whatever a trigger does to its columns.
    async fn insert_by_row_id(
        self,
        into: Destination<'_>,
        rows: &mut [Draft<'_>],
        last_row_id: &str,
    ) -> Result<()> {
        let Destination { source, facts, .. } = into;
        let condition = format!("{} = {last_row_id}", &*facts.row_id[0]);
        let condition = ExprKind::Raw(condition.into(), vec![], ColumnType::Boolean);
        let mut newest = source.unscoped();
        newest.search(Expr::new(condition));
        let newest = whole_rows(newest, source);
        for row in rows.iter_mut() {
            self.insert_one(into, row, Fetch::Nothing).await?;
            let stored = self.single(&newest).await?.ok_or_else(|| lost(source))?;
            take_values(row, &stored);
        }
        // The triggers of a later row may have changed an earlier one.
        if rows.len() > 1 {
            self.read_again(source, rows).await?;
        }
        Ok(())
    }

    /// A trigger on a PostgreSQL view returns what it likes, which may lack the key.
    async fn insert_through_trigger(
        self,
        into: Destination<'_>,
        row: &mut Draft<'_>,
        all: &[usize],
    ) -> Result<()> {
        let source = into.source;
        if !source.unique.is_empty() {
            let stored = self
                .trial(async |writing| {
                    let mut rows = [row.clone()];
                    writing
                        .insert_one(into, &mut rows[0], Fetch::Returning(all))
                        .await?;
                    let Some(key) = common_key(source, into.facts, &rows) else {
                        return Ok(None);
                    };
                    let is_found = writing.read_by_key(source, &key, &mut rows).await?;
                    Ok(is_found.then_some(rows))
                })
                .await?;
            if let Some([stored]) = stored {
                *row = stored;
                return Ok(());
            }
        }
        if !self.insert_by_difference(into, row).await? {
            self.insert_one(into, row, Fetch::Returning(all)).await?;
        }
        Ok(())
    }

    pub async fn insert_one(
        self,
        into: Destination<'_>,
        row: &mut Draft<'_>,
        fetch: Fetch<'_>,
    ) -> Result<()> {
        let count = self
            .insert_in_batches(into, std::slice::from_mut(row), fetch)
            .await?;
        check_all_stored(into.source, 1, count.min(1))
    }
}

pub(super) fn lost(source: &SourceRef) -> Error {
    error!(
        Database,
        "a new row of {} cannot be found again, so it was undone\n\
         help: check its triggers, or use `populate`",
        source.name()
    )
}

/// The first key that all rows have whole, and that leads to one row.
pub(super) fn common_key(
    source: &SourceRef,
    facts: &TableFacts,
    rows: &[Draft<'_>],
) -> Option<Vec<SharedColumn>> {
    let is_whole = |key: &[SharedColumn]| rows.iter().all(|row| row.whole(source, key).is_some());
    let mut keys = source.unique.iter().map(|key| &key.columns);
    keys.find(|key| leads_to_one_row(facts, key) && is_whole(key))
        .cloned()
}

/// A view or a virtual table has no index to show it, so there the declaration is trusted.
pub(super) fn leads_to_one_row(facts: &TableFacts, key: &[SharedColumn]) -> bool {
    facts.has(Feature::View) || facts.has(Feature::Virtual) || facts.enforces(key)
}
