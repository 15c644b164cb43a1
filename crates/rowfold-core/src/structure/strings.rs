//! Reads the quoted strings in what a catalog shows.

use crate::sql::Dialect;

/// The quoted strings, with commas between them, at the start of `sql`.
pub fn string_list(mut sql: &str, dialect: Dialect) -> Vec<String> {
    let mut strings = vec![];
    while let Some((string, rest)) = leading_string(sql.trim_start(), dialect) {
        strings.push(string);
        sql = rest.trim_start().strip_prefix(',').unwrap_or_default();
    }
    strings
}

/// The string at the start of `sql`, and what follows it.
pub(super) fn leading_string(sql: &str, dialect: Dialect) -> Option<(String, &str)> {
    let has_escapes = dialect.backend().lexing().backslash_escapes;
    let mut string = String::new();
    let mut chars = sql.strip_prefix('\'')?.chars();
    loop {
        match chars.next()? {
            '\'' if !chars.as_str().starts_with('\'') => return Some((string, chars.as_str())),
            '\'' => string.extend(chars.next()),
            '\\' if has_escapes => string.push(unescaped(chars.next()?)),
            c => string.push(c),
        }
    }
}

fn unescaped(c: char) -> char {
    match c {
        'n' => '\n',
        'r' => '\r',
        '0' => '\0',
        other => other,
    }
}
