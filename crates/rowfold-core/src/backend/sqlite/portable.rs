//! SQLite's spelling of the portable functions. Where its own would lose digits or give another
//! answer than the servers, it calls one of rowfold's.

use super::meaning::Purpose;
use crate::backend::standard::{cannot_compare_arrays, substring};
use crate::sql::{Term, Writer};
use crate::value::Family;
use crate::{CastTo, ColumnType, Portable};

pub(super) fn write(out: &mut Writer<'_>, function: Portable, args: &[Term]) {
    let ty = args.first().map_or(ColumnType::Any, Term::ty);
    let template = match function {
        Portable::Substring => substring(args, |number| number),
        Portable::Replace => "REPLACE({0}, {1}, {2})".into(),
        Portable::RoundTo(places) => {
            own_function(out, &format!("places({{0}}, {places}, '{}')", ty.name()))
        }
        Portable::Cast(target) => cast(out, &ty, target),
        Portable::Part(unit) => calendar(out, &ty, "part", unit.name(), "0"),
        Portable::Weekday => calendar(out, &ty, "weekday", "day", "0"),
        Portable::StartOf(unit) => as_moment(calendar(out, &ty, "start_of", unit.name(), "0"), &ty),
        Portable::Plus(unit) => as_moment(calendar(out, &ty, "plus", unit.name(), "{1}"), &ty),
        Portable::Minus(unit) => as_moment(calendar(out, &ty, "plus", unit.name(), "-{1}"), &ty),
        Portable::Since(unit) => calendar(out, &ty, "since", unit.name(), "{1}"),
        // rowfold's own spelling has no fraction of zero.
        Portable::Now => "REPLACE(STRFTIME('%Y-%m-%d %H:%M:%f', 'now'), '.000', '')".into(),
        Portable::JsonPath(CastTo::Text) => {
            "CASE JSON_TYPE({0}, {1}) WHEN 'text' THEN {0} ->> {1} END".into()
        }
        Portable::JsonPath(CastTo::Boolean) => {
            "CASE JSON_TYPE({0}, {1}) WHEN 'true' THEN 1 WHEN 'false' THEN 0 END".into()
        }
        Portable::JsonPath(_) | Portable::JsonText => "({0} -> {1})".into(),
        Portable::Includes if ty == ColumnType::Json => {
            own_function(out, "includes({0}, {1}, NULL)")
        }
        Portable::Includes | Portable::Overlaps => {
            return out.fail(cannot_compare_arrays(out.dialect));
        }
        Portable::Normalized => "{0}".into(),
    };
    let mut meanings = Vec::with_capacity(args.len());
    for arg in args {
        // SQLite reads JSON however it is spelled.
        if arg.ty() == ColumnType::Json && function != Portable::Normalized {
            meanings.push(arg.clone());
        } else {
            meanings.push(out.meaning(arg, Purpose::Exact));
        }
    }
    out.template(&template, &meanings);
}

fn own_function(out: &mut Writer<'_>, call: &str) -> String {
    out.need_own_functions();
    format!("rowfold_{call}")
}

fn calendar(
    out: &mut Writer<'_>,
    ty: &ColumnType,
    operation: &str,
    unit: &str,
    operand: &str,
) -> String {
    let moment = if *ty == ColumnType::Time {
        "'2000-01-01 ' || {0}"
    } else {
        "{0}"
    };
    own_function(
        out,
        &format!("time({moment}, '{operation} {unit}', {operand})"),
    )
}

fn as_moment(timestamp: String, ty: &ColumnType) -> String {
    if *ty == ColumnType::Date {
        return format!("SUBSTR({timestamp}, 1, 10)");
    }
    timestamp
}

fn cast(out: &mut Writer<'_>, from: &ColumnType, target: CastTo) -> String {
    match (from, target) {
        (_, CastTo::Date) => "SUBSTR({0}, 1, 10)".into(),
        (ColumnType::Date, CastTo::Timestamp | CastTo::TimestampTz) => {
            "({0} || ' 00:00:00')".into()
        }
        (_, CastTo::Timestamp | CastTo::TimestampTz) => "{0}".into(),
        (ColumnType::Decimal(Some((_, scale))), CastTo::Text) => {
            own_function(out, &format!("places({{0}}, {scale}, 'text')"))
        }
        (_, CastTo::Text) => "CAST({0} AS TEXT)".into(),
        _ => {
            let kind = if from.family() == Family::Text {
                "text"
            } else {
                "number"
            };
            own_function(
                out,
                &format!("number({{0}}, '{kind}', '{}')", target.ty().name()),
            )
        }
    }
}
