//! Computed values in documents.

use std::sync::Arc;

use super::{condition, functions, request, window};
use crate::model::{Called, ColumnPath, Expr, ExprKind, Query};
use crate::{Aggregate, Arithmetic, Json, Operator, Result, Value, bail};

/// The keys of an expression that start with a dash, as the options of an order do.
pub(super) const DASHED_KEYS: [&str; 8] = [
    "-",
    "-incoming",
    "-ident",
    "-query",
    "-related",
    "-call",
    "-where",
    "-over",
];

pub(super) const ARITHMETIC: [(&str, Arithmetic); 5] = [
    ("+", Arithmetic::Add),
    ("-", Arithmetic::Subtract),
    ("*", Arithmetic::Multiply),
    ("/", Arithmetic::Divide),
    ("%", Arithmetic::Remainder),
];

/// A column's name, a number, or a function of such.
pub(super) fn expression(json: &Json) -> Result<Expr> {
    if let Json::Scalar(value) = json {
        return Ok(match value {
            Value::Text(name) => Expr::column(name.as_str().into()),
            _ => Expr::value(value.clone()),
        });
    }
    let mut filter = None;
    let mut over = None;
    let mut calls = vec![];
    if let Json::Object(entries) = json {
        for (key, value) in entries {
            match key.as_str() {
                "-where" => filter = Some(condition(value)?),
                "-over" => over = Some(window::window(value)?),
                name => calls.push((name, value)),
            }
        }
    }
    let [(name, argument)] = calls[..] else {
        return Err(json.unexpected("a selection", "a column, or an object with one function"));
    };
    if let Some(name) = window::NAMES
        .into_iter()
        .find(|known| known.eq_ignore_ascii_case(name))
    {
        if filter.is_some() {
            bail!(Syntax, "`{name}` takes no `-where`; only an aggregate does");
        }
        return window::call(name, argument.items(), over.unwrap_or_default());
    }
    let mut expr = call(name, argument)?;
    if let Some(filter) = filter {
        expr = expr.filtered(filter);
    }
    if let Some(window) = over {
        expr = window.aggregate(expr);
    }
    Ok(expr)
}

/// Whether a key starts a computed value.
pub(super) fn is_computed(key: &str) -> bool {
    let is_sign = ARITHMETIC.iter().any(|(sign, _)| *sign == key);
    is_sign
        || DASHED_KEYS.contains(&key)
        || functions::names().any(|name| name.eq_ignore_ascii_case(key))
}

fn call(name: &str, argument: &Json) -> Result<Expr> {
    if let Some((sign, operation)) = ARITHMETIC.into_iter().find(|(sign, _)| *sign == name) {
        return arithmetic(sign, operation, argument);
    }
    match name {
        "-value" => Ok(Expr::value(argument.value())),
        "-ident" => Ok(Expr::column(argument.name("`-ident`")?)),
        "-incoming" => Ok(Expr::apply(
            Operator::Incoming,
            [Expr::column(argument.name("`-incoming`")?)],
        )),
        "-query" => request::subquery(argument),
        "-related" => related(argument),
        "-call" => own_function(argument),
        "case" => case(argument),
        _ => match functions::portable(name, argument.items())? {
            Some(call) => Ok(call),
            None => function_call(functions::common(name)?, argument),
        },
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

pub(super) fn expressions(list: &[Json]) -> Result<Vec<Expr>> {
    list.iter().map(expression).collect()
}

/// `{"+": [a, b, c]}`, from left to right.
fn arithmetic(sign: &str, arithmetic: Arithmetic, operands: &Json) -> Result<Expr> {
    let [first, rest @ ..] = operands.items() else {
        return Err(operands.unexpected(format_args!("`{sign}`"), "a list of two or more numbers"));
    };
    if rest.is_empty() {
        bail!(
            Syntax,
            "`{sign}` is given one number\nhelp: give a list of two or more"
        );
    }
    let mut result = expression(first)?;
    for operand in rest {
        result = Expr::apply(
            Operator::Arithmetic(arithmetic),
            [result, expression(operand)?],
        );
    }
    Ok(result)
}

/// `[{"when": condition, "then": value}, {"else": value}]`
fn case(arms: &Json) -> Result<Expr> {
    let mut args = vec![];
    for (at, arm) in arms.items().iter().enumerate() {
        let is_last = at + 1 == arms.items().len();
        match arm.fields("an arm of `case`", ["when", "then", "else"])? {
            [Some(test), Some(value), None] => args.extend([condition(test)?, expression(value)?]),
            [None, None, Some(value)] if is_last => args.push(expression(value)?),
            _ => bail!(
                Syntax,
                "an arm of `case` has `when` and `then`, or as the last one `else`"
            ),
        }
    }
    Ok(Expr::apply(Operator::If, args))
}

/// `[name, arguments…]`
fn own_function(call: &Json) -> Result<Expr> {
    let [name, arguments @ ..] = call.items() else {
        return Err(call.unexpected("`-call`", "a list that starts with a function's name"));
    };
    let called = Called::Named(name.name("a function")?);
    Ok(Expr::new(ExprKind::Call(called, expressions(arguments)?)))
}
