//! Takes a piece of SQL apart at its parentheses and commas, and finds names in it.

use super::{Kind, Token, tokens};
use crate::sql::Dialect;

/// The tokens outside parentheses, with one group for each pair of those.
pub(crate) fn pieces(sql: &str, dialect: Dialect) -> Vec<Token<'_>> {
    let mut all = vec![];
    let mut depth = 0;
    let mut start = 0;
    for token in tokens(sql, dialect) {
        if token.is("(") {
            if depth == 0 {
                start = token.start;
            }
            depth += 1;
        } else if depth == 0 {
            all.push(token);
        } else if token.is(")") {
            depth -= 1;
            if depth == 0 {
                all.push(Token {
                    kind: Kind::Group,
                    text: &sql[start..token.end()],
                    start,
                });
            }
        }
    }
    if depth > 0 {
        all.push(Token {
            kind: Kind::Symbol,
            text: &sql[start..],
            start,
        });
    }
    all
}

/// The text from the first of some tokens to the last.
pub(crate) fn spanned<'a>(sql: &'a str, tokens: &[Token<'_>]) -> &'a str {
    match (tokens.first(), tokens.last()) {
        (Some(first), Some(last)) => &sql[first.start..last.end()],
        _ => "",
    }
}

/// The items of a list with commas.
pub(crate) fn listed(sql: &str, dialect: Dialect) -> Vec<&str> {
    let pieces = pieces(sql, dialect);
    pieces
        .split(|piece| piece.is(","))
        .map(|item| spanned(sql, item))
        .collect()
}

/// The SQL without the comments and parentheses around it, or a semicolon after it.
pub(crate) fn bare(mut sql: &str, dialect: Dialect) -> &str {
    loop {
        let mut pieces = pieces(sql, dialect);
        pieces.pop_if(|last| last.is(";"));
        match &pieces[..] {
            [only] if only.kind == Kind::Group => sql = only.inside(),
            _ => return spanned(sql, &pieces),
        }
    }
}

/// Whether two texts differ only in spaces, comments, letter case and the quotes around names.
pub(crate) fn is_same(a: &str, b: &str, dialect: Dialect) -> bool {
    let plain = |sql| -> Vec<String> {
        let word = |token: &Token<'_>| {
            token
                .name()
                .map_or_else(|| token.text.into(), |name| name.to_lowercase())
        };
        tokens(bare(sql, dialect), dialect)
            .iter()
            .map(word)
            .collect()
    };
    a == b || plain(a) == plain(b)
}

pub(crate) fn mentions(sql: &str, name: &str, dialect: Dialect) -> bool {
    tokens(sql, dialect).iter().any(|token| token.names(name))
}

/// The SQL with each name replaced for which `new_name` gives another. It also gets the tokens before.
pub(crate) fn with_renamed(
    sql: &str,
    dialect: Dialect,
    mut new_name: impl FnMut(&Token<'_>, &[Token<'_>]) -> Option<String>,
) -> String {
    let mut renamed = String::new();
    let mut copied = 0;
    let tokens = tokens(sql, dialect);
    for (at, token) in tokens.iter().enumerate() {
        if let Some(name) = new_name(token, &tokens[..at]) {
            renamed.push_str(&sql[copied..token.start]);
            renamed.push_str(&dialect.quoted_name(&name));
            copied = token.end();
        }
    }
    renamed + &sql[copied..]
}
