//! SQLite's spelling, and the form in which it stores each value.

use std::borrow::Cow;

use bigdecimal::ToPrimitive;

use super::dialect::{Capabilities, Syntax, Top};
pub use super::sqlite_functions::{Answer, MISFIT, SCALARS, Sum, UNREADABLE, read_decimal};
use super::sqlite_meaning::Purpose;
pub use super::sqlite_spelling::{Spelling, has_spellings, read};
pub(crate) use super::sqlite_survey::needs_survey;
pub use super::sqlite_survey::{Agreement, Survey, Surveyor, UNIT_ADVICE};
use super::{Bind, Select, Term, Writer};
use crate::value::text;
use crate::{Arithmetic, ColumnType, Lock, Operator, Value};

pub(super) const CAPABILITIES: Capabilities = Capabilities {
    name: "SQLite",
    system: "sqlite",
    quote: '"',
    most_binds: 32_766,
    numbered_binds: false,
    null_is_least: true,
    loose_types: true,
    enums_compare_as_sorted: true,
    remote: false,
    limit_within_in: true,
    distinct_on: false,
    arrays: false,
    returning: true,
    default_among_values: false,
    copy: false,
    alias_in_delete: true,
    assigns_in_turn: false,
    errors_abort: false,
    shares_duplicates: false,
    reruns_merged_exists: true,
    merges_subqueries_in_outer_joins: true,
    pushes_same_as_equal: false,
    transactional_ddl: true,
    top: Top::Subquery,
};

/// A longer list goes as one JSON value, so that its length changes neither the text nor the number of binds.
const LONGEST_PLAIN_LIST: usize = 16;

/// A value as NULL, an integer, a float, text or a blob. This is a stored format: it must not change.
#[inline]
pub fn stored(value: &Value) -> Cow<'_, Value> {
    Cow::Owned(match value {
        Value::Null | Value::Int(_) | Value::Float(_) | Value::Text(_) | Value::Blob(_) => {
            return Cow::Borrowed(value);
        }
        Value::Bool(value) => Value::Int((*value).into()),
        // A number compares with computed values too; text only stands in where a number would lose digits.
        Value::Decimal(n) => match (
            n.to_i64().filter(|_| n.is_integer()),
            n.to_plain_string().parse(),
        ) {
            (Some(whole), _) => Value::Int(whole),
            (_, Ok(float)) if text::decimal_of_float(float).as_ref() == Some(n) => {
                Value::Float(float)
            }
            _ => Value::Text(value.to_string()),
        },
        // With a space and no zone, as CURRENT_TIMESTAMP writes it, so that the two compare by time.
        Value::Timestamp(moment) => Value::Text(moment.to_string()),
        Value::TimestampTz(moment) => Value::Text(moment.naive_utc().to_string()),
        _ => Value::Text(value.to_string()),
    })
}

pub(super) struct Sqlite;

