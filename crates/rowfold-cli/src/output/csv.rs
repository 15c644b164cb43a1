//! Rows as CSV.

use std::io::{self, Write};

use rowfold::{Row, Value};

use super::flat::header_and_lines;
use super::terminal::harmless;
use crate::failure::Outcome;

const FORMULA_STARTS: [char; 8] = ['=', '+', '-', '@', '＝', '＋', '－', '＠'];

#[derive(Clone, Copy)]
pub struct CsvOptions {
    /// Unless it is set, text that a spreadsheet would run gets an apostrophe before it.
    pub is_raw: bool,
    pub is_terminal: bool,
}

pub fn csv(
    expected_header: Vec<String>,
    rows: impl Iterator<Item = rowfold::Result<Row>>,
    options: CsvOptions,
    out: &mut dyn Write,
) -> Outcome {
    let (names, lines) = header_and_lines(expected_header, rows)?;
    let header: Vec<Value> = names.into_iter().map(Value::from).collect();

    let mut writer = csv::Writer::from_writer(out);
    write_line(&header, options, &mut writer)?;
    for values in lines {
        write_line(&values?, options, &mut writer)?;
    }
    writer.flush()?;
    Ok(())
}

fn write_line(
    values: &[Value],
    options: CsvOptions,
    writer: &mut csv::Writer<impl Write>,
) -> io::Result<()> {
    let cells = values.iter().map(|value| cell(value, options));
    writer.write_record(cells).map_err(io_error)
}

/// Keeps the kind of the cause, by which a closed pipe is known.
fn io_error(error: csv::Error) -> io::Error {
    match error.into_kind() {
        csv::ErrorKind::Io(cause) => cause,
        other => io::Error::other(format!("{other:?}")),
    }
}

fn cell(value: &Value, options: CsvOptions) -> String {
    if value.is_null() {
        return String::new();
    }
    let mut text = value.to_string();
    let is_text = value.as_str().is_some();
    if is_text && !options.is_raw && is_formula(&text) {
        text.insert(0, '\'');
    }
    if options.is_terminal {
        text = harmless(&text);
    }
    text
}

fn is_formula(text: &str) -> bool {
    text.starts_with(['\t', '\r']) || text.trim_start().starts_with(FORMULA_STARTS)
}
