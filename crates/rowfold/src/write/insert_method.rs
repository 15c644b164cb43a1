//! Decides how flat rows are sent: in which form, and how many at a time.

use rowfold_core::model::SourceRef;
use rowfold_core::sql::sqlite::{Spelling, Surveyor, has_spellings};
use rowfold_core::write::{Assigned, CopyIn, Draft, Feature, Filling, Insert, OnDuplicate};

use super::writing::Writing;
use crate::database::Holder;
use crate::{ColumnType, Dialect, Result, Value};

/// A short statement stays prepared, and SQLite runs it fastest. On a server, fewer round trips
/// count for more.
const ROWS_IN_PROCESS: usize = 100;
const ROWS_TO_SERVER: usize = 1000;
/// Within the smallest `max_allowed_packet` that is usual.
pub(super) const BYTES: usize = 900 << 10;
/// Fewer rows come sooner by one statement than by COPY.
const FEWEST_TO_COPY: usize = 50;
/// An expression binds values of its own, so such rows get room to spare.
const BINDS_FOR_EXPRESSION: usize = 8;

/// The form in which rows are sent.
pub(super) enum InsertMethod {
    /// A statement is written for each batch.
    FreshSql,
    /// Every row gives every column a plain value, so a statement serves again for as many rows.
    ReusedSql,
    Copy(CopyIn),
}

impl InsertMethod {
    pub fn choose(
        insert: &Insert<'_>,
        rows: &[Draft<'_>],
        writing: Writing<'_, '_>,
    ) -> Result<Self> {
        let capabilities = writing.target.dialect.capabilities();
        if !are_plain_values(insert, rows) {
            return Ok(Self::FreshSql);
        }
        if capabilities.loose_types && spells_values_anew(insert, &|column| writing.survey(column))?
        {
            return Ok(Self::FreshSql);
        }
        let is_worth_copy = insert.returning.is_empty() && rows.len() >= FEWEST_TO_COPY;
        if capabilities.copy
            && is_worth_copy
            && copy_equals_insert(insert)
            && driver_copies(writing)?
        {
            return Ok(Self::Copy(CopyIn::new(
                insert.source,
                insert.columns,
                insert.facts,
            )?));
        }
        Ok(Self::ReusedSql)
    }

    /// How many of the rows that are left go into the next statement.
    pub fn batch_length(&self, insert: &Insert<'_>, rows: &[Draft<'_>], dialect: Dialect) -> usize {
        let binds_for_column = match self {
            Self::Copy(_) => return rows.len(),
            Self::FreshSql => BINDS_FOR_EXPRESSION,
            Self::ReusedSql => 1,
        };
        let capabilities = dialect.capabilities();
        let binds_for_row = insert.columns.len().max(1) * binds_for_column;
        let by_binds = (capabilities.most_binds / binds_for_row).max(1);
        if capabilities.remote {
            rows_in_one_packet(rows, by_binds.min(ROWS_TO_SERVER))
        } else {
            rows.len().min(by_binds).min(ROWS_IN_PROCESS)
        }
    }
}

/// diesel-async has no COPY.
fn driver_copies(writing: Writing<'_, '_>) -> Result<bool> {
    Ok(writing.tx.connection()?.session().driver.is_blocking())
}

/// Whether the row that a batch was refused for can be sought by sending parts of it.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Halving {
    Never,
    /// A statement that fails leaves nothing behind.
    Plain,
    InSavepoints,
}

impl Halving {
    pub fn choose(insert: &Insert<'_>, dialect: Dialect) -> Self {
        // A caller that expects a duplicate goes on row by row, and a table without transactions
        // would keep the halves.
        if insert.on_duplicate != OnDuplicate::AsDeclared
            || insert.facts.has(Feature::NoTransactions)
        {
            return Self::Never;
        }
        if dialect.capabilities().errors_abort || insert.facts.has(Feature::StopsHalfway) {
            return Self::InSavepoints;
        }
        Self::Plain
    }
}

/// Whether each row gives each column a value that is bound as it is.
fn are_plain_values(insert: &Insert<'_>, rows: &[Draft<'_>]) -> bool {
    let gives_all = |row: &Draft<'_>| {
        insert
            .columns
            .iter()
            .all(|at| row.columns[*at].value().is_some())
    };
    if !rows.iter().all(gives_all) {
        return false;
    }
    insert.columns.iter().all(|at| {
        let is_text = |row: &Draft<'_>| matches!(row.columns[*at].value(), Some(Value::Text(_)));
        match insert.source.column_list[*at].column_type() {
            ColumnType::Any => false,
            // An array that is given as text is converted by SQL of its own.
            ColumnType::Array(_) => !rows.iter().any(is_text),
            _ => true,
        }
    })
}

/// Whether a column is stored in another program's spelling.
fn spells_values_anew(insert: &Insert<'_>, survey: Surveyor<'_>) -> Result<bool> {
    for position in insert.columns {
        let column = &insert.source.column_list[*position];
        if column.storage().is_some() {
            return Ok(true);
        }
        if has_spellings(column.column_type()) && survey(column)?.spelling != Spelling::Own {
            return Ok(true);
        }
    }
    Ok(false)
}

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

/// The positions of the columns that any row gives. An INSERT must name at least one.
pub(super) fn given_columns(source: &SourceRef, rows: &[Draft<'_>]) -> Vec<usize> {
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

/// COPY refuses views and row security, skips rules, and overrides an identity that an insert must
/// leave alone.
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