impl Syntax for Sqlite {
    fn no_limit(&self) -> &'static str {
        "-1"
    }

    fn in_values(
        &self,
        out: &mut Writer<'_>,
        terms: &[Term],
        values: &[Value],
        are_parent_keys: bool,
    ) {
        let width = terms.len();
        let holds_blob = |at: usize| {
            values
                .iter()
                .skip(at)
                .step_by(width)
                .any(|v| matches!(v, Value::Blob(_)))
        };
        let is_mixed = |at: usize| {
            holds_blob(at)
                && values
                    .iter()
                    .skip(at)
                    .step_by(width)
                    .any(|v| !matches!(v, Value::Blob(_)))
        };
        let is_infinite = |value: &Value| matches!(value, Value::Float(x) if !x.is_finite());
        let suits_json = !(0..width).any(is_mixed) && !values.iter().any(is_infinite);
        if !suits_json || (width == 1 && values.len() <= LONGEST_PLAIN_LIST && !are_parent_keys) {
            return out.in_rows(terms, values.chunks(width));
        }
        out.tuple(terms);
        out.push(" IN (SELECT ");
        out.list(", ", 0..width, |out, at| {
            let item = if width == 1 {
                "value".into()
            } else {
                format!("value ->> {at}")
            };
            // Without the plus, a column of text would not convert these numbers as it converts bound ones.
            let is_untyped = matches!(terms[at].ty(), ColumnType::Any | ColumnType::Other);
            out.push(if width == 1 && is_untyped { "+" } else { "" });
            out.push(&if holds_blob(at) {
                format!("unhex({item})")
            } else {
                item
            });
        });
        out.push(" FROM json_each(");
        out.bind_json_rows(
            &values
                .iter()
                .map(|value| stored(value).into_owned())
                .collect::<Vec<_>>(),
            width,
        );
        out.push("))");
    }

    fn apply(&self, out: &mut Writer<'_>, op: Operator, args: &[Term]) -> bool {
        if let Some(exact) = out.exact_operation(op, args) {
            out.term(&exact);
            return true;
        }
        if let Some(args) = out.picked_from(op, args) {
            out.apply(op, &args);
            return true;
        }
        let is_comparison = matches!(
            op,
            Operator::Compare(_) | Operator::Same | Operator::Between
        );
        let compared = if is_comparison {
            out.compared(op, args)
        } else {
            None
        };
        let Some(compared) = compared else {
            return spell_operator(out, op, args);
        };
        let is_narrowed = !compared.narrowing.is_empty();
        if is_narrowed {
            out.conditions("(", &compared.narrowing);
            out.push(" AND ");
        }
        if !spell_operator(out, op, &compared.args) {
            out.apply(op, &compared.args);
        }
        out.push(if is_narrowed { ")" } else { "" });
        true
    }

    fn scalar(&self, out: &mut Writer<'_>, select: &Select) {
        match select.columns.first() {
            Some((term, _)) if !out.survey(term).is_plain() => {
                let mut select = select.clone();
                select.columns[0].0 = out.meaning(term, Purpose::Exact);
                out.subquery(&select);
            }
            _ => out.subquery(select),
        }
    }

    /// SQLite locks the whole database, never a row.
    fn lock(&self, _: &mut Writer<'_>, _: Lock, _: &str) {}
}

/// Writes an operator that SQLite spells in its own way, or returns false.
fn spell_operator(out: &mut Writer<'_>, op: Operator, args: &[Term]) -> bool {
    let are_integers = || {
        args.iter()
            .all(|arg| arg.ty().is_integer() || arg.ty() == ColumnType::Any)
    };
    let form = match (op, args) {
        (Operator::Same, _) => "{} IS {}",
        (Operator::Like, _) => "{} LIKE {} ESCAPE '\\'",
        (
            Operator::ILike,
            [
                text,
                Term::Bind(Bind {
                    value: Value::Text(pattern),
                    ..
                }),
            ],
        ) if !pattern.is_ascii() => {
            out.form(
                "{} GLOB {}",
                [text, &Term::Bind(Bind::free(caseless_glob(pattern)))],
            );
            return true;
        }
        (Operator::ILike, _) => "LOWER({}) LIKE LOWER({}) ESCAPE '\\'",
        // A whole decimal is stored as an integer, which would divide as one.
        (Operator::Arithmetic(Arithmetic::Divide), _) if !are_integers() => "CAST({} AS REAL) / {}",
        _ => return false,
    };
    out.form(form, args);
    true
}

/// SQLite folds only ASCII, so a pattern with other letters becomes a glob that lists both cases of each.
fn caseless_glob(pattern: &str) -> String {
    let single = |mut cased: Vec<char>| cased.pop().filter(|_| cased.is_empty());
    let mut glob = String::new();
    let mut chars = pattern.chars();
    while let Some(c) = chars.next() {
        match c {
            '%' => glob.push('*'),
            '_' => glob.push('?'),
            _ => {
                let c = if c == '\\' {
                    chars.next().unwrap_or(c)
                } else {
                    c
                };
                let cases = [
                    single(c.to_lowercase().collect()),
                    single(c.to_uppercase().collect()),
                ];
                let others: String = cases
                    .into_iter()
                    .flatten()
                    .filter(|other| *other != c)
                    .collect();
                if others.is_empty() && !"*?[".contains(c) {
                    glob.push(c);
                } else {
                    glob.push_str(&format!("[{c}{others}]"));
                }
            }
        }
    }
    glob
}
