//! Cuts SQL into tokens, and leaves out its spaces and comments.

use crate::sql::Dialect;

/// How a backend's SQL is cut into tokens, where they differ.
#[derive(Clone, Copy)]
pub(crate) struct Lexing {
    /// Whether a backslash in any string starts an escape.
    pub backslash_escapes: bool,
    /// Whether `[name]` is a name.
    pub bracket_names: bool,
    /// Whether `$tag$text$tag$` and `E'text'` are strings, and comments nest.
    pub dollar_strings: bool,
    /// Whether `#` starts a comment, `--` needs a space after it, and `/*!` holds code.
    pub hash_comments: bool,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    /// A keyword, a bare name or a number.
    Word,
    QuotedName,
    Text,
    Symbol,
    /// Parentheses with all between them.
    Group,
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Token<'a> {
    pub kind: Kind,
    pub text: &'a str,
    pub start: usize,
}

impl<'a> Token<'a> {
    pub fn end(&self) -> usize {
        self.start + self.text.len()
    }

    /// Whether it is this keyword or symbol.
    pub fn is(&self, word: &str) -> bool {
        self.text.eq_ignore_ascii_case(word)
    }

    pub fn is_any(&self, words: &[&str]) -> bool {
        words.iter().any(|word| self.is(word))
    }

    /// What stands between its quotes or parentheses.
    pub fn inside(&self) -> &'a str {
        let mut chars = self.text.chars();
        chars.next();
        chars.next_back();
        chars.as_str()
    }

    /// The name that it spells, if it can be one.
    pub fn name(&self) -> Option<String> {
        match self.kind {
            Kind::Word => Some(self.text.into()),
            Kind::QuotedName => Some(self.unquoted()),
            Kind::Text | Kind::Symbol | Kind::Group => None,
        }
    }

    pub fn unquoted(&self) -> String {
        let Some(quote) = self.text.chars().next().filter(|_| self.kind != Kind::Word) else {
            return self.text.into();
        };
        self.inside()
            .replace(&format!("{quote}{quote}"), &quote.to_string())
    }

    pub fn names(&self, name: &str) -> bool {
        self.name()
            .is_some_and(|own| own.eq_ignore_ascii_case(name))
    }
}

pub(crate) fn tokens(sql: &str, dialect: Dialect) -> Vec<Token<'_>> {
    let lexing = dialect.backend().lexing();
    let mut all = vec![];
    let mut start = 0;
    while start < sql.len() {
        let rest = &sql[start..];
        if let Some(length) = gap_length(rest, lexing) {
            start += length;
            continue;
        }
        let (kind, length) = first_token(rest, lexing);
        all.push(Token {
            kind,
            text: &rest[..length],
            start,
        });
        start += length;
    }
    all
}

/// The length of the space or comment at the start, if there is one.
fn gap_length(rest: &str, lexing: Lexing) -> Option<usize> {
    let first = rest.chars().next()?;
    if first.is_ascii_whitespace() {
        return Some(1);
    }
    let is_line_comment = match rest.strip_prefix("--") {
        Some(after) => {
            !lexing.hash_comments || after.chars().next().is_none_or(char::is_whitespace)
        }
        None => lexing.hash_comments && first == '#',
    };
    if is_line_comment {
        return Some(rest.find('\n').unwrap_or(rest.len()));
    }
    (rest.starts_with("/*") && !holds_code(rest, lexing)).then(|| comment_length(rest, lexing))
}

fn holds_code(comment: &str, lexing: Lexing) -> bool {
    lexing.hash_comments && (comment.starts_with("/*!") || comment.starts_with("/*M!"))
}

fn comment_length(rest: &str, lexing: Lexing) -> usize {
    let bytes = rest.as_bytes();
    let mut depth = 1;
    let mut at = 2;
    while at < bytes.len() && depth > 0 {
        if bytes[at..].starts_with(b"*/") {
            depth -= 1;
            at += 2;
        } else if lexing.dollar_strings && bytes[at..].starts_with(b"/*") {
            depth += 1;
            at += 2;
        } else {
            at += 1;
        }
    }
    at
}

fn first_token(rest: &str, lexing: Lexing) -> (Kind, usize) {
    if lexing.dollar_strings
        && let Some(length) = dollar_string_length(rest)
    {
        return (Kind::Text, length);
    }
    match rest.as_bytes() {
        [b'\'', ..] => (Kind::Text, quoted_length(rest, lexing.backslash_escapes)),
        [b'e' | b'E', b'\'', ..] if lexing.dollar_strings => {
            (Kind::Text, 1 + quoted_length(&rest[1..], true))
        }
        [b'"', ..] if lexing.backslash_escapes => (Kind::Text, quoted_length(rest, true)),
        [b'"' | b'`', ..] => (Kind::QuotedName, quoted_length(rest, false)),
        [b'[', ..] if lexing.bracket_names => (
            Kind::QuotedName,
            rest.find(']').map_or(rest.len(), |at| at + 1),
        ),
        [b'/', b'*', ..] => (Kind::Symbol, comment_length(rest, lexing)),
        _ => match rest.find(|c| !is_in_word(c)).unwrap_or(rest.len()) {
            0 => (Kind::Symbol, 1),
            length => (Kind::Word, length),
        },
    }
}

fn is_in_word(c: char) -> bool {
    c.is_ascii_alphanumeric() || c == '_' || c == '$' || !c.is_ascii()
}

/// A quote that is never closed reaches to the end.
fn quoted_length(rest: &str, has_escapes: bool) -> usize {
    let bytes = rest.as_bytes();
    let quote = bytes[0];
    let mut at = 1;
    while at < bytes.len() {
        let is_doubled = bytes[at] == quote && bytes.get(at + 1) == Some(&quote);
        if is_doubled || (has_escapes && bytes[at] == b'\\') {
            at += 2;
        } else if bytes[at] == quote {
            return at + 1;
        } else {
            at += 1;
        }
    }
    bytes.len()
}

fn dollar_string_length(rest: &str) -> Option<usize> {
    let (tag, body) = rest.strip_prefix('$')?.split_once('$')?;
    if !tag.chars().all(is_in_word) || tag.starts_with(|c: char| c.is_ascii_digit()) {
        return None;
    }
    let mark = &rest[..tag.len() + 2];
    Some(body.find(mark).map_or(rest.len(), |at| at + 2 * mark.len()))
}
