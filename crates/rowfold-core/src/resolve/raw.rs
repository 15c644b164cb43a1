//! Finds the placeholders in raw SQL.

use crate::{Result, bail, quoted};

/// The text around the placeholders of raw SQL that is `given` so many arguments.
pub(crate) fn raw_pieces(sql: &str, given: usize) -> Result<Vec<String>> {
    let pieces = split_at_placeholders(sql);
    let placeholders = pieces.len() - 1;
    if placeholders != given {
        bail!(
            InvalidQuery,
            "raw SQL {} has {placeholders} placeholders and {given} arguments\nhelp: write `??` for a \
             `?`",
            quoted(sql)
        );
    }
    Ok(pieces)
}

/// The text around each `?` that stands outside quotes. `??` is a question mark.
fn split_at_placeholders(sql: &str) -> Vec<String> {
    let mut pieces = vec![];
    let mut piece = String::new();
    let mut open_quote = None;
    let mut chars = sql.chars().peekable();
    while let Some(c) = chars.next() {
        if let Some(quote) = open_quote {
            if c == quote {
                open_quote = None;
            }
        } else if matches!(c, '\'' | '"' | '`') {
            open_quote = Some(c);
        } else if c == '?' {
            let is_doubled = chars.next_if_eq(&'?').is_some();
            if !is_doubled {
                pieces.push(std::mem::take(&mut piece));
                continue;
            }
        }
        piece.push(c);
    }
    pieces.push(piece);
    pieces
}
