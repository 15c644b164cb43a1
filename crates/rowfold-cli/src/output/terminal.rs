//! Keeps text from driving a terminal.

use std::io::{self, IsTerminal, Write};

/// Control characters, and those that reorder the text around them.
pub fn is_harmful(c: char) -> bool {
    c.is_control()
        || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}' | '\u{2028}' | '\u{2029}')
}

/// One line of text, with harmful characters spelled out.
pub fn harmless(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if is_harmful(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    shown
}

/// Writes generated code, which on a terminal is made harmless and elsewhere stays exact.
pub fn write_code(code: &str, out: &mut dyn Write) -> io::Result<()> {
    if !io::stdout().is_terminal() {
        return out.write_all(code.as_bytes());
    }
    for line in code.lines() {
        writeln!(out, "{}", harmless(line))?;
    }
    Ok(())
}

pub fn warn(warnings: &[String]) {
    for warning in warnings {
        let _ = writeln!(io::stderr(), "warning: {}", harmless(warning));
    }
}
