//! Rows as a tree.

use std::io::{self, Write};

use rowfold::{Row, Value};

use super::harmless;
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
        if self.has_colour {
            format!("\x1b[{style}m{}\x1b[0m", harmless(text))
        } else {
            harmless(text)
        }
    }

    /// Ends the line that is begun with the row's values, and writes its branches behind `indent`.
    fn row(&mut self, row: &Row, indent: &str) -> io::Result<()> {
        let shown = |(name, value): (&str, &Value)| {
            let value = value.as_str().map_or_else(
                || value.to_string(),
                |text| format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\\\"")),
            );
            format!(
                "{} {}",
                self.styled(DIM, &format!("{name}:")),
                harmless(&value)
            )
        };
        let values: Vec<String> = row.iter().map(shown).collect();
        writeln!(self.out, "{}", values.join("  "))?;
        let count = row.branches().count();
        for (at, (name, many, rows)) in row.branches().enumerate() {
            let (name, below) = (self.styled(BOLD, name), self.fork(indent, at + 1 == count)?);
            match (many, rows) {
                (false, []) => writeln!(self.out, "{name}  NULL")?,
                (false, [only, ..]) => {
                    write!(self.out, "{name}  ").and_then(|()| self.row(only, &below))?
                }
                (true, _) => {
                    writeln!(self.out, "{name} ({})", rows.len())?;
                    for (at, child) in rows.iter().enumerate() {
                        let deeper = self.fork(&below, at + 1 == rows.len())?;
                        self.row(child, &deeper)?;
                    }
                }
            }
        }
        Ok(())
    }

    /// Begins a line, and returns the indent of what hangs under it.
    fn fork(&mut self, indent: &str, is_last: bool) -> io::Result<String> {
        write!(self.out, "{indent}{}", if is_last { "└─ " } else { "├─ " })?;
        Ok([indent, if is_last { "   " } else { "│  " }].concat())
    }
}
