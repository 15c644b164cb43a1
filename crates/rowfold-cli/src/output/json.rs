//! Rows as JSON.

use std::io::{self, Write};

use rowfold::Row;
use serde::Serialize;

use super::terminal::is_harmful;
use crate::failure::Outcome;

/// JSON must escape only the first 32 control characters. This escapes the rest too.
struct Escaping;

impl serde_json::ser::Formatter for Escaping {
    fn write_string_fragment<W: ?Sized + Write>(
        &mut self,
        out: &mut W,
        mut text: &str,
    ) -> io::Result<()> {
        while let Some((at, c)) = text.char_indices().find(|(_, c)| is_harmful(*c)) {
            write!(out, "{}\\u{:04x}", &text[..at], u32::from(c))?;
            text = &text[at + c.len_utf8()..];
        }
        out.write_all(text.as_bytes())
    }
}

pub fn write_json(value: &impl Serialize, out: &mut dyn Write) -> io::Result<()> {
    let mut serializer = serde_json::Serializer::with_formatter(out, Escaping);
    value.serialize(&mut serializer)?;
    Ok(())
}

/// A list with a row on each line.
pub fn json_list(rows: impl Iterator<Item = rowfold::Result<Row>>, out: &mut dyn Write) -> Outcome {
    let mut is_empty = true;
    for row in rows {
        let row = row?;
        let before = if is_empty { "[\n" } else { ",\n" };
        out.write_all(before.as_bytes())?;
        write_json(&row, out)?;
        is_empty = false;
    }
    let end = if is_empty { "[]\n" } else { "\n]\n" };
    out.write_all(end.as_bytes())?;
    Ok(())
}

pub fn json_lines(
    rows: impl Iterator<Item = rowfold::Result<Row>>,
    out: &mut dyn Write,
) -> Outcome {
    for row in rows {
        write_json(&row?, out)?;
        writeln!(out)?;
    }
    Ok(())
}
