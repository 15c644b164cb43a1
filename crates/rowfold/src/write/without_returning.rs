//! Finds new rows on a backend that returns none, by their keys or the numbers that it gave them.

use rowfold_core::backend::Numbering;
use rowfold_core::model::{SharedColumn, SourceRef};
use rowfold_core::write::{Assigned, Draft, Feature, Filling, TableFacts, WriteKind};
use rowfold_core::{bail, compile};

use super::batch::{Destination, Fetch};
use super::read_back::{common_key, lost};
use super::writing::Writing;
use crate::database::Holder;
use crate::{ColumnValue, Result, Value};

impl Writing<'_, '_> {
    pub async fn insert_without_returning(
        self,
        into: Destination<'_>,
        rows: &mut [Draft<'_>],
        wanted: &[usize],
        numbering: &'static Numbering,
    ) -> Result<()> {
        let Destination { source, facts, .. } = into;
        let numbered = numbered_position(source, facts);
        let lacks_number = |row: &Draft<'_>| numbered.is_some_and(|at| row.columns[at].is_absent());
        // One statement takes its numbers as one run, even beside other connections, unless some
        // of its rows give theirs.
        for run in rows.chunk_by_mut(|a, b| lacks_number(a) == lacks_number(b)) {
            let (key, fetch) = match numbered {
                Some(at) if lacks_number(&run[0]) => (
                    Some(vec![source.column_list[at].clone()]),
                    Fetch::Numbers(at, numbering),
                ),
                _ => (common_key(source, facts, run), Fetch::Nothing),
            };
            if facts.may_alter(WriteKind::Insert) {
                self.insert_and_verify(into, run, key.as_deref(), fetch)
                    .await?;
                continue;
            }
            if run
                .iter()
                .all(|row| self.is_foreseen(into, row, wanted, fetch))
            {
                self.insert_in_batches(into, run, fetch).await?;
                fill_with_nulls(run, wanted);
                continue;
            }
            let Some(key) = key else {
                self.insert_each_by_difference(into, run).await?;
                continue;
            };
            self.insert_in_batches(into, run, fetch).await?;
            if !self.read_by_key(source, &key, run).await? {
                return Err(lost(source));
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
        fetch: Fetch<'_>,
    ) -> bool {
        wanted.iter().all(|at| {
            if matches!(fetch, Fetch::Numbers(numbered, _) if numbered == *at) {
                return true;
            }
            let column = &into.source.column_list[*at];
            match &row.columns[*at] {
                Assigned::Value(_) => into.facts.keeps_values(column, self.target.dialect),
                Assigned::Absent => into
                    .facts
                    .column(column)
                    .is_some_and(|facts| !facts.is_filled()),
                Assigned::Expr(_) | Assigned::ByRow(_) => false,
            }
        })
    }

    /// A trigger may replace the key or the number. Where that may have happened, each row is
    /// inserted again by itself.
    async fn insert_and_verify(
        self,
        into: Destination<'_>,
        rows: &mut [Draft<'_>],
        key: Option<&[SharedColumn]>,
        fetch: Fetch<'_>,
    ) -> Result<()> {
        let key = match key {
            Some(key) if !into.facts.has(Feature::NoTransactions) => key,
            _ => return self.insert_each_by_difference(into, rows).await,
        };
        if rows.len() > 1 && self.insert_if_certain(into, rows, key, fetch).await? {
            return Ok(());
        }
        for row in rows.chunks_mut(1) {
            if !self.insert_if_certain(into, row, key, fetch).await? {
                self.insert_each_by_difference(into, row).await?;
            }
        }
        Ok(())
    }

    /// The rows that the keys lead to count only if they hold all that was given. Returns false,
    /// with nothing stored, if they do not.
    async fn insert_if_certain(
        self,
        into: Destination<'_>,
        rows: &mut [Draft<'_>],
        key: &[SharedColumn],
        fetch: Fetch<'_>,
    ) -> Result<bool> {
        let source = into.source;
        let stored = self
            .trial(async |writing| {
                let mut stored = rows.to_vec();
                if let Fetch::Numbers(_, numbering) = fetch {
                    writing.ask(numbering.forget).await?;
                }
                writing.insert_in_batches(into, &mut stored, fetch).await?;
                let have_keys = stored.iter().all(|row| row.whole(source, key).is_some());
                if !have_keys || !writing.read_by_key(source, key, &mut stored).await? {
                    return Ok(None);
                }
                let has_own_number = matches!(fetch, Fetch::Numbers(..)) && rows.len() == 1;
                let is_certain =
                    has_own_number || rows.iter().zip(&stored).all(holds_what_was_given);
                Ok(is_certain.then_some(stored))
            })
            .await?;
        let Some(stored) = stored else {
            return Ok(false);
        };
        rows.clone_from_slice(&stored);
        Ok(true)
    }

    /// Gives the rows of the last statement the numbers that were taken for them, if any were.
    pub async fn take_numbers(
        self,
        source: &SourceRef,
        position: usize,
        numbering: &Numbering,
        rows: &mut [Draft<'_>],
    ) -> Result<()> {
        let answer = self.ask(numbering.first_and_step).await?;
        let numbers: Vec<u64> = answer
            .into_iter()
            .map(u64::from_value)
            .collect::<Result<_>>()?;
        let [first @ (1..), step] = numbers[..] else {
            if self.facts(source).await?.may_alter(WriteKind::Insert) {
                return Ok(());
            }
            bail!(
                Database,
                "the database did not number the new rows of {}\nhelp: check the declaration",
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

    async fn ask(self, question: &str) -> Result<Vec<Value>> {
        let sql = compile::raw(question, &[], self.target.dialect)?;
        let mut connection = self.tx.connection()?;
        let rows = connection.session().values(&sql).await?;
        Ok(rows.concat())
    }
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

fn fill_with_nulls(rows: &mut [Draft<'_>], positions: &[usize]) {
    for row in rows {
        for position in positions {
            if row.columns[*position].is_absent() {
                row.columns[*position] = Assigned::Value(Value::Null);
            }
        }
    }
}

fn holds_what_was_given((given, stored): (&Draft<'_>, &Draft<'_>)) -> bool {
    let pairs = given.columns.iter().zip(&stored.columns);
    pairs
        .filter(|(given, _)| given.value().is_some())
        .all(|(given, stored)| given.value() == stored.value())
}
