//! How MySQL and MariaDB spell the portable functions.

use super::json_paths;
use crate::backend::standard::{
    FITS_INTEGER, ROUGHLY_FITS_INTEGER, cannot_compare_arrays, substring,
};
use crate::sql::{Term, Writer};
use crate::value::Family;
use crate::{CastTo, ColumnType, Portable, TimeUnit};

pub(super) fn write(out: &mut Writer<'_>, function: Portable, args: &[Term]) {
    let ty = args.first().map_or(ColumnType::Any, Term::ty);
    let template = match function {
        Portable::Substring => substring(args, |number| number),
        Portable::Replace => "REPLACE({0}, {1}, {2})".into(),
        Portable::RoundTo(places) if ty.family() == Family::Decimal => {
            format!("ROUND({{0}}, {places})")
        }
        // Only a decimal that lies halfway is rounded away from zero. A large float has no fraction.
        Portable::RoundTo(places) => {
            let rounded = format!("ROUND({}, {places})", as_decimal(&ty));
            format!("CASE WHEN ABS({{0}}) < 1e16 THEN {rounded} + 0e0 ELSE {{0}} + 0e0 END")
        }
        Portable::Cast(target) => cast(&ty, target),
        Portable::Part(TimeUnit::Week) => "WEEK({0}, 3)".into(),
        Portable::Part(unit) => format!("{}({{0}})", keyword(unit)),
        Portable::Weekday => "(WEEKDAY({0}) + 1)".into(),
        Portable::StartOf(unit) => as_moment(start_of(unit), &ty),
        Portable::Plus(unit) => {
            as_moment(&format!("{{0}} + INTERVAL {{1}} {}", keyword(unit)), &ty)
        }
        Portable::Minus(unit) => {
            as_moment(&format!("{{0}} - INTERVAL {{1}} {}", keyword(unit)), &ty)
        }
        Portable::Since(unit) => format!("TIMESTAMPDIFF({}, {{1}}, {{0}})", keyword(unit)),
        Portable::Now => "UTC_TIMESTAMP(6)".into(),
        Portable::JsonPath(target) => return json_paths::value_at(out, target, args),
        Portable::JsonText => return json_paths::text_at(out, args),
        Portable::Includes if ty == ColumnType::Json => return json_paths::includes(out, args),
        Portable::Includes | Portable::Overlaps => {
            return out.fail(cannot_compare_arrays(out.dialect));
        }
        Portable::Normalized => "{0}".into(),
    };
    out.template(&template, args);
}

fn keyword(unit: TimeUnit) -> String {
    unit.name().to_uppercase()
}

fn start_of(unit: TimeUnit) -> &'static str {
    match unit {
        TimeUnit::Second => "DATE_FORMAT({0}, '%Y-%m-%d %H:%i:%s')",
        TimeUnit::Minute => "DATE_FORMAT({0}, '%Y-%m-%d %H:%i:00')",
        TimeUnit::Hour => "DATE_FORMAT({0}, '%Y-%m-%d %H:00:00')",
        TimeUnit::Day => "DATE({0})",
        TimeUnit::Week => "DATE({0}) - INTERVAL WEEKDAY({0}) DAY",
        TimeUnit::Month => "DATE_FORMAT({0}, '%Y-%m-01')",
        TimeUnit::Quarter => "DATE_FORMAT({0}, '%Y-01-01') + INTERVAL (QUARTER({0}) - 1) QUARTER",
        TimeUnit::Year => "DATE_FORMAT({0}, '%Y-01-01')",
    }
}

fn as_moment(moment: &str, ty: &ColumnType) -> String {
    let name = if *ty == ColumnType::Date {
        "DATE"
    } else {
        "DATETIME(6)"
    };
    format!("CAST({moment} AS {name})")
}

/// A float of 32 bits goes by its text, or it would gain digits as it is widened.
fn as_decimal(ty: &ColumnType) -> &'static str {
    if *ty == ColumnType::Float {
        "CAST(CONCAT({0}) AS DECIMAL(65, 30))"
    } else {
        "CAST({0} AS DECIMAL(65, 30))"
    }
}

fn cast(from: &ColumnType, target: CastTo) -> String {
    let plain = match target {
        CastTo::Integer => "CAST({0} AS SIGNED)",
        CastTo::Double => "({0} + 0e0)",
        CastTo::Decimal if from.is_integer() => "CAST({0} AS DECIMAL(65, 0))",
        CastTo::Decimal => as_decimal(from),
        // The sum makes a number of a BIT.
        CastTo::Text if from.is_integer() => "CONCAT({0} + 0)",
        CastTo::Text | CastTo::Boolean | CastTo::Json => "CONCAT({0})",
        CastTo::Date => return "DATE({0})".into(),
        CastTo::Timestamp | CastTo::TimestampTz => return as_moment("{0}", &target.ty()),
    };
    match (from.family(), target) {
        (_, CastTo::Text) => plain.into(),
        (Family::Text, _) => {
            let mut number = plain.to_string();
            if target == CastTo::Integer {
                number = format!(
                    "CASE WHEN CAST({{0}} AS DECIMAL(20, 0)) {FITS_INTEGER} THEN {plain} END"
                );
            }
            // Alone, `$` would match before a last line break.
            let pattern = target.number_pattern();
            format!("CASE WHEN {{0}} REGEXP '^{pattern}(?![[:space:]])$' THEN {number} END")
        }
        (Family::Float | Family::Decimal, CastTo::Integer) => {
            format!(
                "CASE WHEN {{0}} {ROUGHLY_FITS_INTEGER} THEN CAST(TRUNCATE({{0}}, 0) AS SIGNED) END"
            )
        }
        // The server would give its greatest decimal for a greater float.
        (Family::Float, CastTo::Decimal) => format!("CASE WHEN ABS({{0}}) < 1e35 THEN {plain} END"),
        _ => plain.into(),
    }
}
