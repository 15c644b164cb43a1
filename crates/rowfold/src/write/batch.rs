//! Inserts flat rows in as few statements as the backend's limits allow.

use rowfold_core::bail;
use rowfold_core::collapse::Cells;
use rowfold_core::model::SourceRef;
use rowfold_core::plan::Cell;
use rowfold_core::sql::sqlite::{Spelling, has_spellings};
use rowfold_core::write::{
    Assigned, Draft, Feature, Filling, Insert, OnDuplicate, TableFacts, WriteKind, copy_rows,
    copy_sql,
};

use super::writing::Writing;
use crate::{ColumnDef, ColumnType, Dialect, Error, ErrorKind, Result, Sql, Value};

/// A short statement stays prepared, and SQLite runs it fastest. On a server, fewer round trips count for more.
const ROWS_IN_PROCESS: usize = 100;
const ROWS_TO_SERVER: usize = 1000;
/// Within the smallest `max_allowed_packet` that is usual.
pub(super) const BYTES: usize = 900 << 10;
/// Fewer rows come sooner by one statement than by COPY.
const FEWEST_TO_COPY: usize = 50;
/// The server stores one message of a COPY while the next is written.
const ROWS_IN_COPY_MESSAGE: usize = 250;

/// About how many bytes a row's own values take.
pub(super) fn size(row: &Draft<'_>) -> usize {
    let size = |value: &Value| match value {
        Value::Text(text) => text.len(),
        Value::Blob(bytes) => bytes.len(),
        Value::Json(_) | Value::ExactJson(_) | Value::Array(_) | Value::Decimal(_) => {
            value.to_string().len()
        }
        _ => 0,
    };
    row.columns
        .iter()
        .filter_map(Assigned::value)
        .map(|value| 16 + size(value))
        .sum()
}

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
    /// The numbers that MySQL gave to the column at this position, which no row gives.
    Numbers(usize),
}

/// How a batch is sent.
enum Method {
    /// A statement is written for each batch.
    FreshSql,
    /// Every row gives every column a plain value, so a statement serves again for as many rows.
    ReusedSql,
    Copy(Sql),
}

/// Sends batches of one form.
struct Batches<'a> {
    insert: Insert<'a>,
    fetch: Fetch<'a>,
    method: Method,
    /// The last statement, and for how many rows it is.
    last: Option<(usize, Sql)>,
}

