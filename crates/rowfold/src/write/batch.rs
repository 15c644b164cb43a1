//! Inserts flat rows in as few statements as the backend's limits allow.

use rowfold_core::backend::Numbering;
use rowfold_core::bail;
use rowfold_core::collapse::Cells;
use rowfold_core::model::SourceRef;
use rowfold_core::plan::Cell;
use rowfold_core::write::{Assigned, CopyIn, Draft, Insert, OnDuplicate, TableFacts, WriteKind};

use super::insert_method::{Halving, InsertMethod, given_columns};
use super::writing::Writing;
use crate::database::{Holder, boxed};
use crate::{ColumnDef, Error, ErrorKind, Result, Sql, Value};

/// The server stores one message of a COPY while the next is written.
const ROWS_IN_COPY_MESSAGE: usize = 250;

/// Where new rows go.
#[derive(Clone, Copy)]
pub(super) struct Destination<'a> {
    pub source: &'a SourceRef,
    pub facts: &'a TableFacts,
    pub on_duplicate: OnDuplicate,
}

/// What is put into the drafts after each statement.
#[derive(Clone, Copy)]
pub(super) enum Fetch<'a> {
    Nothing,
    /// The columns at these positions, from `RETURNING`.
    Returning(&'a [usize]),
    /// The numbers that the server gave to the column at this position, which no row gives.
    Numbers(usize, &'static Numbering),
}

/// Sends batches of one form.
struct Batches<'a> {
    insert: Insert<'a>,
    fetch: Fetch<'a>,
    method: InsertMethod,
    halving: Halving,
    last: Option<Written>,
}

/// A statement, and for how many rows it is.
struct Written {
    rows: usize,
    sql: Sql,
}

/// What the database answers to one statement.
struct Stored {
    count: u64,
    returned: Vec<Vec<Value>>,
}

