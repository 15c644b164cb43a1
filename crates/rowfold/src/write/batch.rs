//! Inserts flat rows in as few statements as the backend's limits allow.

use rowfold_core::collapse::Cells;
use rowfold_core::model::{SourceBody, SourceRef};
use rowfold_core::plan::Cell;
use rowfold_core::write::{Assigned, Draft, Insert, copy_rows, copy_sql, table_name};
use rowfold_core::{bail, compile};

use super::writing::Writing;
use crate::{ColumnType, Error, ErrorKind, Result, Sql, Value};

/// A short statement stays prepared, and SQLite runs it fastest. On a server, fewer round trips count for more.
const ROWS_IN_PROCESS: usize = 100;
const ROWS_TO_SERVER: usize = 1000;
/// Within the smallest `max_allowed_packet` that is usual.
pub(super) const BYTES: usize = 900 << 10;
/// Fewer rows come sooner by one statement than by COPY and the question before it.
const FEWEST_TO_COPY: usize = 50;
/// The server stores one message of a COPY while the next is written.
const ROWS_IN_COPY_MESSAGE: usize = 250;

/// About how many bytes a row's own values take.
pub(super) fn size(row: &Draft<'_>) -> usize {
    let size = |value: &Value| match value {
        Value::Text(text) => text.len(),
        Value::Blob(bytes) => bytes.len(),
        Value::Json(_) | Value::Array(_) | Value::Decimal(_) => value.to_string().len(),
        _ => 0,
    };
    row.columns.iter().filter_map(Assigned::value).map(|value| 16 + size(value)).sum()
}

/// Sends batches of one form.
struct Batches<'a> {
    insert: Insert<'a>,
    /// Whether every row gives every column a plain value of the column's type.
    reuses_sql: bool,
    copy: Option<Sql>,
    /// The last statement, and for how many rows it is.
    last: Option<(usize, Sql)>,
}

impl Writing<'_, '_> {
    pub fn insert_in_batches(
        self,
        source: &SourceRef,
        rows: &mut [Draft<'_>],
        returning: &[usize],
        seeks_duplicate: bool,
    ) -> Result<()> {
        if rows.is_empty() {
            return Ok(());
        }
        let (can, all) = (self.target.dialect.capabilities(), &source.column_list);
        let mut columns: Vec<usize> =
            (0..all.len()).filter(|at| rows.iter().any(|row| !row.columns[*at].is_absent())).collect();
        if columns.is_empty() {
            columns.extend(all.iter().position(|column| !column.is_generated()));
        }
        let all_are =
            |test: fn(&Assigned) -> bool| rows.iter().all(|row| columns.iter().all(|at| test(&row.columns[*at])));
        let is_uniform = all_are(|assigned| assigned.value().is_some());
        let needs_defaults = !can.default_among_values && !is_uniform && !all_are(|assigned| !assigned.is_absent());
        let defaults = if needs_defaults { self.column_defaults(source)? } else { vec![] };
        let reuses_sql = is_uniform && columns.iter().all(|at| *all[*at].column_type() != ColumnType::Any);
        let suits_copy = can.copy && reuses_sql && returning.is_empty() && rows.len() >= FEWEST_TO_COPY;
        let copy = if suits_copy { self.copy_into(source, &columns)? } else { None };
        let copies = copy.is_some();
        let locks_duplicate = seeks_duplicate && can.shares_duplicates;
        let insert = Insert { source, columns: &columns, returning, defaults: &defaults, locks_duplicate };
        let mut batches = Batches { insert, reuses_sql, copy, last: None };

        // An expression binds values of its own, so such rows get room to spare.
        let binds = columns.len().max(1) * if is_uniform { 1 } else { 8 };
        let most = if can.remote { ROWS_TO_SERVER } else { ROWS_IN_PROCESS }.min(can.most_binds / binds).max(1);
        let mut rest = rows;
        while !rest.is_empty() {
            let mut bytes = 0;
            let fits = |row: &&Draft<'_>| {
                bytes += if can.remote { size(row) } else { 0 };
                bytes <= BYTES
            };
            let length = if copies { rest.len() } else { rest.iter().take(most).take_while(fits).count().max(1) };
            let (batch, later) = rest.split_at_mut(length);
            self.send_or_blame(&mut batches, batch)?;
            rest = later;
        }
        Ok(())
    }