impl Writing<'_, '_> {
    /// Returns how many rows the database stored.
    pub fn insert_in_batches(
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
            count += self.insert_run(into, run, fetch)?;
        }
        Ok(count)
    }

    fn insert_run(
        self,
        into: Destination<'_>,
        rows: &mut [Draft<'_>],
        fetch: Fetch<'_>,
    ) -> Result<u64> {
        let Destination {
            source,
            facts,
            on_duplicate,
        } = into;
        let columns = given_columns(source, rows);
        let returning = if let Fetch::Returning(positions) = fetch {
            positions
        } else {
            &[]
        };
        let insert = Insert {
            source,
            columns: &columns,
            returning,
            facts,
            on_duplicate,
        };
        let method = self.method(&insert, rows)?;

        let capabilities = self.target.dialect.capabilities();
        // An expression binds values of its own, so such rows get room to spare.
        let binds_for_each_column = if matches!(method, Method::FreshSql) {
            8
        } else {
            1
        };
        let by_binds = capabilities.most_binds / (columns.len().max(1) * binds_for_each_column);
        let most_rows = if capabilities.remote {
            ROWS_TO_SERVER
        } else {
            ROWS_IN_PROCESS
        }
        .min(by_binds)
        .max(1);

        let mut batches = Batches {
            insert,
            fetch,
            method,
            last: None,
        };
        let mut count = 0;
        let mut rest = rows;
        while !rest.is_empty() {
            let length = match batches.method {
                Method::Copy(_) => rest.len(),
                _ if capabilities.remote => rows_in_one_packet(rest, most_rows),
                _ => rest.len().min(most_rows),
            };
            let (batch, later) = rest.split_at_mut(length);
            count += self.send_or_blame(&mut batches, batch)?;
            rest = later;
        }
        Ok(count)
    }

    fn method(self, insert: &Insert<'_>, rows: &[Draft<'_>]) -> Result<Method> {
        let Insert {
            source,
            columns,
            facts,
            ..
        } = *insert;
        let is_uniform = rows
            .iter()
            .all(|row| columns.iter().all(|at| row.columns[*at].value().is_some()));
        let is_typed = columns
            .iter()
            .all(|at| *source.column_list[*at].column_type() != ColumnType::Any);
        // An array that is given as text is converted by SQL of its own.
        let has_array_as_text = columns.iter().any(|at| {
            let is_text =
                |row: &Draft<'_>| matches!(row.columns[*at].value(), Some(Value::Text(_)));
            matches!(source.column_list[*at].column_type(), ColumnType::Array(_))
                && rows.iter().any(is_text)
        });
        if !is_uniform || !is_typed || has_array_as_text || self.spells_values_anew(insert)? {
            return Ok(Method::FreshSql);
        }
        let is_worth_copy = insert.returning.is_empty() && rows.len() >= FEWEST_TO_COPY;
        if self.target.dialect.capabilities().copy && is_worth_copy && copy_equals_insert(insert) {
            return Ok(Method::Copy(copy_sql(source, columns, facts)?));
        }
        Ok(Method::ReusedSql)
    }

    /// Whether a column is stored in another program's spelling, so that values cannot be bound as they are.
    fn spells_values_anew(self, insert: &Insert<'_>) -> Result<bool> {
        if self.target.dialect != Dialect::Sqlite {
            return Ok(false);
        }
        for column in insert
            .columns
            .iter()
            .map(|at| &insert.source.column_list[*at])
        {
            let is_declared = column.storage().is_some();
            if is_declared
                || (has_spellings(column.column_type())
                    && self.survey(column)?.spelling != Spelling::Own)
            {
                return Ok(true);
            }
        }
        Ok(false)
    }

    /// After a refusal, halves the batch until the refused row is left. All of it is rolled back afterwards.
    fn send_or_blame(self, batches: &mut Batches<'_>, mut rows: &mut [Draft<'_>]) -> Result<u64> {
        let is_of_one_input =
            |rows: &[Draft<'_>]| rows.iter().all(|row| row.position == rows[0].position);
        if is_of_one_input(rows) {
            let outcome = self.send(batches, rows);
            return outcome.map_err(|error| {
                if is_refusal(&error) {
                    rows[0].blame(error)
                } else {
                    error
                }
            });
        }
        // A caller that expects a duplicate goes on row by row, and a table without transactions would keep the halves.
        let Insert {
            facts,
            on_duplicate,
            ..
        } = batches.insert;
        if on_duplicate != OnDuplicate::AsDeclared || facts.has(Feature::NoTransactions) {
            return self.send(batches, rows);
        }

        let needs_savepoint =
            self.target.dialect.capabilities().errors_abort || facts.has(Feature::StopsHalfway);
        let mut send = |rows: &mut [Draft<'_>]| {
            if needs_savepoint {
                self.attempt(|writing| writing.send(batches, rows))
            } else {
                self.send(batches, rows)
            }
        };
        let refusal = match send(rows) {
            Err(error) if is_refusal(&error) && error.row().is_none() => error,
            outcome => return outcome,
        };
        while !is_of_one_input(rows) {
            let (first, second) = rows.split_at_mut(rows.len() / 2);
            rows = match send(first) {
                Ok(_) => second,
                Err(error) if is_refusal(&error) => first,
                Err(_) => return Err(refusal),
            };
        }
        match send(rows) {
            Err(error) if is_refusal(&error) => Err(rows[0].blame(error)),
            _ => Err(refusal),
        }
    }

    fn send(self, batches: &mut Batches<'_>, rows: &mut [Draft<'_>]) -> Result<u64> {
        let Batches {
            insert,
            fetch,
            method,
            last,
        } = batches;
        let (count, returned) = match (&*method, &mut *last) {
            (Method::Copy(sql), _) => return self.copy(sql, insert.columns, rows),
            (Method::ReusedSql, Some((length, sql))) if *length == rows.len() => {
                insert.swap_values(rows, sql);
                let outcome = self.run_insert(insert, sql);
                insert.swap_values(rows, sql);
                outcome?
            }
            _ => {
                let survey = |column: &ColumnDef| self.survey(column);
                let (_, sql) =
                    last.insert((rows.len(), insert.sql(rows, self.target, Some(&survey))?));
                self.run_insert(insert, sql)?
            }
        };
        match *fetch {
            Fetch::Nothing => {}
            Fetch::Numbers(position) => self.take_numbers(insert.source, position, rows)?,
            Fetch::Returning(positions) => {
                check_all_stored(insert.source, rows.len(), count)?;
                for (row, values) in rows.iter_mut().zip(returned) {
                    for (position, value) in positions.iter().zip(values) {
                        row.columns[*position] = Assigned::Value(value);
                    }
                }
            }
        }
        Ok(count)
    }

    fn copy(self, sql: &Sql, columns: &[usize], rows: &[Draft<'_>]) -> Result<u64> {
        let write = |out: &mut dyn std::io::Write| {
            rows.chunks(ROWS_IN_COPY_MESSAGE)
                .try_for_each(|part| out.write_all(&copy_rows(part, columns)))
        };
        self.tx.session(|session| session.copy_in(sql, &write))
    }

    /// Returns how many rows were stored, and the rows that came back.
    fn run_insert(self, insert: &Insert<'_>, sql: &Sql) -> Result<(u64, Vec<Vec<Value>>)> {
        if insert.returning.is_empty() {
            return Ok((self.execute(insert.source, insert.facts, sql)?, vec![]));
        }
        let all = &insert.source.column_list;
        let cells: Vec<Cell> = insert
            .returning
            .iter()
            .enumerate()
            .map(|(position, at)| Cell::of(position, &all[*at]))
            .collect();
        let mut returned = vec![];
        let outcome = self.tx.session(|session| {
            session.execute_returning(sql, &mut |row| {
                returned.push(Cells::new(row, &cells).values()?);
                Ok(())
            })
        });
        outcome.map_err(|error| insert.source.with_key_named(error))?;
        Ok((returned.len() as u64, returned))
    }
}

