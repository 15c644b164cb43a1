//! Lays SQL out on several lines, for people to read. Only white space changes.

use super::tokens::{Kind, Token, tokens};
use crate::sql::Dialect;

const WIDTH: usize = 88;
const INDENT: &str = "    ";

/// Below so many levels all stays on one line.
const DEEPEST: usize = 12;

/// Starts a line at each clause, and breaks a clause that is too long.
pub(crate) fn laid_out(sql: &str) -> String {
    // Only MySQL's statements hold backticks, and only its strings have escapes.
    let dialect = if sql.contains('`') {
        Dialect::Mysql
    } else {
        Dialect::Postgres
    };
    let tokens = tokens(sql, dialect);
    if has_comment(sql, &tokens) {
        return sql.into();
    }
    let mut page = Page {
        sql,
        text: String::new(),
    };
    page.statement(&tokens, 0);
    page.text
}

/// A comment ends with its line, so its author's lines must stay.
fn has_comment(sql: &str, tokens: &[Token<'_>]) -> bool {
    let mut end = 0;
    for token in tokens {
        if !sql[end..token.start].trim().is_empty() {
            return true;
        }
        end = token.end();
    }
    !sql[end..].trim().is_empty()
}

fn is_symbol(token: &Token<'_>, symbol: &str) -> bool {
    token.kind == Kind::Symbol && token.text == symbol
}

/// Cuts before each token outside parentheses and CASE that `starts_part` picks by its position.
fn cut<'t, 's>(
    tokens: &'t [Token<'s>],
    mut starts_part: impl FnMut(usize) -> bool,
) -> Vec<&'t [Token<'s>]> {
    let mut parts = vec![];
    let mut start = 0;
    let mut depth = 0_usize;
    for (at, token) in tokens.iter().enumerate() {
        if depth == 0 && at > start && starts_part(at) {
            parts.push(&tokens[start..at]);
            start = at;
        }
        if is_symbol(token, "(") || token.is("CASE") {
            depth += 1;
        } else if is_symbol(token, ")") || token.is("END") {
            depth = depth.saturating_sub(1);
        }
    }
    parts.push(&tokens[start..]);
    parts
}

