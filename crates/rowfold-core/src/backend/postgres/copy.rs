//! Rows in the text format of PostgreSQL's COPY.

use std::io::Write;

use super::literal::literal;
use crate::model::CheckedSource;
use crate::sql::{Dialect, Relation, Sql, Writer};
use crate::write::{Draft, Feature, TableFacts};
use crate::{Result, Value};

/// The COPY into these columns of a table.
///
/// PostgreSQL buffers a thousand rows at a time, and while it holds those buffers a trigger, which
/// a foreign key is too, can take half as long again. A volatile condition turns the buffers off.
pub fn copy_sql(source: &CheckedSource, columns: &[usize], facts: &TableFacts) -> Result<Sql> {
    let mut out = Writer::new(Dialect::Postgres, &[]);
    out.push("COPY ");
    out.relation(&Relation::of_source(source));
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
                Value::Int(n) => {
                    // A vector takes all that is written to it.
                    let _ = write!(out, "{n}");
                }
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
