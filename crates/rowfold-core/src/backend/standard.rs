//! What more than one backend spells alike.

use crate::model::ColumnDef;
use crate::sql::{Dialect, Term};
use crate::value::json_path;
use crate::{ColumnType, Error, Operator, Value, error};

/// One value of each row, where rows of `width` values stand one after another.
pub(super) fn values_at(
    values: &[Value],
    at: usize,
    width: usize,
) -> impl Iterator<Item = &Value> + Clone {
    values.iter().skip(at).step_by(width)
}

/// The test of a list, as one comparison for each value.
pub(super) fn any_row_equals(terms: &[Term], values: &[Value]) -> Term {
    let mut rows = vec![];
    for row in values.chunks(terms.len()) {
        rows.push(Term::Apply(Operator::And, Term::each_equals(terms, row)));
    }
    Term::Apply(Operator::Or, rows)
}

/// The type of a column that has a size, or a number of digits.
pub(super) fn sized_type(column: &ColumnDef, size: Option<u32>) -> Option<String> {
    match (&column.ty, size) {
        (ColumnType::Text, Some(size)) => Some(format!("VARCHAR({size})")),
        (ColumnType::Other, Some(size)) if column.postgres_type.is_some() => {
            Some(format!("VARCHAR({size})"))
        }
        (ColumnType::Decimal(Some((precision, scale))), _) => {
            Some(format!("DECIMAL({precision}, {scale})"))
        }
        _ => None,
    }
}

pub(super) fn no_arrays(column: &ColumnDef, dialect: Dialect) -> Error {
    error!(
        Unsupported,
        "{dialect} has no arrays\nhelp: make column {} json",
        column.label()
    )
}

pub(super) fn string(text: &str) -> String {
    format!("'{}'", text.replace('\'', "''"))
}

/// A value that needs no quotes.
pub(super) fn bare_literal(value: &Value) -> Option<String> {
    match value {
        Value::Null | Value::Bool(_) => Some(value.to_string().to_uppercase()),
        Value::Int(_) | Value::Decimal(_) | Value::Float(_) => Some(value.to_string()),
        _ => None,
    }
}

/// A value for a backend whose times have no zone. `string` puts a text in quotes.
pub(super) fn literal(value: &Value, string: impl Fn(&str) -> String) -> String {
    if let Some(bare) = bare_literal(value) {
        return bare;
    }
    match value {
        Value::Blob(_) => format!("X'{value}'"),
        Value::Timestamp(moment) => string(&moment.to_string()),
        Value::TimestampTz(moment) => string(&moment.naive_utc().to_string()),
        _ => string(&value.to_string()),
    }
}

/// The current time as a default. `timestamp` is how the backend spells that for a timestamp.
pub(super) fn now<'a>(ty: &ColumnType, timestamp: &'a str) -> &'a str {
    match ty {
        ColumnType::Date => "(CURRENT_DATE)",
        ColumnType::Time => "(CURRENT_TIME)",
        _ => timestamp,
    }
}

/// The template of `SUBSTR`, whose backends differ on numbers that are too small. `integer` is the
/// template that makes an argument of a number.
pub(super) fn substring(args: &[Term], integer: impl Fn(String) -> String) -> String {
    let mut template = String::from("SUBSTR({0}");
    for (at, least) in [(1, 1), (2, 0)] {
        let number = match args.get(at) {
            None => continue,
            Some(Term::Bind(_)) => format!("{{{at}}}"),
            Some(_) => format!("CASE WHEN {{{at}}} < {least} THEN {least} ELSE {{{at}}} END"),
        };
        template.push_str(", ");
        template.push_str(&integer(number));
    }
    template + ")"
}

/// The range of an integer of 64 bits, as a test.
pub(super) const FITS_INTEGER: &str = "BETWEEN -9223372036854775808 AND 9223372036854775807";

/// The same for a number with a fraction. A float cannot tell the ends of that range from what lies beyond.
pub(super) const ROUGHLY_FITS_INTEGER: &str =
    "BETWEEN -9223372036854775000 AND 9223372036854775000";

/// The path that the resolver has checked, and bound as the second argument.
pub(super) fn json_steps(args: &[Term]) -> Vec<json_path::Step> {
    let Some(Term::Bind(path)) = args.get(1) else {
        return vec![];
    };
    json_path::parse(path.value.as_str().unwrap_or_default()).unwrap_or_default()
}

pub(super) fn cannot_compare_arrays(dialect: Dialect) -> Error {
    error!(
        Unsupported,
        "{dialect} has no arrays\n\
         help: keep the list in a json column, and test it with `includes`"
    )
}
