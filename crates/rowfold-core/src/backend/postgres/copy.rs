//! Rows in the formats of PostgreSQL's COPY.

use std::io::Write;

use super::literal::literal;
use crate::model::CheckedSource;
use crate::sql::{Dialect, Relation, Sql, Writer};
use crate::write::{Draft, Feature, TableFacts};
use crate::{ColumnType, Result, Value};

/// A signature, no flags and no extension.
const BINARY_HEADER: &[u8] = b"PGCOPY\n\xff\r\n\0\0\0\0\0\0\0\0\0";

/// A COPY into some columns of a table.
pub struct CopyIn {
    /// The statement.
    pub sql: Sql,
    /// How each column is written, if all can go in binary, which the server need not parse.
    binary: Option<Vec<Binary>>,
}

#[derive(Clone, Copy)]
enum Binary {
    Int2,
    Int4,
    Int8,
    Text,
    Bool,
    Uuid,
}

impl Binary {
    /// The server does not convert a binary value, so the column's real type must be the declared one.
    fn of(declared: &ColumnType, sql_type: &str) -> Option<Self> {
        let is_text = sql_type == "text"
            || (sql_type.starts_with("character varying") && !sql_type.ends_with(']'));
        match (declared, sql_type) {
            (ColumnType::SmallInt, "smallint") => Some(Self::Int2),
            (ColumnType::Integer, "integer") => Some(Self::Int4),
            (ColumnType::BigInt, "bigint") => Some(Self::Int8),
            (ColumnType::Boolean, "boolean") => Some(Self::Bool),
            (ColumnType::Uuid, "uuid") => Some(Self::Uuid),
            (ColumnType::Text, _) if is_text => Some(Self::Text),
            _ => None,
        }
    }

    /// Each value was checked against its column, so an integer fits.
    fn write(self, value: &Value, out: &mut Vec<u8>) {
        let mut field = |bytes: &[u8]| {
            out.extend((bytes.len() as u32).to_be_bytes());
            out.extend_from_slice(bytes);
        };
        match (value, self) {
            (Value::Int(n), Self::Int2) => field(&(*n as i16).to_be_bytes()),
            (Value::Int(n), Self::Int4) => field(&(*n as i32).to_be_bytes()),
            (Value::Int(n), Self::Int8) => field(&n.to_be_bytes()),
            (Value::Text(text), Self::Text) => field(text.as_bytes()),
            (Value::Bool(flag), Self::Bool) => field(&[u8::from(*flag)]),
            (Value::Uuid(uuid), Self::Uuid) => field(uuid.as_bytes()),
            (Value::Null, _) => out.extend((-1i32).to_be_bytes()),
            // No field has this length, so the server refuses the row.
            _ => out.extend((-2i32).to_be_bytes()),
        }
    }
}

impl CopyIn {
    /// PostgreSQL buffers a thousand rows at a time, and while it holds those buffers a trigger, which
    /// a foreign key is too, can take half as long again. A volatile condition turns the buffers off.
    pub fn new(source: &CheckedSource, columns: &[usize], facts: &TableFacts) -> Result<Self> {
        let form_of = |at: &usize| {
            let column = &source.column_list[*at];
            Binary::of(&column.ty, &facts.column(column)?.sql_type)
        };
        let binary: Option<Vec<Binary>> = columns.iter().map(form_of).collect();

        let mut out = Writer::new(Dialect::Postgres, &[]);
        out.push("COPY ");
        out.relation(&Relation::of_source(source));
        out.names(columns.iter().map(|at| &source.column_list[*at].sql_name));
        out.push(" FROM STDIN");
        if binary.is_some() {
            out.push(" (FORMAT binary)");
        }
        if facts.has(Feature::InsertChecks) {
            out.push(" WHERE clock_timestamp() IS NOT NULL");
        }
        Ok(Self {
            sql: out.finish()?,
            binary,
        })
    }

    /// What stands before the first row.
    pub fn header(&self) -> &'static [u8] {
        if self.binary.is_some() {
            BINARY_HEADER
        } else {
            b""
        }
    }

    /// Rows that give each column a plain value.
    pub fn rows(&self, rows: &[Draft<'_>], columns: &[usize]) -> Vec<u8> {
        let mut out = Vec::with_capacity(rows.len() * columns.len() * 16);
        for row in rows {
            let values = columns
                .iter()
                .map(|at| row.columns[*at].value().unwrap_or(&Value::Null));
            let Some(forms) = &self.binary else {
                text_row(values, &mut out);
                continue;
            };
            out.extend((columns.len() as u16).to_be_bytes());
            for (form, value) in forms.iter().zip(values) {
                form.write(value, &mut out);
            }
        }
        out
    }
}

fn text_row<'v>(values: impl Iterator<Item = &'v Value>, out: &mut Vec<u8>) {
    for value in values {
        match value {
            Value::Null => out.extend(b"\\N"),
            Value::Int(n) => {
                // A vector takes all that is written to it.
                let _ = write!(out, "{n}");
            }
            Value::Text(text) => escaped(text, out),
            value => escaped(&literal(value), out),
        }
        out.push(b'\t');
    }
    out.pop();
    out.push(b'\n');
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
