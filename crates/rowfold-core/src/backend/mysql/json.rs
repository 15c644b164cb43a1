//! MariaDB keeps JSON as text, so equal documents may be spelled in many ways.

use crate::sql::{Dialect, Term, Writer};
use crate::{Aggregate, ColumnType, Comparison, Operator};

/// Finds the backslash of each escape that a JSON string cannot do without.
const NEEDED_ESCAPE: &str = r#"\\(?=["bfnrt]|u00([01]|22|5[cC]))"#;

pub(super) fn is_text(dialect: Dialect, term: &Term) -> bool {
    dialect == Dialect::MariaDb && term.ty() == ColumnType::Json
}

/// Writes an operator that tells documents apart, or returns false.
pub(super) fn apply(out: &mut Writer<'_>, op: Operator, args: &[Term]) -> bool {
    let (before, between, after) = match op {
        Operator::Compare(Comparison::Equal) => ("", " = ", ""),
        Operator::Compare(Comparison::NotEqual) => ("", " <> ", ""),
        Operator::Same => ("", " <=> ", ""),
        Operator::Aggregate {
            function: Aggregate::Count,
            distinct: true,
        } => ("COUNT(DISTINCT ", "", ")"),
        _ => return false,
    };
    if !args.iter().any(|arg| is_text(out.dialect, arg)) {
        return false;
    }
    out.push(before);
    out.list(between, args, |out, arg| {
        normalized(out, |out| out.term(arg))
    });
    out.push(after);
    true
}

/// Writes the one spelling that equal documents share.
///
/// `JSON_NORMALIZE` settles spacing, key order and numbers, but leaves `\/` and `\u00e9` as PHP and Python write them.
/// To undo those, the whole document is read as one JSON string, with its quotes and needed escapes escaped once more.
pub(super) fn normalized(out: &mut Writer<'_>, document: impl FnOnce(&mut Writer<'_>)) {
    out.push("CAST(JSON_NORMALIZE(JSON_UNQUOTE(CONCAT('\"', REPLACE(REGEXP_REPLACE(REPLACE(JSON_COMPACT(CONVERT(");
    document(out);
    out.push(" USING utf8mb4) COLLATE utf8mb4_bin)");
    for (pattern, replacement) in [
        (r"\\", r"\u005c"),
        (NEEDED_ESCAPE, r"\\u005c"),
        ("\"", r"\u0022"),
    ] {
        // In hexadecimal, no setting of the server changes what a backslash means.
        out.push(&format!(
            ", _utf8mb4 X'{}', _utf8mb4 X'{}')",
            hex::encode(pattern),
            hex::encode(replacement)
        ));
    }
    out.push(", '\"'))) AS BINARY)");
}
