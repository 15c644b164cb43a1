//! The functions of documents. A unit, a type, a path or a number of places stands as it is, and
//! every other argument is an expression.

use super::expression::{expression, expressions};
use super::window;
use crate::model::Expr;
use crate::{CastTo, ColumnType, Json, Operator, Portable, Result, TimeUnit, bail, unknown};

/// Each portable function, with the arguments that it takes.
const PORTABLE: [(&str, &str); 12] = [
    ("substring", "a text, a start and perhaps a length"),
    ("substr", "a text, a start and perhaps a length"),
    ("replace", "three texts"),
    ("cast", "a value and a type"),
    ("part", "a moment and a unit"),
    ("weekday", "a moment"),
    ("start_of", "a moment and a unit"),
    ("plus", "a moment, a number and a unit"),
    ("minus", "a moment, a number and a unit"),
    ("since", "two moments and a unit"),
    ("now", "an empty list"),
    ("json_path", "a document, a path and a type"),
];

pub(super) fn names() -> impl Iterator<Item = &'static str> {
    let common = Operator::FUNCTIONS.map(Operator::name);
    let portable = PORTABLE.map(|(name, _)| name);
    common
        .into_iter()
        .chain(portable)
        .chain(window::NAMES)
        .chain(["case"])
}

/// A function that all backends spell alike.
pub(super) fn common(name: &str) -> Result<Operator> {
    Operator::named(name).map_err(|_| unknown("a function", name, names()))
}

/// Returns `None` if the name is that of no portable function.
pub(super) fn portable(name: &str, args: &[Json]) -> Result<Option<Expr>> {
    let name = name.to_ascii_lowercase();
    let (function, operands) = match (name.as_str(), args) {
        ("substring" | "substr", _) => (Portable::Substring, args),
        ("replace", _) => (Portable::Replace, args),
        ("weekday", _) => (Portable::Weekday, args),
        ("now", _) => (Portable::Now, args),
        ("round", [_, places]) => (
            Portable::RoundTo(places.count("the places of `round`")?),
            &args[..1],
        ),
        ("cast", [_, ty]) => (Portable::Cast(target(ty)?), &args[..1]),
        ("part", [_, name]) => (Portable::Part(unit(name)?), &args[..1]),
        ("start_of", [_, name]) => (Portable::StartOf(unit(name)?), &args[..1]),
        ("plus", [_, _, name]) => (Portable::Plus(unit(name)?), &args[..2]),
        ("minus", [_, _, name]) => (Portable::Minus(unit(name)?), &args[..2]),
        ("since", [_, _, name]) => (Portable::Since(unit(name)?), &args[..2]),
        ("json_path", [document, path, ty]) => {
            let function = Operator::Portable(Portable::JsonPath(target(ty)?));
            let path = Expr::value(&*path.name("a JSON path")?);
            return Ok(Some(Expr::apply(function, [expression(document)?, path])));
        }
        _ => {
            if let Some((_, wanted)) = PORTABLE.iter().find(|(known, _)| *known == name) {
                bail!(
                    Syntax,
                    "expected {wanted} for `{name}`, found {} arguments",
                    args.len()
                );
            }
            return Ok(None);
        }
    };
    Ok(Some(Expr::apply(
        Operator::Portable(function),
        expressions(operands)?,
    )))
}

fn unit(json: &Json) -> Result<TimeUnit> {
    TimeUnit::named(&json.name("a unit of time")?)
}

fn target(json: &Json) -> Result<CastTo> {
    let name = json.name("a type")?;
    match ColumnType::named(&name) {
        Some(ty) => CastTo::of(&ty),
        None => Err(unknown(
            "a type",
            &name,
            ColumnType::NAMED.map(|(name, _)| name),
        )),
    }
}
