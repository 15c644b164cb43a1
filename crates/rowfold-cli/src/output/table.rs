//! Rows as a table with aligned columns.

use std::io::{self, Write};

use rowfold::{Row, Value};
use unicode_width::UnicodeWidthStr;

use super::flat::header_and_lines;
use super::terminal::harmless;
use crate::failure::Outcome;

/// The widths of a table come from this many rows, so that the rest can stream.
const MEASURED: usize = 1000;
const WIDEST: usize = 60;

enum Alignment {
    Left,
    Right,
}

struct Cell {
    text: String,
    alignment: Alignment,
}

impl Cell {
    fn of_text(text: &str) -> Self {
        Self {
            text: harmless(text),
            alignment: Alignment::Left,
        }
    }

    fn of_value(value: &Value) -> Self {
        let is_number = matches!(value, Value::Int(_) | Value::Float(_) | Value::Decimal(_));
        let alignment = if is_number {
            Alignment::Right
        } else {
            Alignment::Left
        };
        Self {
            text: harmless(&value.to_string()),
            alignment,
        }
    }

    fn padded(&self, width: usize) -> String {
        let space = " ".repeat(width.saturating_sub(self.text.width()));
        match self.alignment {
            Alignment::Left => format!("{}{space}", self.text),
            Alignment::Right => format!("{space}{}", self.text),
        }
    }
}

pub fn table(
    expected_header: Vec<String>,
    rows: impl Iterator<Item = rowfold::Result<Row>>,
    out: &mut dyn Write,
) -> Outcome {
    let (names, mut lines) = header_and_lines(expected_header, rows)?;
    let header: Vec<Cell> = names.iter().map(|name| Cell::of_text(name)).collect();
    let mut measured = vec![];
    for values in lines.by_ref().take(MEASURED) {
        measured.push(cells(&values?));
    }
    let widths = widths(&header, &measured);
    let rule: Vec<Cell> = widths
        .iter()
        .map(|width| Cell::of_text(&"─".repeat(*width)))
        .collect();

    write_line(&header, &widths, out)?;
    write_line(&rule, &widths, out)?;
    for line in &measured {
        write_line(line, &widths, out)?;
    }
    for values in lines {
        write_line(&cells(&values?), &widths, out)?;
    }
    Ok(())
}

fn cells(values: &[Value]) -> Vec<Cell> {
    values.iter().map(Cell::of_value).collect()
}

fn widths(header: &[Cell], lines: &[Vec<Cell>]) -> Vec<usize> {
    let mut widths = vec![];
    for (column, name) in header.iter().enumerate() {
        let mut width = name.text.width();
        for line in lines {
            width = width.max(line[column].text.width());
        }
        widths.push(width.min(WIDEST));
    }
    widths
}

fn write_line(cells: &[Cell], widths: &[usize], out: &mut dyn Write) -> io::Result<()> {
    let mut padded = vec![];
    for (cell, width) in cells.iter().zip(widths) {
        padded.push(cell.padded(*width));
    }
    writeln!(out, "{}", padded.join("  ").trim_end())
}