fn starts_clause(tokens: &[Token<'_>], at: usize) -> bool {
    const SIDES: [&str; 5] = ["LEFT", "RIGHT", "FULL", "INNER", "CROSS"];
    const ALWAYS: [&str; 14] = [
        "SELECT",
        "WHERE",
        "GROUP",
        "HAVING",
        "ORDER",
        "LIMIT",
        "UNION",
        "INTERSECT",
        "EXCEPT",
        "RETURNING",
        "SET",
        "FOR",
        "INSERT",
        "WINDOW",
    ];
    let token = &tokens[at];
    let before = &tokens[at - 1];
    let next_is = |words: &[&str]| tokens.get(at + 1).is_some_and(|next| next.is_any(words));
    token.is_any(&ALWAYS)
        || (token.is("FROM") && !before.is_any(&["DELETE", "DISTINCT"]))
        || (token.is("VALUES") && !is_symbol(before, "="))
        || (token.is_any(&SIDES) && next_is(&["JOIN", "OUTER"]))
        || (token.is("JOIN") && !before.is_any(&SIDES) && !before.is("OUTER"))
        || (token.is("ON") && next_is(&["CONFLICT", "DUPLICATE"]))
}

/// The position of the parenthesis that closes the one at `open`.
fn closing(tokens: &[Token<'_>], open: usize) -> Option<usize> {
    let mut depth = 0;
    for (at, token) in tokens.iter().enumerate().skip(open) {
        depth += i32::from(is_symbol(token, "("));
        depth -= i32::from(is_symbol(token, ")"));
        if depth == 0 {
            return Some(at);
        }
    }
    None
}

struct Page<'s> {
    sql: &'s str,
    text: String,
}

impl<'s> Page<'s> {
    fn written(&self, tokens: &[Token<'s>]) -> &'s str {
        match (tokens.first(), tokens.last()) {
            (Some(first), Some(last)) => &self.sql[first.start..last.end()],
            _ => "",
        }
    }

    fn has_room_for(&self, tokens: &[Token<'s>]) -> bool {
        let line = self.text.rsplit('\n').next().unwrap_or_default();
        line.len() + self.written(tokens).len() < WIDTH
    }

    fn new_line(&mut self, level: usize) {
        self.text.push('\n');
        self.text.push_str(&INDENT.repeat(level));
    }

    fn statement(&mut self, tokens: &[Token<'s>], level: usize) {
        let clauses = cut(tokens, |at| starts_clause(tokens, at));
        for (position, clause) in clauses.into_iter().enumerate() {
            if position > 0 {
                self.new_line(level);
            }
            self.list(clause, level, level + 1);
        }
    }

    /// Fills lines with the items of a list. The lines after the first start at `hanging`.
    fn list(&mut self, tokens: &[Token<'s>], level: usize, hanging: usize) {
        let items = cut(tokens, |at| is_symbol(&tokens[at - 1], ","));
        let mut item_level = level;
        for (position, item) in items.into_iter().enumerate() {
            if position > 0 && self.has_room_for(item) {
                self.text.push(' ');
            } else if position > 0 {
                item_level = hanging;
                self.new_line(hanging);
            }
            self.conditions(item, item_level, hanging);
        }
    }

    /// Gives each condition a line, unless all fit on one.
    fn conditions(&mut self, tokens: &[Token<'s>], level: usize, hanging: usize) {
        if self.has_room_for(tokens) || level > DEEPEST {
            return self.text.push_str(self.written(tokens));
        }
        let mut is_in_between = false;
        let parts = cut(tokens, |at| {
            let token = &tokens[at];
            is_in_between |= token.is("BETWEEN");
            if token.is("AND") {
                return !std::mem::take(&mut is_in_between);
            }
            token.is_any(&["OR", "ON"])
        });
        self.parentheses(parts[0], level);
        for part in &parts[1..] {
            self.new_line(hanging);
            self.parentheses(part, hanging);
        }
    }

    /// Opens up each pair of parentheses that does not fit, and each arm of a CASE.
    fn parentheses(&mut self, tokens: &[Token<'s>], level: usize) {
        let has_room = self.has_room_for(tokens);
        let mut at = 0;
        while let Some(token) = tokens.get(at) {
            if at > 0 && !has_room && token.is_any(&["WHEN", "ELSE"]) {
                self.new_line(level + 1);
            } else if at > 0 {
                self.text
                    .push_str(&self.sql[tokens[at - 1].end()..token.start]);
            }
            let end = closing(tokens, at).unwrap_or(at);
            let whole = &tokens[at..=end];
            if whole.len() <= 3 || self.has_room_for(whole) {
                self.text.push_str(self.written(whole));
            } else {
                self.opened(&tokens[at + 1..end], level);
            }
            at = end + 1;
        }
    }

    fn opened(&mut self, inside: &[Token<'s>], level: usize) {
        self.text.push('(');
        self.new_line(level + 1);
        let is_statement = inside[0].is_any(&["SELECT", "WITH", "INSERT", "PARTITION"]);
        if is_statement {
            self.statement(inside, level + 1);
        } else {
            self.list(inside, level + 1, level + 1);
        }
        self.new_line(level);
        self.text.push(')');
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_clause_starts_a_line_and_a_long_subquery_is_indented() {
        let sql = "SELECT a, b FROM t LEFT JOIN u ON t.id = u.id WHERE a BETWEEN 1 AND 2 AND b IN \
            (SELECT some_rather_long_name FROM another_table_with_a_long_name WHERE c = 'x FROM y, z') ORDER BY a";
        let expected = "\
SELECT a, b
FROM t
LEFT JOIN u ON t.id = u.id
WHERE a BETWEEN 1 AND 2
    AND b IN (
        SELECT some_rather_long_name
        FROM another_table_with_a_long_name
        WHERE c = 'x FROM y, z'
    )
ORDER BY a";
        assert_eq!(laid_out(sql), expected);
    }

    #[test]
    fn no_token_changes_whatever_the_text() {
        let deep = format!("SELECT {}1 + 2{}", "(".repeat(3000), ")".repeat(3000));
        let unbalanced = format!("SELECT ) {} FROM (", "f(a, 'b  WHERE c'), ".repeat(30));
        for sql in [
            "",
            "SELECT 1 -- FROM\n, 2",
            r"SELECT `a`, 'it\'s FROM here' FROM t",
            "é FROM €",
            &deep,
            &unbalanced,
        ] {
            let texts = |sql: &str| -> Vec<String> {
                tokens(sql, Dialect::Mysql)
                    .iter()
                    .map(|token| token.text.into())
                    .collect()
            };
            assert_eq!(texts(&laid_out(sql)), texts(sql));
        }
    }
}
