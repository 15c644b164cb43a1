//! Writes an expression as a selection or as a condition.

use super::json::{Object, cannot_hold, list, one, text};
use super::query::{request, scope_condition};
use crate::model::{ColumnPath, Expr, ExprKind, Query};
use crate::{Aggregate, Comparison, Json, Name, Operator, Result, Value};

/// What is selected, sorted or grouped by.
pub(super) fn expression(expr: &Expr) -> Result<Json> {
    match &expr.kind {
        ExprKind::Column(path) => Ok(text(name(path)?)),
        ExprKind::Value(value) => Ok(one("-value", value.into())),
        ExprKind::Apply(op @ Operator::Aggregate { distinct, .. }, args) => {
            let mut argument = aggregated(args.first())?;
            if *distinct {
                argument = one("distinct", argument);
            }
            Ok(one(op.name(), argument))
        }
        ExprKind::Apply(op @ Operator::Function(_), args) => {
            Ok(one(op.name(), list(args, expression)?))
        }
        ExprKind::Count(query) => {
            let count = Json::List(vec!["count".into()]);
            Ok(one("-query", request(query, vec![count])?))
        }
        ExprKind::Subquery(query, value, function) => column_subquery(query, value, *function),
        ExprKind::Related {
            relationship,
            scope,
            aggregate: Some((function, argument)),
        } => {
            let mut spec = Object::default();
            spec.set(function.name(), aggregated(argument.as_deref())?);
            spec.set_unless_empty("where", scope_condition(scope)?);
            Ok(one("-related", one(name(relationship)?, spec.finish())))
        }
        ExprKind::Fault(error) => Err(error.clone()),
        ExprKind::Apply(..)
        | ExprKind::InList(..)
        | ExprKind::InRows(..)
        | ExprKind::InQuery(..)
        | ExprKind::Exists(_)
        | ExprKind::Related {
            aggregate: None, ..
        }
        | ExprKind::Refers(..)
        | ExprKind::Outer(_)
        | ExprKind::Raw(..) => Err(cannot_hold("raw SQL, arithmetic or a condition as a value")),
    }
}

fn name(path: &ColumnPath) -> Result<&Name> {
    if !path.steps.is_empty() {
        return Err(cannot_hold("a path that joins on demand"));
    }
    Ok(&path.name)
}

/// The argument of an aggregate, or `*` for none.
fn aggregated(argument: Option<&Expr>) -> Result<Json> {
    match argument {
        Some(argument) => expression(argument),
        None => Ok("*".into()),
    }
}

fn column_subquery(query: &Query, value: &Expr, function: Option<Aggregate>) -> Result<Json> {
    let mut calls = vec![Json::List(vec!["get_column".into(), expression(value)?])];
    if let Some(function) = function {
        calls.push(Json::List(vec![function.name().into()]));
    }
    Ok(one("-query", request(query, calls)?))
}

pub(super) fn condition(expr: &Expr) -> Result<Json> {
    match &expr.kind {
        ExprKind::Column(_) => test(expr, true.into()),
        ExprKind::InList(column, values) => {
            let values = values.iter().map(Json::from).collect();
            test(column, one("-in", values))
        }
        ExprKind::InQuery(column, query) => test(column, one("-in", expression(query)?)),
        ExprKind::Related {
            relationship,
            scope,
            aggregate: None,
        } => {
            let has = one(name(relationship)?, scope_condition(scope)?);
            Ok(one("-has", has))
        }
        ExprKind::Apply(op, args) => operation(*op, args),
        _ => {
            // If it cannot be written as a value either, that error says more.
            expression(expr)?;
            Err(cannot_hold("a value as a condition"))
        }
    }
}

fn operation(op: Operator, args: &[Expr]) -> Result<Json> {
    // A reader leaves an empty condition out, so true and false are written as negations of one.
    let never = || one("-not", Json::Object(vec![]));
    match (op, args) {
        (Operator::And, []) => Ok(one("-not", never())),
        (Operator::Or, []) => Ok(never()),
        (Operator::And | Operator::Or, [only]) => condition(only),
        (Operator::And, _) => Ok(one("-and", list(args, condition)?)),
        (Operator::Or, _) => Ok(one("-or", list(args, condition)?)),
        (Operator::Not, [inner]) => Ok(one("-not", condition(inner)?)),
        (Operator::IsNull, [column]) => test(column, Json::Null),
        (Operator::Between, [column, ends @ ..]) => {
            test(column, one("-between", list(ends, operand)?))
        }
        (Operator::Like, [column, pattern]) => test(column, one("-like", operand(pattern)?)),
        (Operator::ILike, [column, pattern]) => test(column, one("-ilike", operand(pattern)?)),
        (Operator::Compare(how), [column, other]) => comparison(how, column, other),
        _ => Err(cannot_hold("this condition")),
    }
}

fn comparison(how: Comparison, column: &Expr, other: &Expr) -> Result<Json> {
    if how == Comparison::Equal && matches!(other.kind, ExprKind::Value(Value::Null)) {
        return test(column, Json::Null);
    }
    let operator = match how {
        Comparison::Equal => "=",
        Comparison::NotEqual => "!=",
        Comparison::Less => "<",
        Comparison::LessOrEqual => "<=",
        Comparison::Greater => ">",
        Comparison::GreaterOrEqual => ">=",
    };
    test(column, one(operator, operand(other)?))
}

/// `{column: json}`
fn test(column: &Expr, json: Json) -> Result<Json> {
    match column.as_column() {
        Some(name) => Ok(one(name, json)),
        None => Err(cannot_hold("a test of anything but a column")),
    }
}

/// The other side of a comparison.
fn operand(expr: &Expr) -> Result<Json> {
    match &expr.kind {
        ExprKind::Value(value @ (Value::Json(_) | Value::ExactJson(_) | Value::Array(_))) => {
            Ok(one("-value", value.into()))
        }
        ExprKind::Value(value) => Ok(value.into()),
        ExprKind::Column(path) => Ok(one("-ident", text(name(path)?))),
        ExprKind::Count(_) | ExprKind::Subquery(..) => expression(expr),
        _ => Err(cannot_hold("a comparison with a computed value")),
    }
}