impl Writing<'_, '_> {
    /// Returns how many rows the database stored.
    pub async fn insert_in_batches(
        self,
        into: Destination<'_>,
        rows: &mut [Draft<'_>],
        fetch: Fetch<'_>,
    ) -> Result<u64> {
        // MySQL refuses DEFAULT for a column that has none, before a trigger can fill it.
        let parts_by_columns = self.target.dialect.capabilities().assigns_in_turn
            && into.facts.may_alter(WriteKind::Insert);
        let mut count = 0;
        for run in rows.chunk_by_mut(|a, b| !parts_by_columns || give_same_columns(a, b)) {
            count += boxed(|| self.insert_run(into, run, fetch)).await?;
        }
        Ok(count)
    }

    async fn insert_run(
        self,
        into: Destination<'_>,
        rows: &mut [Draft<'_>],
        fetch: Fetch<'_>,
    ) -> Result<u64> {
        let dialect = self.target.dialect;
        let columns = given_columns(into.source, rows);
        let returning = match fetch {
            Fetch::Returning(positions) => positions,
            Fetch::Nothing | Fetch::Numbers(..) => &[],
        };
        let insert = Insert {
            source: into.source,
            columns: &columns,
            returning,
            facts: into.facts,
            on_duplicate: into.on_duplicate,
        };
        let mut batches = Batches {
            method: InsertMethod::choose(&insert, rows, self)?,
            halving: Halving::choose(&insert, dialect),
            insert,
            fetch,
            last: None,
        };
        let mut count = 0;
        let mut rest = rows;
        while !rest.is_empty() {
            let length = batches.method.batch_length(&batches.insert, rest, dialect);
            let (batch, later) = rest.split_at_mut(length);
            count += self.send_or_blame(&mut batches, batch).await?;
            rest = later;
        }
        Ok(count)
    }

    /// After a refusal, halves the batch until the refused row is left. All of it is rolled back
    /// afterwards.
    async fn send_or_blame(
        self,
        batches: &mut Batches<'_>,
        mut rows: &mut [Draft<'_>],
    ) -> Result<u64> {
        if are_of_one_input(rows) {
            return match self.send(batches, rows).await {
                Err(error) if is_refusal(&error) => Err(rows[0].blame(error)),
                outcome => outcome,
            };
        }
        let refusal = match self.send_part(batches, rows).await {
            Err(error) if is_refusal(&error) && error.row().is_none() => error,
            outcome => return outcome,
        };
        if batches.halving == Halving::Never {
            return Err(refusal);
        }
        while !are_of_one_input(rows) {
            let (first, second) = rows.split_at_mut(rows.len() / 2);
            rows = match self.send_part(batches, first).await {
                Ok(_) => second,
                Err(error) if is_refusal(&error) => first,
                Err(_) => return Err(refusal),
            };
        }
        match self.send_part(batches, rows).await {
            Err(error) if is_refusal(&error) => Err(rows[0].blame(error)),
            Ok(_) | Err(_) => Err(refusal),
        }
    }

    /// Sends rows so that others can still be sent if these are refused.
    async fn send_part(self, batches: &mut Batches<'_>, rows: &mut [Draft<'_>]) -> Result<u64> {
        match batches.halving {
            Halving::Never | Halving::Plain => self.send(batches, rows).await,
            Halving::InSavepoints => {
                self.attempt(async |writing| writing.send(batches, rows).await)
                    .await
            }
        }
    }

    async fn send(self, batches: &mut Batches<'_>, rows: &mut [Draft<'_>]) -> Result<u64> {
        let Batches {
            insert,
            fetch,
            method,
            last,
            ..
        } = batches;
        let stored = match (&*method, &mut *last) {
            (InsertMethod::Copy(copy), _) => return self.copy(copy, insert.columns, rows).await,
            (InsertMethod::ReusedSql, Some(written)) if written.rows == rows.len() => {
                insert.swap_values(rows, &mut written.sql);
                let outcome = self.run_insert(insert, &written.sql).await;
                insert.swap_values(rows, &mut written.sql);
                outcome?
            }
            (InsertMethod::ReusedSql | InsertMethod::FreshSql, _) => {
                let survey = |column: &ColumnDef| self.survey(column);
                let sql = insert.sql(rows, self.target, Some(&survey))?;
                let written = last.insert(Written {
                    rows: rows.len(),
                    sql,
                });
                self.run_insert(insert, &written.sql).await?
            }
        };
        match *fetch {
            Fetch::Nothing => {}
            Fetch::Numbers(position, numbering) => {
                self.take_numbers(insert.source, position, numbering, rows)
                    .await?;
            }
            Fetch::Returning(positions) => {
                check_all_stored(insert.source, rows.len(), stored.count)?;
                for (row, values) in rows.iter_mut().zip(stored.returned) {
                    for (position, value) in positions.iter().zip(values) {
                        row.columns[*position] = Assigned::Value(value);
                    }
                }
            }
        }
        Ok(stored.count)
    }

    async fn copy(self, copy: &CopyIn, columns: &[usize], rows: &[Draft<'_>]) -> Result<u64> {
        let write = |out: &mut dyn std::io::Write| {
            out.write_all(copy.header())?;
            for part in rows.chunks(ROWS_IN_COPY_MESSAGE) {
                out.write_all(&copy.rows(part, columns))?;
            }
            Ok(())
        };
        let mut connection = self.tx.connection()?;
        connection.session().copy_in(&copy.sql, &write).await
    }

    async fn run_insert(self, insert: &Insert<'_>, sql: &Sql) -> Result<Stored> {
        let mut returned = vec![];
        if insert.returning.is_empty() {
            let count = self.execute(insert.source, insert.facts, sql).await?;
            return Ok(Stored { count, returned });
        }
        let mut cells = Vec::with_capacity(insert.returning.len());
        for (position, at) in insert.returning.iter().enumerate() {
            cells.push(Cell::of(position, &insert.source.column_list[*at]));
        }
        let mut connection = self.tx.connection()?;
        let outcome = connection
            .session()
            .execute_returning(sql, &mut |row| {
                returned.push(Cells::new(row, &cells).values()?);
                Ok(())
            })
            .await;
        let count = outcome.map_err(|error| insert.source.with_key_named(error))?;
        Ok(Stored { count, returned })
    }
}

/// Whether the rows come from one row of the caller's input.
fn are_of_one_input(rows: &[Draft<'_>]) -> bool {
    rows.iter().all(|row| row.position == rows[0].position)
}

/// Refuses to go on where the database left rows out whose values are needed.
pub(super) fn check_all_stored(source: &SourceRef, sent: usize, stored: u64) -> Result<()> {
    if stored != sent as u64 {
        bail!(
            Database,
            "{} was sent {sent} rows and stored {stored}, so the new rows are unknown\n\
             help: check its triggers and rules, or use `populate` without nested rows",
            source.name()
        );
    }
    Ok(())
}

fn give_same_columns(a: &Draft<'_>, b: &Draft<'_>) -> bool {
    a.columns
        .iter()
        .zip(&b.columns)
        .all(|(a, b)| a.is_absent() == b.is_absent())
}

/// Whether the database refused a row for its values.
pub(super) fn is_refusal(error: &Error) -> bool {
    use ErrorKind::{
        CheckViolation, ForeignKeyViolation, InvalidValue, NotNullViolation, UniqueViolation,
    };
    matches!(
        error.kind(),
        UniqueViolation | ForeignKeyViolation | NotNullViolation | CheckViolation | InvalidValue
    )
}
