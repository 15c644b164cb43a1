//! Selections and orders in documents.

use super::expression::{DASHED_KEYS, expression};
use crate::model::{Expr, ExprKind, Selected};
use crate::{Json, Nulls, Result, Sort, bail, unknown};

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
            "`{prefix}select` has {} entries and `{prefix}as` has {}\nhelp: give one name each",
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

/// `order_by`: columns and functions, bare or under `-asc` or `-desc`.
pub fn order(json: &Json) -> Result<Vec<Sort<Expr>>> {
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
    let is_option = |key: &str| key.starts_with('-') && !DASHED_KEYS.contains(&key);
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
