//! Selections, functions and orders in documents.

use std::sync::Arc;

use super::{condition, request};
use crate::model::{ColumnPath, Expr, ExprKind, Query, Selected};
use crate::{Aggregate, Json, Nulls, Operator, Result, Sort, Value, bail, unknown};

/// `columns`: names, and objects that send selections to slots.
pub(super) fn columns(json: &Json) -> Result<Vec<Selected>> {
    let mut selection = vec![];
    for item in json.items() {
        let Json::Object(slots) = item else {
            let column = Expr::column(item.name("a column")?);
            selection.push(unnamed(column));
            continue;
        };
        for (slot, value) in slots {
            let mut selected = selected(value)?;
            selected.slot = Some(slot.as_str().into());
            selection.push(selected);
        }
    }
    Ok(selection)
}

/// `select` with its `as`. The prefix is `+` or nothing.
pub(super) fn select_as(
    prefix: &str,
    select: &Json,
    slots: Option<&Json>,
) -> Result<Vec<Selected>> {
    let mut selection = vec![];
    for item in select.items() {
        selection.push(selected(item)?);
    }
    let Some(slots) = slots else {
        return Ok(selection);
    };
    let slots = slots.names("an entry of `as`")?;
    if slots.len() != selection.len() {
        bail!(
            InvalidQuery,
            "`{prefix}select` has {} entries and `{prefix}as` has {}; give one name each",
            selection.len(),
            slots.len()
        );
    }
    for (selected, slot) in selection.iter_mut().zip(slots) {
        selected.slot = Some(slot);
    }
    Ok(selection)
}

fn unnamed(expr: Expr) -> Selected {
    Selected {
        expr,
        slot: None,
        label: None,
    }
}

/// An expression, which may have a label under `-as`.
fn selected(json: &Json) -> Result<Selected> {
    let Json::Object(entries) = json else {
        return Ok(unnamed(expression(json)?));
    };
    let mut label = None;
    if let Some((_, name)) = entries.iter().find(|(key, _)| key == "-as") {
        label = Some(name.name("`-as`")?);
    }
    let mut rest = entries.clone();
    rest.retain(|(key, _)| key != "-as");
    Ok(Selected {
        expr: expression(&Json::Object(rest))?,
        slot: None,
        label,
    })
}

/// A column's name, a number, or a function of such.
fn expression(json: &Json) -> Result<Expr> {
    if let Json::Scalar(value) = json {
        return Ok(match value {
            Value::Text(name) => Expr::column(name.as_str().into()),
            _ => Expr::value(value.clone()),
        });
    }
    let Some((name, argument)) = only_entry(json) else {
        return Err(json.unexpected("a selection", "a column, or an object with one function"));
    };
    match name {
        "-value" => Ok(Expr::value(argument.value())),
        "-ident" => Ok(Expr::column(argument.name("`-ident`")?)),
        "-query" => request::subquery(argument),
        "-related" => related(argument),
        _ => function_call(Operator::named(name)?, argument),
    }
}

/// The key and the value of an object that has just one.
fn only_entry(json: &Json) -> Option<(&str, &Json)> {
    if let Json::Object(entries) = json
        && let [(key, value)] = &entries[..]
    {
        return Some((key, value));
    }
    None
}

fn function_call(mut op: Operator, mut arguments: &Json) -> Result<Expr> {
    if let Operator::Aggregate { function, distinct } = &mut op {
        if counts_rows(*function, arguments) {
            arguments = &Json::Null;
        } else if let Some(("distinct", inner)) = only_entry(arguments) {
            *distinct = true;
            arguments = inner;
        }
    }
    let mut args = vec![];
    for argument in arguments.items() {
        args.push(expression(argument)?);
    }
    Ok(Expr::apply(op, args))
}

/// Whether an aggregate is `count(*)`.
fn counts_rows(function: Aggregate, argument: &Json) -> bool {
    function == Aggregate::Count && argument.as_str() == Some("*")
}

