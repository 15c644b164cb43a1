//! Rows as a tree.

use std::io::{self, Write};

use rowfold::{Row, Value};

use super::terminal::harmless;
use crate::failure::Outcome;

struct Printer<'a> {
    out: &'a mut dyn Write,
    has_colour: bool,
}

pub fn tree(
    rows: impl Iterator<Item = rowfold::Result<Row>>,
    has_colour: bool,
    out: &mut dyn Write,
) -> Outcome {
    let mut printer = Printer { out, has_colour };
    for row in rows {
        printer.row(&row?, "")?;
    }
    Ok(())
}

const DIM: u8 = 2;
const BOLD: u8 = 1;

impl Printer<'_> {
    fn styled(&self, style: u8, text: &str) -> String {
        let text = harmless(text);
        if !self.has_colour {
            return text;
        }
        format!("\x1b[{style}m{text}\x1b[0m")
    }

    /// Ends the line that is begun with the row's values, and writes its branches behind `indent`.
    fn row(&mut self, row: &Row, indent: &str) -> io::Result<()> {
        let mut values = vec![];
        for (name, value) in row.iter() {
            let label = self.styled(DIM, &format!("{name}:"));
            values.push(format!("{label} {}", shown(value)));
        }
        writeln!(self.out, "{}", values.join("  "))?;

        let count = row.branches().count();
        for (at, (name, is_many, rows)) in row.branches().enumerate() {
            let name = self.styled(BOLD, name);
            let below = self.fork(indent, at + 1 == count)?;
            if is_many {
                writeln!(self.out, "{name} ({})", rows.len())?;
                self.list(rows, &below)?;
            } else if let Some(only) = rows.first() {
                write!(self.out, "{name}  ")?;
                self.row(only, &below)?;
            } else {
                writeln!(self.out, "{name}  NULL")?;
            }
        }
        Ok(())
    }

    fn list(&mut self, rows: &[Row], indent: &str) -> io::Result<()> {
        for (at, row) in rows.iter().enumerate() {
            let below = self.fork(indent, at + 1 == rows.len())?;
            self.row(row, &below)?;
        }
        Ok(())
    }

    /// Begins a line, and returns the indent of what hangs under it.
    fn fork(&mut self, indent: &str, is_last: bool) -> io::Result<String> {
        if is_last {
            write!(self.out, "{indent}└─ ")?;
            Ok(format!("{indent}   "))
        } else {
            write!(self.out, "{indent}├─ ")?;
            Ok(format!("{indent}│  "))
        }
    }
}

/// Text stands in quotes.
fn shown(value: &Value) -> String {
    let Some(text) = value.as_str() else {
        return harmless(&value.to_string());
    };
    let escaped = text.replace('\\', "\\\\").replace('"', "\\\"");
    harmless(&format!("\"{escaped}\""))
}
