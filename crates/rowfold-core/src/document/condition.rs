//! Conditions in the syntax of SQL::Abstract.

use std::sync::Arc;

use super::{Json, request};
use crate::model::{ColumnPath, Expr, ExprKind, Query};
use crate::{Comparison, Operator, Result, bail, quoted, unknown};

const CONNECTIVES: [&str; 4] = ["-and", "-or", "-not", "-has"];

const OPERANDS: [&str; 3] = ["-ident", "-value", "-query"];

const OPERATORS: [&str; 19] = [
    "=",
    "!=",
    "<>",
    "<",
    "<=",
    ">",
    ">=",
    "-in",
    "-not_in",
    "-between",
    "-not_between",
    "-like",
    "-not_like",
    "-ilike",
    "-contains",
    "-starts_with",
    "-ends_with",
    "-ident",
    "-value",
];

/// Reads a condition. `{}`, `[]` and null restrict nothing.
pub fn condition(json: &Json) -> Result<Expr> {
    Ok(restriction(json, None)?.unwrap_or_else(|| Expr::apply(Operator::And, [])))
}

/// An object is AND and a list is OR, unless `connective` says otherwise. What is empty is left out.
fn restriction(json: &Json, connective: Option<Operator>) -> Result<Option<Expr>> {
    let (usual, parts): (_, Result<Vec<_>>) = match json {
        Json::Null => return Ok(None),
        Json::Object(entries) => (
            Operator::And,
            entries
                .iter()
                .map(|(key, value)| entry(key, value))
                .collect(),
        ),
        Json::List(items) => (
            Operator::Or,
            items.iter().map(|item| restriction(item, None)).collect(),
        ),
        Json::Scalar(_) => return Err(json.unexpected("a condition", "an object or a list")),
    };
    let parts: Vec<Expr> = parts?.into_iter().flatten().collect();
    Ok((!parts.is_empty()).then(|| connect(connective.unwrap_or(usual), parts)))
}

fn connect(connective: Operator, mut parts: Vec<Expr>) -> Expr {
    if parts.len() == 1 {
        parts.remove(0)
    } else {
        Expr::apply(connective, parts)
    }
}

fn entry(key: &str, value: &Json) -> Result<Option<Expr>> {
    match key {
        "-and" => restriction(value, Some(Operator::And)),
        "-or" => restriction(value, Some(Operator::Or)),
        "-not" => Ok(Some(condition(value)?.negated())),
        "-has" => {
            let relationships = value.entries("`-has`")?;
            if relationships.is_empty() {
                return Ok(None);
            }
            let tests = relationships
                .iter()
                .map(|(relationship, scope)| has(relationship, scope));
            Ok(Some(connect(Operator::And, tests.collect::<Result<_>>()?)))
        }
        _ if key.starts_with('-') => Err(unknown(
            "an operator that can start a condition",
            key,
            CONNECTIVES,
        )),
        column => test(&Expr::column(column.into()), column, value).map(Some),
    }
}

fn has(relationship: &str, json: &Json) -> Result<Expr> {
    let mut scope = Query::default();
    scope.search(condition(json)?);
    let relationship = ColumnPath {
        steps: vec![],
        name: relationship.into(),
    };
    Ok(Expr::new(ExprKind::Related {
        relationship,
        scope: Arc::new(scope),
        aggregate: None,
    }))
}

/// What a column is given: a value, a list of alternatives, or operators.
fn test(column: &Expr, name: &str, json: &Json) -> Result<Expr> {
    match json {
        Json::Object(operators) if operators.is_empty() => {
            Err(json.unexpected(quoted(name), "a value or an operator"))
        }
        Json::Object(operators) => {
            let tests = operators
                .iter()
                .map(|(operator, operand)| operation(column, name, operator, operand));
            Ok(connect(Operator::And, tests.collect::<Result<_>>()?))
        }
        Json::List(items) => {
            let (marked, items) = split_marker(items, &quoted(name).to_string())?;
            let connective = marked.unwrap_or(Operator::Or);
            if connective == Operator::Or && items.iter().all(is_plain) {
                return Ok(in_list(column, items));
            }
            Ok(connect(
                connective,
                items
                    .iter()
                    .map(|item| test(column, name, item))
                    .collect::<Result<_>>()?,
            ))
        }
        value => Ok(Expr::apply(
            Operator::EQUAL,
            [column.clone(), Expr::value(value.value())],
        )),
    }
}

/// The connective that an item of a list names, if it is a marker.
fn marker(item: &Json) -> Option<Operator> {
    match item.as_str()? {
        text if text.eq_ignore_ascii_case("-and") => Some(Operator::And),
        text if text.eq_ignore_ascii_case("-or") => Some(Operator::Or),
        _ => None,
    }
}

/// The marker that a list starts with, if any, and the items that it joins.
fn split_marker<'a>(list: &'a [Json], place: &str) -> Result<(Option<Operator>, &'a [Json])> {
    let marked = list.first().and_then(marker);
    let items = if marked.is_some() { &list[1..] } else { list };
    let joins_nothing = marked.is_some() && items.is_empty();
    if joins_nothing || items.iter().any(|item| marker(item).is_some()) {
        bail!(
            Syntax,
            "in the list for {place}, `-and` or `-or` must stand first, before the values that it joins; \
             to look for such a text, use `-in` or `-value`"
        );
    }
    Ok((marked, items))
}