/// An aggregate over one relationship's rows: `{"albums": {"count": "*", "where": …}}`.
fn related(json: &Json) -> Result<Expr> {
    let [(name, spec)] = json.entries("`-related`")? else {
        return Err(json.unexpected("`-related`", "an object with one relationship"));
    };
    let keys = ["where", "count", "sum", "min", "max", "avg"];
    let [filter, count, sum, min, max, avg] = spec.fields("`-related`", keys)?;
    let mut given = vec![];
    for (function, argument) in [
        (Aggregate::Count, count),
        (Aggregate::Sum, sum),
        (Aggregate::Min, min),
        (Aggregate::Max, max),
        (Aggregate::Avg, avg),
    ] {
        if let Some(argument) = argument {
            given.push((function, argument));
        }
    }
    let [(function, argument)] = given[..] else {
        let wanted = "an object with one of `count`, `sum`, `min`, `max` and `avg`";
        return Err(spec.unexpected("`-related`", wanted));
    };

    let argument = if counts_rows(function, argument) {
        None
    } else {
        Some(Box::new(expression(argument)?))
    };
    let mut scope = Query::default();
    scope.search(condition(filter.unwrap_or(&Json::Null))?);
    let relationship = ColumnPath {
        steps: vec![],
        name: name.as_str().into(),
    };
    Ok(Expr::new(ExprKind::Related {
        relationship,
        scope: Arc::new(scope),
        aggregate: Some((function, argument)),
    }))
}

/// `order_by`: columns and functions, bare or under `-asc` or `-desc`.
pub(super) fn order(json: &Json) -> Result<Vec<Sort<Expr>>> {
    let mut order = vec![];
    for item in json.items() {
        if let Some(name) = item.as_str() {
            order.push(Sort::named(name));
        } else if has_direction(item) {
            order.extend(directed_sorts(item)?);
        } else {
            order.push(Sort::ascending(key(item, "an order")?));
        }
    }
    Ok(order)
}

/// Whether an item of an order is an object of options such as `-desc`, rather than an expression.
fn has_direction(item: &Json) -> bool {
    let Json::Object(entries) = item else {
        return false;
    };
    let is_option =
        |key: &str| key.starts_with('-') && !matches!(key, "-related" | "-query" | "-ident");
    entries.iter().any(|(key, _)| is_option(key))
}

/// `{"-desc": keys, "-nulls": "last"}`
fn directed_sorts(item: &Json) -> Result<Vec<Sort<Expr>>> {
    let [asc, desc, nulls] = item.fields("an order", ["-asc", "-desc", "-nulls"])?;
    let Some(sorted_by) = asc.xor(desc) else {
        return Err(item.unexpected("an order", "an object with one of `-asc` and `-desc`"));
    };
    let descending = desc.is_some();
    let nulls = match nulls {
        Some(json) => Some(place_of_nulls(json)?),
        None => None,
    };
    let mut sorts = vec![];
    for by in keys(sorted_by, "an order")? {
        sorts.push(Sort {
            by,
            descending,
            nulls,
        });
    }
    Ok(sorts)
}

fn place_of_nulls(json: &Json) -> Result<Nulls> {
    match &*json.name("`-nulls`")? {
        "first" => Ok(Nulls::First),
        "last" => Ok(Nulls::Last),
        other => Err(unknown("a place for NULLs", other, ["first", "last"])),
    }
}

/// One key or a list of them.
pub(super) fn keys(json: &Json, place: &str) -> Result<Vec<Expr>> {
    json.items().iter().map(|item| key(item, place)).collect()
}

/// What is sorted or grouped by. A number would mean a position in SQL, and means nothing here.
pub(super) fn key(json: &Json, place: &str) -> Result<Expr> {
    let expr = expression(json)?;
    if matches!(expr.kind, ExprKind::Value(_)) {
        return Err(json.unexpected(place, "a column or a function"));
    }
    Ok(expr)
}
