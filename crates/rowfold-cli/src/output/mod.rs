//! Rows as text. Whatever the data holds, it cannot drive a terminal.

mod flat;
mod json;
mod tree;

use std::io::{IsTerminal, Write};

pub use flat::{csv, table};
pub use json::{json_lines, json_list, write_json};
pub use tree::tree;

/// Control characters, and those that reorder the text around them.
pub fn is_harmful(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{2028}' | '\u{2029}')
}

/// One line of text, with harmful characters spelled out.
pub fn harmless(text: &str) -> String {
    text.chars()
        .map(|c| {
            if is_harmful(c) {
                c.escape_default().to_string()
            } else {
                c.into()
            }
        })
        .collect()
}

/// Writes generated code, which on a terminal is made harmless and elsewhere stays exact.
pub fn write_code(code: &str, out: &mut dyn Write) -> std::io::Result<()> {
    match std::io::stdout().is_terminal() {
        true => code
            .lines()
            .try_for_each(|line| writeln!(out, "{}", harmless(line))),
        false => out.write_all(code.as_bytes()),
    }
}
