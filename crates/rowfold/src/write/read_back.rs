//! Inserts flat rows, and learns what the database stored for them.
//!
//! On a plain table `RETURNING` tells. A trigger that runs afterwards, a view or a backend without `RETURNING` needs
//! the row to be found again, and the ways to do that are tried from the cheapest on.

use std::sync::Arc;

use foldhash::HashMap;
use rowfold_core::find::equalities;
use rowfold_core::model::{Expr, ExprKind, SharedColumn, SourceRef};
use rowfold_core::write::{Assigned, Draft, Feature, Filling, TableFacts, WriteKind};
use rowfold_core::{bail, compile, error};

use super::batch::{Destination, Fetch, check_all_stored};
use super::writing::{Writing, paired, take_values, whole_rows};
use crate::{ColumnType, ColumnValue, Dialect, Error, Loader, Result, Row, Value};

impl Writing<'_, '_> {
    /// Returns how many rows were stored. At least the columns at the `wanted` positions are put into the drafts.
    pub fn insert_and_read_back(
        self,
        into: Destination<'_>,
        rows: &mut [Draft<'_>],
        wanted: &[usize],
    ) -> Result<u64> {
        if wanted.is_empty() {
            return self.insert_in_batches(into, rows, Fetch::Nothing);
        }
        let Destination { source, facts, .. } = into;
        let dialect = self.target.dialect;
        if !facts.may_alter(WriteKind::Insert) && dialect.capabilities().returning {
            return self.insert_in_batches(into, rows, Fetch::Returning(wanted));
        }
        let all: Vec<usize> = (0..source.columns.len()).collect();
        let is_view = facts.has(Feature::View);
        match dialect {
            Dialect::Sqlite if !facts.row_id.is_empty() => self.insert_by_row_id(into, rows)?,
            Dialect::Sqlite if is_view => self.insert_each_by_difference(into, rows)?,
            Dialect::Postgres if facts.has(Feature::Rules) => {
                self.insert_each_by_difference(into, rows)?
            }
            Dialect::Postgres if is_view && facts.has(Feature::Trigger(WriteKind::Insert)) => {
                for row in rows.iter_mut() {
                    self.insert_through_trigger(into, row, &all)?;
                }
            }
            // Its triggers cannot change their own table afterwards.
            Dialect::MariaDb if !is_view => {
                self.insert_in_batches(into, rows, Fetch::Returning(wanted))?;
            }
            Dialect::Sqlite | Dialect::Postgres => {
                self.insert_in_batches(into, rows, Fetch::Returning(&all))?;
                self.read_again(source, rows)?;
            }
            _ => self.insert_without_returning(into, rows, wanted)?,
        }
        Ok(rows.len() as u64)
    }

    /// Gives stored drafts the values that their rows have now. A row without a key stays as it is.
    pub fn read_again(self, source: &SourceRef, rows: &mut [Draft<'_>]) -> Result<()> {
        let facts = self.facts(source)?;
        let Some(key) = common_key(source, &facts, rows) else {
            return Ok(());
        };
        // A row may have left a view and still be stored.
        if self.read_by_key(source, &key, rows)?.is_none() && !facts.has(Feature::View) {
            return Err(lost(source));
        }
        Ok(())
    }

    /// Returns `None` if a row is not found.
    fn read_by_key(
        self,
        source: &SourceRef,
        key: &[SharedColumn],
        rows: &mut [Draft<'_>],
    ) -> Result<Option<()>> {
        let keys: Vec<_> = rows
            .iter()
            .filter_map(|row| row.whole(source, key))
            .collect();
        let found = self.by_key(source.unscoped(), source, key, &keys)?;
        for (row, values) in rows.iter_mut().zip(keys) {
            // The database may spell the key otherwise.
            let stored = match found.get(&values) {
                Some(stored) => Some(stored.clone()),
                None => self.current(source, &paired(key, &values))?,
            };
            let Some(stored) = stored else {
                return Ok(None);
            };
            take_values(row, &stored);
        }
        Ok(Some(()))
    }

    /// SQLite's row id finds the row whatever a trigger does to its columns.
    fn insert_by_row_id(self, into: Destination<'_>, rows: &mut [Draft<'_>]) -> Result<()> {
        let Destination { source, facts, .. } = into;
        let condition = format!("{} = last_insert_rowid()", &*facts.row_id[0]);
        let mut newest = source.unscoped();
        newest.search(Expr::new(ExprKind::Raw(
            condition.into(),
            vec![],
            ColumnType::Boolean,
        )));
        let newest = whole_rows(newest, source);
        for row in rows.iter_mut() {
            self.insert_one(into, row, Fetch::Nothing)?;
            let stored = newest.single(self.tx)?.ok_or_else(|| lost(source))?;
            take_values(row, &stored);
        }
        // The triggers of a later row may have changed an earlier one.
        if rows.len() > 1 {
            self.read_again(source, rows)
        } else {
            Ok(())
        }
    }

    /// A trigger on a PostgreSQL view returns what it likes, which may lack the key.
    fn insert_through_trigger(
        self,
        into: Destination<'_>,
        row: &mut Draft<'_>,
        all: &[usize],
    ) -> Result<()> {
        let source = into.source;
        if !source.unique.is_empty() {
            let stored = self.trial(|writing| {
                let mut rows = [row.clone()];
                writing.insert_one(into, &mut rows[0], Fetch::Returning(all))?;
                let Some(key) = common_key(source, into.facts, &rows) else {
                    return Ok(None);
                };
                Ok(writing.read_by_key(source, &key, &mut rows)?.map(|()| rows))
            })?;
            if let Some([stored]) = stored {
                *row = stored;
                return Ok(());
            }
        }
        if self.insert_by_difference(into, row)?.is_none() {
            self.insert_one(into, row, Fetch::Returning(all))?;
        }
        Ok(())
    }

    fn insert_without_returning(
        self,
        into: Destination<'_>,
        rows: &mut [Draft<'_>],
        wanted: &[usize],
    ) -> Result<()> {
        let Destination { source, facts, .. } = into;
        let numbered = numbered_position(source, facts);
        let lacks_number = |row: &Draft<'_>| numbered.is_some_and(|at| row.columns[at].is_absent());
        // One statement takes its numbers as one run, even beside other connections, unless some of its rows give theirs.
        for run in rows.chunk_by_mut(|a, b| lacks_number(a) == lacks_number(b)) {
            let numbered = numbered.filter(|_| lacks_number(&run[0]));
            let key = match numbered {
                Some(at) => Some(vec![source.column_list[at].clone()]),
                None => common_key(source, facts, run),
            };
            let fetch = numbered.map_or(Fetch::Nothing, Fetch::Numbers);
            if facts.may_alter(WriteKind::Insert) {
                self.insert_and_verify(into, run, key.as_deref(), fetch)?;
                continue;
            }
            let is_foreseen = run
                .iter()
                .all(|row| self.is_foreseen(into, row, wanted, numbered));
            if key.is_none() && !is_foreseen {
                self.insert_each_by_difference(into, run)?;
                continue;
            }
            self.insert_in_batches(into, run, fetch)?;
            match key {
                Some(key) if !is_foreseen => self
                    .read_by_key(source, &key, run)?
                    .ok_or_else(|| lost(source))?,
                _ => run.iter_mut().for_each(|row| fill_with_nulls(row, wanted)),
            }
        }
        Ok(())
    }

    /// Whether the wanted columns of a plain table will hold just what the draft gives, or NULL.
    fn is_foreseen(
        self,
        into: Destination<'_>,
        row: &Draft<'_>,
        wanted: &[usize],
        numbered: Option<usize>,
    ) -> bool {
        wanted.iter().all(|at| {
            let column = &into.source.column_list[*at];
            match &row.columns[*at] {
                _ if numbered == Some(*at) => true,
                Assigned::Value(_) => into.facts.keeps_values(column, self.target.dialect),
                Assigned::Absent => into
                    .facts
                    .column(column)
                    .is_some_and(|facts| !facts.is_filled()),
                Assigned::Expr(_) | Assigned::ByRow(_) => false,
            }
        })
    }

    /// A trigger may replace the key or the number. So the rows that these lead to count only if they hold all that was
    /// given, and otherwise each row is inserted again by itself.
    fn insert_and_verify(
        self,
        into: Destination<'_>,
        rows: &mut [Draft<'_>],
        key: Option<&[SharedColumn]>,
        fetch: Fetch<'_>,
    ) -> Result<()> {
        let source = into.source;
        let Some(key) = key.filter(|_| !into.facts.has(Feature::NoTransactions)) else {
            return self.insert_each_by_difference(into, rows);
        };
        let is_numbered = matches!(fetch, Fetch::Numbers(_));
        let stored = self.trial(|writing| {
            let mut stored = rows.to_vec();
            if is_numbered {
                writing.ask("SELECT LAST_INSERT_ID(0)")?;
            }
            writing.insert_in_batches(into, &mut stored, fetch)?;
            let have_keys = stored.iter().all(|row| row.whole(source, key).is_some());
            if !have_keys || writing.read_by_key(source, key, &mut stored)?.is_none() {
                return Ok(None);
            }
            let is_certain = (is_numbered && rows.len() == 1)
                || rows.iter().zip(&stored).all(holds_what_was_given);
            Ok(is_certain.then_some(stored))
        })?;
        match stored {
            Some(stored) => rows.clone_from_slice(&stored),
            None if rows.len() == 1 => self.insert_each_by_difference(into, rows)?,
            None => {
                for row in rows.chunks_mut(1) {
                    self.insert_and_verify(into, row, Some(key), fetch)?;
                }
            }
        }
        Ok(())
    }

    /// Gives the rows of the last statement the numbers that MySQL took for them, if it took any.
    pub fn take_numbers(
        self,
        source: &SourceRef,
        position: usize,
        rows: &mut [Draft<'_>],
    ) -> Result<()> {
        let answer = self.ask("SELECT LAST_INSERT_ID(), @@auto_increment_increment")?;
        let numbers: Vec<u64> = answer
            .into_iter()
            .map(u64::from_value)
            .collect::<Result<_>>()?;
        let [first @ (1..), step] = numbers[..] else {
            if self.facts(source)?.may_alter(WriteKind::Insert) {
                return Ok(());
            }
            bail!(
                Database,
                "the database did not number the new rows of {}; check the declaration",
                source.name()
            );
        };
        for (index, row) in (0..).zip(rows) {
            let number = source.column_list[position]
                .fit(Value::from(first + index * step), self.target.dialect)?;
            row.columns[position] = Assigned::Value(number);
        }
        Ok(())
    }

    fn ask(self, question: &str) -> Result<Vec<Value>> {
        let sql = compile::raw(question, &[], self.target.dialect)?;
        Ok(self.tx.session(|session| session.values(&sql))?.concat())
    }

    fn insert_one(
        self,
        into: Destination<'_>,
        row: &mut Draft<'_>,
        fetch: Fetch<'_>,
    ) -> Result<()> {
        let count = self.insert_in_batches(into, std::slice::from_mut(row), fetch)?;
        check_all_stored(into.source, 1, count.min(1))
    }

    fn insert_each_by_difference(
        self,
        into: Destination<'_>,
        rows: &mut [Draft<'_>],
    ) -> Result<()> {
        for row in rows {
            self.insert_by_difference(into, row)?
                .ok_or_else(|| lost(into.source))?;
        }
        Ok(())
    }

    /// Finds the new row as the one that was not there before. Returns `None`, with nothing stored, if there is none.
    fn insert_by_difference(
        self,
        into: Destination<'_>,
        row: &mut Draft<'_>,
    ) -> Result<Option<()>> {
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
            let candidates = Loader::of_columns(Arc::new(query), compared);
            let stored = self.trial(|writing| {
                let before = candidates.all(writing.tx)?;
                writing.insert_one(into, row, Fetch::Nothing)?;
                let Some(added) = only_added(&before, candidates.all(writing.tx)?) else {
                    return Ok(None);
                };
                if key.is_none() {
                    Ok(Some(added))
                } else {
                    writing.current(source, &added.identity()?)
                }
            })?;
            if let Some(stored) = stored {
                take_values(row, &stored);
                return Ok(Some(()));
            }
        }
        Ok(None)
    }
}

fn lost(source: &SourceRef) -> Error {
    error!(
        Database,
        "a new row of {} cannot be found again, so it was undone; check its triggers, or use `populate`",
        source.name()
    )
}

/// The first key that all rows have whole, and that leads to one row.
fn common_key(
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
fn leads_to_one_row(facts: &TableFacts, key: &[SharedColumn]) -> bool {
    facts.has(Feature::View) || facts.has(Feature::Virtual) || facts.enforces(key)
}

/// Where the column stands that MySQL numbers. A view does not say, so there the declaration does.
fn numbered_position(source: &SourceRef, facts: &TableFacts) -> Option<usize> {
    source
        .column_list
        .iter()
        .position(|column| match facts.column(column) {
            Some(known) if !facts.has(Feature::View) => known.filling == Some(Filling::Numbered),
            _ => column.is_auto_increment(),
        })
}

fn fill_with_nulls(row: &mut Draft<'_>, positions: &[usize]) {
    for position in positions {
        if row.columns[*position].is_absent() {
            row.columns[*position] = Assigned::Value(Value::Null);
        }
    }
}

fn holds_what_was_given((given, stored): (&Draft<'_>, &Draft<'_>)) -> bool {
    let pairs = given.columns.iter().zip(&stored.columns);
    pairs
        .filter(|(given, _)| given.value().is_some())
        .all(|(given, stored)| given.value() == stored.value())
}

/// The values by which to search for a new row, the narrowest search first. A trigger may change any of them.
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
