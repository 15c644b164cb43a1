//! Writes an expression as a selection or as a condition.

use super::json::{Object, cannot_hold, list, one, text};
use super::query::{request, scope_condition, sort};
use crate::document::expression::ARITHMETIC;
use crate::model::{ColumnPath, Expr, ExprKind, Query};
use crate::{
    Aggregate, Comparison, Json, Name, Operator, Portable, Result, Sort, Value, WindowCall,
    WindowFunction, WindowKey,
};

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
        ExprKind::Apply(Operator::Portable(function), args) => portable(*function, args),
        ExprKind::Apply(Operator::Arithmetic(arithmetic), args) => {
            let found = ARITHMETIC.iter().find(|(_, own)| own == arithmetic);
            Ok(one(
                found.map_or("", |(sign, _)| sign),
                list(args, expression)?,
            ))
        }
        ExprKind::Apply(Operator::If, args) => case(args),
        ExprKind::Apply(Operator::Window(call), operands) => window(*call, operands),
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
        | ExprKind::Call(..)
        | ExprKind::Raw(..) => Err(cannot_hold(
            "raw SQL, a function of your own or a condition as a value",
        )),
    }
}

fn portable(function: Portable, args: &[Expr]) -> Result<Json> {
    let mut items: Vec<Json> = args.iter().map(expression).collect::<Result<_>>()?;
    match function {
        Portable::Substring | Portable::Replace | Portable::Weekday | Portable::Now => {}
        Portable::RoundTo(places) => items.push(u32::from(places).into()),
        Portable::Cast(target) => items.push(target.ty().name().into()),
        Portable::Part(unit)
        | Portable::StartOf(unit)
        | Portable::Plus(unit)
        | Portable::Minus(unit)
        | Portable::Since(unit) => items.push(unit.name().into()),
        Portable::JsonPath(target) => {
            items[1] = operand(&args[1])?;
            items.push(target.ty().name().into());
        }
        Portable::JsonText | Portable::Includes | Portable::Overlaps | Portable::Normalized => {
            return Err(cannot_hold("a condition as a value"));
        }
    }
    Ok(one(function.name(), Json::List(items)))
}

fn window(call: WindowCall, operands: &[Expr]) -> Result<Json> {
    let mut arguments = vec![];
    let mut partition = vec![];
    let mut order = vec![];
    for operand in operands {
        match &operand.kind {
            ExprKind::Apply(Operator::WindowKey(WindowKey::Partition), key) => {
                partition.push(expression(&key[0])?)
            }
            ExprKind::Apply(Operator::WindowKey(WindowKey::Order { descending, nulls }), key) => {
                order.push(sort(&Sort {
                    by: key[0].clone(),
                    descending: *descending,
                    nulls: *nulls,
                })?);
            }
            _ => arguments.push(expression(operand)?),
        }
    }
    if let WindowFunction::Ntile(number)
    | WindowFunction::Lag(number)
    | WindowFunction::Lead(number) = call.function
    {
        arguments.push(number.into());
    }

    let mut over = Object::default();
    over.set_unless_empty("partition_by", Json::List(partition));
    over.set_unless_empty("order_by", Json::List(order));
    if let Some(frame) = call.frame {
        let ends = [frame.first, frame.last].map(|end| Json::from(&Value::from(end)));
        over.set("rows", Json::List(ends.into()));
    }
    let mut object = Object::default();
    object.set(call.function.name(), Json::List(arguments));
    object.set("-over", over.finish());
    Ok(object.finish())
}

fn case(args: &[Expr]) -> Result<Json> {
    let mut arms = vec![];
    for pair in args.chunks(2) {
        let mut arm = Object::default();
        if let [test, value] = pair {
            arm.set("when", condition(test)?);
            arm.set("then", expression(value)?);
        } else {
            arm.set("else", expression(&pair[0])?);
        }
        arms.push(arm.finish());
    }
    Ok(one("case", Json::List(arms)))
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
    let column =
        |value| Ok::<_, crate::Error>(Json::List(vec!["get_column".into(), expression(value)?]));
    let mut calls = match &value.kind {
        ExprKind::Apply(Operator::Distinct, args) => {
            vec![column(&args[0])?, Json::List(vec!["distinct".into()])]
        }
        _ => vec![column(value)?],
    };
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
        (
            Operator::Portable(function @ (Portable::Includes | Portable::Overlaps)),
            [
                column,
                Expr {
                    kind: ExprKind::Value(part),
                    ..
                },
            ],
        ) => test(column, one(&format!("-{}", function.name()), part.into())),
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
        None => Ok(one("-test", Json::List(vec![expression(column)?, json]))),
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
        _ => expression(expr),
    }
}
