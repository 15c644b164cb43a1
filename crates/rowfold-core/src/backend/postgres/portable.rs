//! PostgreSQL's spelling of the portable functions.

use crate::backend::standard::{FITS_INTEGER, ROUGHLY_FITS_INTEGER, substring};
use crate::portable::Length;
use crate::sql::{Term, Writer};
use crate::value::Family;
use crate::{CastTo, ColumnType, Portable};

/// In strict mode a list is never taken for its item, and the last argument makes a missing key NULL.
const AT_PATH: &str =
    "JSONB_PATH_QUERY_FIRST(CAST({0} AS JSONB), CAST('strict ' || {1} AS JSONPATH), '{}', TRUE)";

pub(super) fn write(out: &mut Writer<'_>, function: Portable, args: &[Term]) {
    let ty = args.first().map_or(ColumnType::Any, Term::ty);
    let moment = in_utc("{0}", &ty);
    let template = match function {
        Portable::Substring => substring(args, |number| format!("CAST({number} AS INTEGER)")),
        // The cast keeps citext from ignoring case.
        Portable::Replace => "REPLACE(CAST({0} AS TEXT), {1}, {2})".into(),
        Portable::RoundTo(places) if ty.family() == Family::Decimal => {
            format!("ROUND({{0}}, {places})")
        }
        Portable::RoundTo(places) => {
            format!("CAST(ROUND({SHORTEST_DIGITS}, {places}) AS DOUBLE PRECISION)")
        }
        Portable::Cast(target) => cast(&ty, target),
        Portable::Part(unit) => {
            let unit = unit.name().to_uppercase();
            format!("CAST(FLOOR(EXTRACT({unit} FROM {moment})) AS INTEGER)")
        }
        Portable::Weekday => format!("CAST(EXTRACT(ISODOW FROM {moment}) AS INTEGER)"),
        Portable::StartOf(unit) => {
            from_utc(&format!("DATE_TRUNC('{}', {moment})", unit.name()), &ty)
        }
        Portable::Plus(unit) | Portable::Minus(unit) => {
            let sign = if function == Portable::Plus(unit) {
                '+'
            } else {
                '-'
            };
            let interval = match unit.length() {
                Length::Seconds(seconds) => format!("{seconds} seconds"),
                Length::Months(months) => format!("{months} months"),
            };
            from_utc(
                &format!("({moment} {sign} {{1}} * INTERVAL '{interval}')"),
                &ty,
            )
        }
        Portable::Since(unit) => {
            let (Length::Seconds(length) | Length::Months(length)) = unit.length();
            let earlier = in_utc("{1}", &args[1].ty());
            format!("CAST(TRUNC(EXTRACT(EPOCH FROM {moment} - {earlier}) / {length}) AS BIGINT)")
        }
        // NOW stands still within a transaction, which it does in no other backend.
        Portable::Now => "STATEMENT_TIMESTAMP()".into(),
        Portable::JsonPath(CastTo::Text) => {
            format!("CASE JSONB_TYPEOF({AT_PATH}) WHEN 'string' THEN {AT_PATH} #>> '{{}}' END")
        }
        Portable::JsonPath(CastTo::Boolean) => {
            format!(
                "CASE CAST({AT_PATH} AS TEXT) WHEN 'true' THEN TRUE WHEN 'false' THEN FALSE END"
            )
        }
        Portable::JsonPath(_) => AT_PATH.into(),
        Portable::JsonText => format!("CAST({AT_PATH} AS TEXT)"),
        Portable::Includes => containment("@>", &ty),
        Portable::Overlaps => containment("&&", &ty),
        Portable::Normalized if ty == ColumnType::Json => "CAST({0} AS JSONB)".into(),
        Portable::Normalized => "{0}".into(),
    };
    out.template(&template, args);
}

/// A float as a decimal. The direct cast would keep only 15 digits.
const SHORTEST_DIGITS: &str = "CAST(CAST({0} AS TEXT) AS NUMERIC)";

/// A moment as a timestamp without a zone, so that the session's zone changes nothing.
fn in_utc(moment: &str, ty: &ColumnType) -> String {
    match ty {
        ColumnType::TimestampTz => format!("({moment} AT TIME ZONE 'UTC')"),
        ColumnType::Timestamp | ColumnType::Time => moment.into(),
        _ => format!("CAST({moment} AS TIMESTAMP)"),
    }
}

fn from_utc(timestamp: &str, ty: &ColumnType) -> String {
    match ty {
        ColumnType::TimestampTz => format!("({timestamp} AT TIME ZONE 'UTC')"),
        ColumnType::Date => format!("CAST({timestamp} AS DATE)"),
        _ => timestamp.into(),
    }
}

fn cast(from: &ColumnType, target: CastTo) -> String {
    let name = match target {
        CastTo::Integer => "BIGINT",
        CastTo::Double => "DOUBLE PRECISION",
        CastTo::Decimal => "NUMERIC",
        CastTo::Text if *from == ColumnType::Date => return "TO_CHAR({0}, 'YYYY-MM-DD')".into(),
        CastTo::Text | CastTo::Boolean | CastTo::Json => "TEXT",
        CastTo::Date | CastTo::Timestamp | CastTo::TimestampTz => {
            return from_utc(&in_utc("{0}", from), &target.ty());
        }
    };
    let mut plain = format!("CAST({{0}} AS {name})");
    match (from.family(), target) {
        (_, CastTo::Text) => plain,
        (Family::Text, _) => {
            if target == CastTo::Integer {
                plain = format!("CASE WHEN CAST({{0}} AS NUMERIC) {FITS_INTEGER} THEN {plain} END");
            }
            let pattern = target.number_pattern();
            format!("CASE WHEN {{0}} COLLATE \"C\" ~ '^{pattern}$' THEN {plain} END")
        }
        (Family::Float | Family::Decimal, CastTo::Integer) => {
            format!("CASE WHEN {{0}} {ROUGHLY_FITS_INTEGER} THEN CAST(TRUNC({{0}}) AS BIGINT) END")
        }
        (Family::Float, CastTo::Decimal) => SHORTEST_DIGITS.into(),
        _ => plain,
    }
}

/// On a column of `jsonb` or `text[]` the cast does nothing, so its indexes serve.
fn containment(operator: &str, ty: &ColumnType) -> String {
    let name = match ty {
        ColumnType::Json => "JSONB",
        ColumnType::Array(element) if element.is_textual() => "TEXT[]",
        _ => return format!("({{0}} {operator} {{1}})"),
    };
    format!("(CAST({{0}} AS {name}) {operator} CAST({{1}} AS {name}))")
}