/// Applies an operator to each item of a list. Without a marker one item must match, or under a negation none.
fn operation_on_each(column: &Expr, name: &str, operator: &str, list: &[Json]) -> Result<Expr> {
    let (marked, items) = split_marker(list, &format!("{} of {}", quoted(operator), quoted(name)))?;
    let is_inequality = matches!(operator, "!=" | "<>");
    let usual = if is_inequality || operator == "-not_like" {
        Operator::And
    } else {
        Operator::Or
    };
    let connective = marked.unwrap_or(usual);
    if is_inequality && connective == Operator::And && !items.iter().any(is_marked_operand) {
        return Ok(in_list(column, items).negated());
    }
    let tests = items
        .iter()
        .map(|item| operation(column, name, operator, item));
    Ok(connect(connective, tests.collect::<Result<_>>()?))
}

/// Whether an item is a column, a subquery, an escaped value or a marked list, rather than a JSON value.
fn is_marked_operand(item: &Json) -> bool {
    match item {
        Json::Object(entries) => entries
            .iter()
            .any(|(key, _)| OPERANDS.contains(&key.as_str())),
        Json::List(items) => items.first().and_then(marker).is_some(),
        Json::Null | Json::Scalar(_) => false,
    }
}

fn is_plain(json: &Json) -> bool {
    matches!(json, Json::Null | Json::Scalar(_))
}

fn in_list(column: &Expr, items: &[Json]) -> Expr {
    Expr::new(ExprKind::InList(
        Box::new(column.clone()),
        items.iter().map(Json::value).collect(),
    ))
}

fn operation(column: &Expr, name: &str, operator: &str, json: &Json) -> Result<Expr> {
    let place = || format!("{} of {}", quoted(operator), quoted(name));
    let binary = |op: Operator, other: Expr| Expr::apply(op, [column.clone(), other]);
    let comparison = match (operator, json) {
        ("-not_like", Json::List(items)) => {
            return operation_on_each(column, name, operator, items);
        }
        ("-not_in" | "-not_between" | "-not_like", _) => {
            return Ok(operation(column, name, &operator.replace("not_", ""), json)?.negated());
        }
        ("-in", Json::Object(_)) => {
            return Ok(Expr::new(ExprKind::InQuery(
                Box::new(column.clone()),
                Box::new(operand(json, &place())?),
            )));
        }
        ("-in", Json::Null) => return Err(json.unexpected(place(), "a list or a subquery")),
        // As in SQL::Abstract, this list holds only values, so it is the form for data of any kind.
        ("-in", _) => return Ok(in_list(column, json.items())),
        ("-between", Json::List(ends)) if ends.len() == 2 => {
            let (low, high) = (operand(&ends[0], &place())?, operand(&ends[1], &place())?);
            return Ok(Expr::apply(Operator::Between, [column.clone(), low, high]));
        }
        ("-between", _) => return Err(json.unexpected(place(), "a list of two values")),
        ("-ident", _) => return Ok(binary(Operator::EQUAL, Expr::column(json.name(place())?))),
        ("-value", _) => return Ok(binary(Operator::EQUAL, Expr::value(json.value()))),
        (_, _) if !OPERATORS.contains(&operator) => {
            return Err(unknown("an operator", operator, OPERATORS));
        }
        (_, Json::List(items)) => return operation_on_each(column, name, operator, items),
        ("-like", _) => return Ok(binary(Operator::Like, operand(json, &place())?)),
        ("-ilike", _) => return Ok(binary(Operator::ILike, operand(json, &place())?)),
        ("-contains" | "-starts_with" | "-ends_with", _) => {
            let text = json
                .as_str()
                .ok_or_else(|| json.unexpected(place(), "text"))?;
            return Ok(binary(
                Operator::Like,
                Expr::pattern(operator != "-starts_with", text, operator != "-ends_with"),
            ));
        }
        ("=", _) => Comparison::Equal,
        ("<", _) => Comparison::Less,
        ("<=", _) => Comparison::LessOrEqual,
        (">", _) => Comparison::Greater,
        (">=", _) => Comparison::GreaterOrEqual,
        _ => Comparison::NotEqual,
    };
    Ok(binary(
        Operator::Compare(comparison),
        operand(json, &place())?,
    ))
}

/// The other side of a comparison: a value, a column or a subquery.
fn operand(json: &Json, place: &str) -> Result<Expr> {
    if is_plain(json) {
        return Ok(Expr::value(json.value()));
    }
    match json.entries(place)? {
        [(key, name)] if key == "-ident" => Ok(Expr::column(name.name("`-ident`")?)),
        [(key, value)] if key == "-value" => Ok(Expr::value(value.value())),
        [(key, query)] if key == "-query" => request::subquery(query),
        [(key, _)] => Err(unknown("an operand", key, OPERANDS)),
        _ => Err(json.unexpected(
            place,
            "a value, or an object with one of `-ident`, `-value` and `-query`",
        )),
    }
}
