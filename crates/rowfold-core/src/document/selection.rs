//! Selections, functions and orders in documents.

use std::sync::Arc;

use super::{Json, condition};
use crate::model::{ColumnPath, Expr, ExprKind, Query, Selected};
use crate::{Aggregate, Name, Nulls, Operator, Result, Sort, Value, bail, unknown};

/// `columns`: names, and objects that send selections to slots.
pub(super) fn columns(json: &Json) -> Result<Vec<Selected>> {
    let mut selection = vec![];
    for item in json.items() {
        match item {
            Json::Object(slots) => {
                for (slot, value) in slots {
                    selection.push(Selected {
                        slot: Some(slot.as_str().into()),
                        ..selected(value)?
                    });
                }
            }
            name => selection.push(Selected {
                expr: Expr::column(name.name("a column")?),
                slot: None,
                label: None,
            }),
        }
    }
    Ok(selection)
}

/// `select` with its `as`. The prefix is `+` or nothing.
pub(super) fn select_as(
    prefix: &str,
    select: Option<&Json>,
    slots: Option<&Json>,
) -> Result<Vec<Selected>> {
    let mut selection = select
        .map_or(&[][..], Json::items)
        .iter()
        .map(selected)
        .collect::<Result<Vec<_>>>()?;
    if let Some(slots) = slots {
        let (slots, values) = (slots.names("an entry of `as`")?, selection.len());
        if slots.len() != values {
            bail!(
                InvalidQuery,
                "`{prefix}select` has {values} entries and `{prefix}as` has {}; give one name each",
                slots.len()
            );
        }
        selection
            .iter_mut()
            .zip(slots)
            .for_each(|(selected, slot)| selected.slot = Some(slot));
    }
    Ok(selection)
}

fn selected(json: &Json) -> Result<Selected> {
    let Json::Object(entries) = json else {
        return Ok(Selected {
            expr: expression(json)?,
            slot: None,
            label: None,
        });
    };
    let (labels, rest): (Vec<_>, Vec<_>) =
        entries.iter().cloned().partition(|(key, _)| key == "-as");
    let label = labels
        .first()
        .map(|(_, label)| label.name("`-as`"))
        .transpose()?;
    Ok(Selected {
        expr: expression(&Json::Object(rest))?,
        slot: None,
        label,
    })
}

/// A column's name, a number, or a function of such.
pub(super) fn expression(json: &Json) -> Result<Expr> {
    let (name, argument) = match json {
        Json::Scalar(Value::Text(name)) => return Ok(Expr::column(name.as_str().into())),
        Json::Scalar(value) => return Ok(Expr::value(value.clone())),
        Json::Object(entries) if entries.len() == 1 => (entries[0].0.as_str(), &entries[0].1),
        _ => return Err(json.unexpected("a selection", "a column, or an object with one function")),
    };
    let mut op = match name {
        "-value" => return Ok(Expr::value(argument.value())),
        "-ident" => return Ok(Expr::column(argument.name("`-ident`")?)),
        "-query" => return super::request::subquery(argument),
        "-related" => return related(argument),
        _ => Operator::named(name)?,
    };
    let argument = match (&mut op, argument) {
        (
            Operator::Aggregate {
                function: Aggregate::Count,
                ..
            },
            all,
        ) if all.as_str() == Some("*") => &Json::Null,
        (Operator::Aggregate { distinct, .. }, Json::Object(inner))
            if inner.len() == 1 && inner[0].0 == "distinct" =>
        {
            *distinct = true;
            &inner[0].1
        }
        _ => argument,
    };
    Ok(Expr::apply(
        op,
        argument
            .items()
            .iter()
            .map(expression)
            .collect::<Result<Vec<_>>>()?,
    ))
}

/// An aggregate over one relationship's rows: `{"albums": {"count": "*", "where": …}}`.
fn related(json: &Json) -> Result<Expr> {
    let [(name, spec)] = json.entries("`-related`")? else {
        return Err(json.unexpected("`-related`", "an object with one relationship"));
    };
    let [filter, functions @ ..] =
        spec.fields("`-related`", ["where", "count", "sum", "min", "max", "avg"])?;
    let known = [
        Aggregate::Count,
        Aggregate::Sum,
        Aggregate::Min,
        Aggregate::Max,
        Aggregate::Avg,
    ];
    let mut given = known
        .into_iter()
        .zip(functions)
        .filter_map(|(function, argument)| Some((function, argument?)));
    let (Some((function, argument)), None) = (given.next(), given.next()) else {
        return Err(spec.unexpected(
            "`-related`",
            "an object with one of `count`, `sum`, `min`, `max` and `avg`",
        ));
    };
    let is_all = function == Aggregate::Count && argument.as_str() == Some("*");
    let argument = if is_all {
        None
    } else {
        Some(Box::new(expression(argument)?))
    };
    let mut scope = Query::default();
    scope.search(condition(filter.unwrap_or(&Json::Null))?);
    let relationship = ColumnPath {
        steps: vec![],
        name: Name::from(name.as_str()),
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
        let is_direction = |(key, _): &(String, Json)| {
            !matches!(&**key, "-related" | "-query" | "-ident") && key.starts_with('-')
        };
        match item {
            Json::Object(entries) if entries.iter().any(is_direction) => {
                let (by, descending, nulls) = match item
                    .fields("an order", ["-asc", "-desc", "-nulls"])?
                {
                    [Some(by), None, nulls] => (by, false, nulls),
                    [None, Some(by), nulls] => (by, true, nulls),
                    _ => {
                        return Err(
                            item.unexpected("an order", "an object with one of `-asc` and `-desc`")
                        );
                    }
                };
                let nulls = match nulls
                    .map(|nulls| nulls.name("`-nulls`"))
                    .transpose()?
                    .as_deref()
                {
                    None => None,
                    Some("first") => Some(Nulls::First),
                    Some("last") => Some(Nulls::Last),
                    Some(other) => {
                        return Err(unknown("a place for NULLs", other, ["first", "last"]));
                    }
                };
                for by in by.items() {
                    order.push(Sort {
                        by: key(by, "an order")?,
                        descending,
                        nulls,
                    });
                }
            }
            Json::Scalar(Value::Text(name)) => order.push(Sort::named(name)),
            _ => order.push(Sort::new(key(item, "an order")?, false)),
        }
    }
    Ok(order)
}

/// What is sorted or grouped by. A number would mean a position in SQL, and means nothing here.
pub(super) fn key(json: &Json, place: &str) -> Result<Expr> {
    match expression(json)? {
        Expr {
            kind: ExprKind::Value(_),
            ..
        } => Err(json.unexpected(place, "a column or a function")),
        expr => Ok(expr),
    }
}