/// Refuses to go on where the database left rows out whose values are needed.
pub(super) fn check_all_stored(source: &SourceRef, sent: usize, stored: u64) -> Result<()> {
    if stored != sent as u64 {
        bail!(
            Database,
            "{} was sent {sent} rows and stored {stored}, so the new rows are unknown; \
             check its triggers and rules, or use `populate` without nested rows",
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

/// The positions of the columns that any row gives. An INSERT must name at least one.
fn given_columns(source: &SourceRef, rows: &[Draft<'_>]) -> Vec<usize> {
    let all = &source.column_list;
    let mut columns: Vec<usize> = (0..all.len())
        .filter(|at| rows.iter().any(|row| !row.columns[*at].is_absent()))
        .collect();
    if columns.is_empty() {
        columns.extend(all.iter().position(|column| !column.is_generated()));
    }
    columns
}

fn rows_in_one_packet(rows: &[Draft<'_>], most: usize) -> usize {
    let mut bytes = 0;
    for (count, row) in rows.iter().take(most).enumerate() {
        bytes += size(row);
        if bytes > BYTES {
            return count.max(1);
        }
    }
    rows.len().min(most)
}

/// COPY refuses views and row security, skips rules, and overrides an identity that an insert must leave alone.
fn copy_equals_insert(insert: &Insert<'_>) -> bool {
    let Insert {
        source,
        columns,
        facts,
        ..
    } = *insert;
    let obstacles = [
        Feature::View,
        Feature::Virtual,
        Feature::Rules,
        Feature::RowSecurity,
    ];
    let takes_values = |at: &usize| {
        let column = facts.column(&source.column_list[*at]);
        column.is_some_and(|column| column.filling != Some(Filling::AlwaysNumbered))
    };
    !obstacles.into_iter().any(|feature| facts.has(feature)) && columns.iter().all(takes_values)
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