    /// After a refusal, halves the batch until the refused row is left. All of it is rolled back afterwards.
    fn send_or_blame(self, batches: &mut Batches<'_>, mut rows: &mut [Draft<'_>]) -> Result<()> {
        let is_of_one_input = |rows: &[Draft<'_>]| rows.iter().all(|row| row.position == rows[0].position);
        if is_of_one_input(rows) {
            return self
                .send(batches, rows)
                .map_err(|error| if is_refusal(&error) { rows[0].blame(error) } else { error });
        }
        let mut send = |rows: &mut [Draft<'_>]| match self.target.dialect.capabilities().errors_abort {
            true => self.attempt(|writing| writing.send(batches, rows)),
            false => self.send(batches, rows),
        };
        let refusal = match send(rows) {
            Err(error) if is_refusal(&error) && error.row().is_none() => error,
            outcome => return outcome,
        };
        while !is_of_one_input(rows) {
            let (first, second) = rows.split_at_mut(rows.len() / 2);
            rows = match send(first) {
                Ok(()) => second,
                Err(error) if is_refusal(&error) => first,
                Err(_) => return Err(refusal),
            };
        }
        Err(send(rows).err().filter(is_refusal).map_or(refusal, |error| rows[0].blame(error)))
    }

    fn send(self, batches: &mut Batches<'_>, rows: &mut [Draft<'_>]) -> Result<()> {
        let Batches { insert, reuses_sql, copy, last } = batches;
        if let Some(sql) = copy {
            let write = |out: &mut dyn std::io::Write| {
                rows.chunks(ROWS_IN_COPY_MESSAGE).try_for_each(|part| out.write_all(&copy_rows(part, insert.columns)))
            };
            return self.tx.session(|session| session.copy_in(sql, &write)).map(drop);
        }
        if !insert.returning.is_empty() && !self.target.dialect.capabilities().returning {
            return self.insert_and_read_back(insert, rows);
        }
        let returned = match last {
            Some((length, sql)) if *reuses_sql && *length == rows.len() => {
                insert.swap_values(rows, sql);
                let returned = self.run_insert(insert, sql);
                insert.swap_values(rows, sql);
                returned
            }
            _ => self.run_insert(insert, &last.insert((rows.len(), insert.sql(rows, self.target)?)).1),
        }?;
        if insert.returning.is_empty() {
            return Ok(());
        }
        if returned.len() != rows.len() {
            let (name, sent, stored) = (insert.source.name(), rows.len(), returned.len());
            bail!(
                Database,
                "{name} was sent {sent} rows and stored {stored}, so their keys are unknown; check its triggers"
            );
        }
        for (row, values) in rows.iter_mut().zip(returned) {
            insert.returning.iter().zip(values).for_each(|(at, value)| row.columns[*at] = Assigned::Value(value));
        }
        Ok(())
    }

    /// Returns the rows that come back.
    fn run_insert(self, insert: &Insert<'_>, sql: &Sql) -> Result<Vec<Vec<Value>>> {
        let (all, mut returned) = (&insert.source.column_list, vec![]);
        if insert.returning.is_empty() {
            return self.execute(insert.source, sql).map(|_| returned);
        }
        let cells: Vec<Cell> =
            insert.returning.iter().enumerate().map(|(position, at)| Cell::of(position, &all[*at])).collect();
        let mut keep = |row: &dyn rowfold_core::collapse::Row| {
            Cells::new(row, &cells).values().map(|values| returned.push(values))
        };
        let outcome = self.tx.session(|session| session.execute_returning(sql, &mut keep));
        outcome.map(|()| returned).map_err(|error| insert.source.with_key_named(error))
    }

    /// SQLite has no `DEFAULT` among values, but tells what it would stand for.
    fn column_defaults(self, source: &SourceRef) -> Result<Vec<String>> {
        let (namespace, table) = source.qualified_table();
        let query = "SELECT name, '(' || dflt_value || char(10) || ')' FROM pragma_table_xinfo(?, ?) WHERE dflt_value IS NOT NULL";
        let mut defaults = vec!["NULL".to_string(); source.columns.len()];
        for row in self.ask(query, &[table.into(), namespace.into()])? {
            let is_it = |column: &rowfold_core::model::Column| {
                row[0].as_str().is_some_and(|name| name.eq_ignore_ascii_case(column.name_in_database()))
            };
            source.column_list.iter().position(is_it).into_iter().for_each(|at| defaults[at] = row[1].to_string());
        }
        Ok(defaults)
    }

    /// COPY refuses views and row security, skips rules, and overrides an identity that an insert must leave alone.
    fn copy_into(self, source: &SourceRef, columns: &[usize]) -> Result<Option<Sql>> {
        if !matches!(source.body(), SourceBody::Table) {
            return Ok(None);
        }
        // The third bit of `tgtype` marks a trigger on insert.
        let query = "SELECT EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgtype & 4 <> 0) FROM pg_class c \
                     WHERE oid = to_regclass(?) AND relkind IN ('r', 'p') AND NOT relrowsecurity AND NOT relhasrules";
        let found = self.ask(query, &[table_name(source, self.target.dialect)?.into()])?;
        found.first().map(|table| copy_sql(source, columns, table[0] == Value::Bool(true))).transpose()
    }

    pub fn ask(self, query: &str, values: &[Value]) -> Result<Vec<Vec<Value>>> {
        let sql = compile::raw(query, values, self.target.dialect)?;
        self.tx.session(|session| session.values(&sql))
    }
}

/// Whether the database refused a row for its values.
fn is_refusal(error: &Error) -> bool {
    use ErrorKind::{CheckViolation, ForeignKeyViolation, InvalidValue, NotNullViolation, UniqueViolation};
    matches!(error.kind(), UniqueViolation | ForeignKeyViolation | NotNullViolation | CheckViolation | InvalidValue)
}
