//! Rows in the text format of PostgreSQL's COPY.

use std::io::Write;

use chrono::{Datelike, NaiveDateTime};

use super::insert::relation;
use super::{Draft, Feature, TableFacts};
use crate::model::CheckedSource;
use crate::sql::postgres_moments::{EPOCH, spell_date, spell_timestamp};
use crate::sql::{Dialect, Sql, Writer};
use crate::{Result, Value};

/// The COPY into these columns of a table.
///
/// PostgreSQL buffers a thousand rows at a time, and while it holds those buffers a trigger, which a foreign key is too,
/// can take half as long again. A volatile condition turns the buffers off.
pub fn copy_sql(source: &CheckedSource, columns: &[usize], facts: &TableFacts) -> Result<Sql> {
    let mut out = Writer::new(Dialect::Postgres, &[]);
    out.push("COPY ");
    out.relation(&relation(source));
    out.names(columns.iter().map(|at| &source.column_list[*at].sql_name));
    out.push(" FROM STDIN");
    if facts.has(Feature::InsertChecks) {
        out.push(" WHERE clock_timestamp() IS NOT NULL");
    }
    out.finish()
}

/// A line for each row, all of which give each column a plain value.
pub fn copy_rows(rows: &[Draft<'_>], columns: &[usize]) -> Vec<u8> {
    let mut out = Vec::with_capacity(rows.len() * columns.len() * 12);
    for row in rows {
        for at in columns {
            match row.columns[*at].value().unwrap_or(&Value::Null) {
                Value::Null => out.extend(b"\\N"),
                Value::Int(n) => drop(write!(out, "{n}")),
                Value::Text(text) => escaped(text, &mut out),
                value => escaped(&literal(value), &mut out),
            }
            out.push(b'\t');
        }
        out.pop();
        out.push(b'\n');
    }
    out
}

/// The text that PostgreSQL reads as this value.
pub(crate) fn literal(value: &Value) -> String {
    let element = |value: &Value| match value {
        Value::Null => "NULL".into(),
        _ => format!(
            "\"{}\"",
            literal(value).replace('\\', "\\\\").replace('"', "\\\"")
        ),
    };
    // The server takes no sign before a year.
    let is_far = |year: i32| !(1..=9999).contains(&year);
    let micros = |moment: NaiveDateTime| {
        moment.and_utc().timestamp_micros() - EPOCH.and_utc().timestamp_micros()
    };
    match value {
        Value::Blob(_) => format!("\\x{value}"),
        Value::Array(values) => format!(
            "{{{}}}",
            values.iter().map(element).collect::<Vec<_>>().join(",")
        ),
        Value::Date(date) if is_far(date.year()) => {
            spell_date(date.num_days_from_ce() - EPOCH.num_days_from_ce())
        }
        Value::Timestamp(moment) if is_far(moment.year()) => spell_timestamp(micros(*moment), ""),
        Value::TimestampTz(moment) if is_far(moment.year()) => {
            spell_timestamp(micros(moment.naive_utc()), "+00")
        }
        _ => value.to_string(),
    }
}

fn escaped(text: &str, out: &mut Vec<u8>) {
    for byte in text.bytes() {
        match byte {
            b'\\' => out.extend(b"\\\\"),
            b'\t' => out.extend(b"\\t"),
            b'\n' => out.extend(b"\\n"),
            b'\r' => out.extend(b"\\r"),
            _ => out.push(byte),
        }
    }
}
