//! Cuts a script into its statements.

use super::{Token, pieces, spanned};
use crate::sql::Dialect;

/// What has a body, in which a semicolon ends nothing.
const ROUTINES: [&str; 4] = ["TRIGGER", "PROCEDURE", "FUNCTION", "EVENT"];
/// What MySQL closes with `END IF` and the like.
const NAMED_BLOCKS: [&str; 5] = ["IF", "LOOP", "WHILE", "REPEAT", "FOR"];

/// The statements of a script, without their semicolons and the comments between them.
pub fn statements(script: &str, dialect: Dialect) -> Vec<&str> {
    let pieces = pieces(script, dialect);
    let mut all = vec![];
    let mut rest = &pieces[..];
    while !rest.is_empty() {
        let length = if has_body(rest) {
            length_with_body(rest)
        } else {
            first_semicolon(rest)
        };
        if length > 0 {
            all.push(spanned(script, &rest[..length]));
        }
        rest = rest.get(length + 1..).unwrap_or_default();
    }
    all
}

/// Whether a statement starts with this keyword.
pub fn starts_with_word(statement: &str, word: &str) -> bool {
    let first = statement.split(|c: char| !c.is_ascii_alphabetic()).next();
    first.is_some_and(|first| first.eq_ignore_ascii_case(word))
}

fn first_semicolon(pieces: &[Token<'_>]) -> usize {
    pieces
        .iter()
        .position(|piece| piece.is(";"))
        .unwrap_or(pieces.len())
}

fn has_body(pieces: &[Token<'_>]) -> bool {
    if let [first, second, ..] = pieces
        && first.is("BEGIN")
    {
        return second.is("NOT");
    }
    let statement = &pieces[..first_semicolon(pieces)];
    let created = statement
        .iter()
        .find(|piece| piece.is_any(&ROUTINES) || piece.is_any(&["TABLE", "VIEW", "INDEX"]));
    pieces[0].is("CREATE") && created.is_some_and(|piece| piece.is_any(&ROUTINES))
}

fn length_with_body(pieces: &[Token<'_>]) -> usize {
    let mut depth = 0_usize;
    for at in 1..pieces.len() {
        let (before, piece) = (&pieces[at - 1], &pieces[at]);
        if at == 1 && before.is("BEGIN") {
            depth += 1;
        }
        if before.is(".") {
            continue;
        }
        let next = pieces.get(at + 1);
        if piece.is(";") && depth == 0 {
            return at;
        } else if piece.is("END") {
            // A named block is counted only where it is the whole body.
            let ends_named = next.is_some_and(|next| next.is_any(&NAMED_BLOCKS));
            if !ends_named || is_last_of_its_kind(pieces, at) {
                depth = depth.saturating_sub(1);
            }
        } else if !before.is("END")
            && (piece.is_any(&["BEGIN", "CASE"]) || (depth == 0 && is_whole_body(before, piece)))
        {
            depth += 1;
        }
    }
    pieces.len()
}

/// Whether a trigger's body is a named block, with no `BEGIN` around it.
fn is_whole_body(before: &Token<'_>, piece: &Token<'_>) -> bool {
    before.is("ROW") && piece.is_any(&NAMED_BLOCKS)
}

/// Whether the `END` at this position closes such a body.
fn is_last_of_its_kind(pieces: &[Token<'_>], end: usize) -> bool {
    let Some(start) = (1..end).find(|at| is_whole_body(&pieces[at - 1], &pieces[*at])) else {
        return false;
    };
    let kind = pieces[start].text;
    let mut open = 0;
    for at in start..=end {
        if pieces[at].is("END") && pieces.get(at + 1).is_some_and(|next| next.is(kind)) {
            open -= 1;
        } else if pieces[at].is(kind)
            && pieces[at - 1].is_any(&["ROW", ";", "THEN", "ELSE", "DO", "BEGIN"])
        {
            open += 1;
        }
    }
    open == 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[track_caller]
    fn assert_cut(dialect: Dialect, expected: &[&str]) {
        let script = format!("-- a; note\n;{}; /* the; end */", expected.join(";\n"));
        assert_eq!(statements(&script, dialect), expected);
    }

    #[test]
    fn a_semicolon_in_a_string_or_a_body_ends_nothing() {
        let trigger = "CREATE TRIGGER t AFTER INSERT ON a BEGIN SELECT CASE WHEN NEW.end THEN 1 END; SELECT 2; END";
        assert_cut(
            Dialect::Sqlite,
            &["BEGIN", r"SELECT '\', [a;b], 'it''s;'", trigger, "COMMIT"],
        );
        assert_cut(
            Dialect::Postgres,
            &[
                "CREATE FUNCTION f() RETURNS int AS $a$ BEGIN RETURN $$;$$; END $a$ LANGUAGE plpgsql",
                "CREATE FUNCTION g() RETURNS int BEGIN ATOMIC SELECT 1; END",
                r"SELECT E'\';', /* /* ; */ ; */ $1",
                "CREATE RULE r AS ON INSERT TO a DO (SELECT 1; SELECT 2)",
            ],
        );
        assert_cut(
            Dialect::Mysql,
            &[
                r#"SELECT 1--1, "\";", 'é\é'"#,
                "/*!40101 SET NAMES utf8 */",
                "CREATE TABLE event (begin INT)",
                "CREATE PROCEDURE p() BEGIN IF 1 THEN SELECT 1; END IF; CASE WHEN 1 THEN SELECT 2; END CASE; END",
                "CREATE TRIGGER t BEFORE INSERT ON a FOR EACH ROW IF 1 THEN IF 2 THEN SET @a = 1; END IF; END IF",
                "BEGIN NOT ATOMIC SELECT 1; END",
                "SELECT 3",
            ],
        );
    }
}
