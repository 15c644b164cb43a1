//! Rows as a table or CSV. What is nested stands in its cell as JSON.

use std::io::Write;

use rowfold::{Row, Value};
use unicode_width::UnicodeWidthStr;

use super::{harmless, write_json};
use crate::failure::Outcome;

/// The widths of a table come from this many rows, so that the rest can stream.
const MEASURED: usize = 1000;
const WIDEST: usize = 60;

/// The row's values, then its relationships, and the names of both.
fn cells(row: &Row) -> Outcome<(Vec<String>, Vec<Value>)> {
    let (mut names, mut cells): (Vec<String>, Vec<Value>) = row
        .iter()
        .map(|(name, value)| (name.into(), value.clone()))
        .unzip();
    for (name, many, rows) in row.branches() {
        let mut json = vec![];
        if many {
            write_json(&rows, &mut json)
        } else {
            write_json(&rows.first(), &mut json)
        }?;
        names.push(name.into());
        cells.push(String::from_utf8_lossy(&json).as_ref().into());
    }
    Ok((names, cells))
}

/// The header is the first row's, or `expected` where there is none.
fn with_header(
    expected: Vec<String>,
    rows: impl Iterator<Item = rowfold::Result<Row>>,
) -> Outcome<(Vec<String>, impl Iterator<Item = Outcome<Vec<Value>>>)> {
    let mut lines = rows.map(|row| cells(&row?));
    let (names, first) = lines.next().transpose()?.unzip();
    Ok((
        names.unwrap_or(expected),
        first
            .map(Ok)
            .into_iter()
            .chain(lines.map(|line| Ok(line?.1))),
    ))
}

pub fn table(
    expected: Vec<String>,
    rows: impl Iterator<Item = rowfold::Result<Row>>,
    out: &mut dyn Write,
) -> Outcome {
    let (header, lines) = with_header(expected, rows)?;
    let shown = |value: &Value| {
        (
            harmless(&value.to_string()),
            matches!(value, Value::Int(_) | Value::Float(_) | Value::Decimal(_)),
        )
    };
    let mut lines = lines.map(|line| Ok(line?.iter().map(shown).collect::<Vec<_>>()));
    let header: Vec<_> = header.iter().map(|name| (harmless(name), false)).collect();
    let first = lines.by_ref().take(MEASURED).collect::<Outcome<Vec<_>>>()?;
    let width = |at: usize| {
        first
            .iter()
            .chain([&header])
            .map(|line| line[at].0.width())
            .max()
            .unwrap_or(0)
            .min(WIDEST)
    };
    let widths: Vec<usize> = (0..header.len()).map(width).collect();
    let rule = widths
        .iter()
        .map(|width| ("─".repeat(*width), false))
        .collect();
    for line in [header, rule]
        .into_iter()
        .chain(first)
        .map(Ok::<_, crate::failure::Failure>)
        .chain(lines)
    {
        let pad = |((text, is_number), width): ((String, bool), &usize)| {
            let space = " ".repeat(width.saturating_sub(text.width()));
            if is_number {
                space + &text
            } else {
                text + &space
            }
        };
        writeln!(
            out,
            "{}",
            line?
                .into_iter()
                .zip(&widths)
                .map(pad)
                .collect::<Vec<_>>()
                .join("  ")
                .trim_end()
        )?;
    }
    Ok(())
}

/// NULL is an empty cell. Unless it `is_raw`, text that a spreadsheet would run gets an apostrophe before it.
pub fn csv(
    expected: Vec<String>,
    rows: impl Iterator<Item = rowfold::Result<Row>>,
    is_raw: bool,
    is_terminal: bool,
    out: &mut dyn Write,
) -> Outcome {
    let (header, lines) = with_header(expected, rows)?;
    let cell = |value: &Value| {
        let text = if value.is_null() {
            String::new()
        } else {
            value.to_string()
        };
        let is_formula = text.starts_with(['\t', '\r'])
            || text
                .trim_start()
                .starts_with(['=', '+', '-', '@', '＝', '＋', '－', '＠']);
        let text = if is_formula && !is_raw && value.as_str().is_some() {
            format!("'{text}")
        } else {
            text
        };
        if is_terminal { harmless(&text) } else { text }
    };
    let mut writer = csv::Writer::from_writer(out);
    for line in [Ok(header.into_iter().map(Value::from).collect())]
        .into_iter()
        .chain(lines)
    {
        writer
            .write_record(line?.iter().map(cell))
            .map_err(|error| match error.into_kind() {
                csv::ErrorKind::Io(cause) => cause,
                other => std::io::Error::other(format!("{other:?}")),
            })?;
    }
    Ok(writer.flush()?)
}
