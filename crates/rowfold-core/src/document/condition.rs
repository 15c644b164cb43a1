//! Conditions in the syntax of SQL::Abstract.

use std::sync::Arc;

use super::expression::{expression, is_computed};
use super::request;
use crate::model::{ColumnPath, Expr, ExprKind, Query};
use crate::{Comparison, Json, Operator, Portable, Result, bail, quoted, unknown};

const CONNECTIVES: [&str; 5] = ["-and", "-or", "-not", "-has", "-test"];

const OPERANDS: [&str; 3] = ["-ident", "-value", "-query"];

const OPERATORS: [&str; 22] = [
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
    "-icontains",
    "-includes",
    "-overlaps",
    "-starts_with",
    "-ends_with",
    "-ident",
    "-value",
];

/// Reads a condition. `{}`, `[]` and null restrict nothing.
pub fn condition(json: &Json) -> Result<Expr> {
    match restriction(json, None)? {
        Some(condition) => Ok(condition),
        None => Ok(Expr::apply(Operator::And, [])),
    }
}

/// An object is AND and a list is OR, unless `connective` says otherwise. What is empty is left
/// out.
fn restriction(json: &Json, connective: Option<Operator>) -> Result<Option<Expr>> {
    let mut parts = vec![];
    let usual = match json {
        Json::Null => return Ok(None),
        Json::Scalar(_) => return Err(json.unexpected("a condition", "an object or a list")),
        Json::Object(entries) => {
            for (key, value) in entries {
                parts.extend(entry(key, value)?);
            }
            Operator::And
        }
        Json::List(items) => {
            for item in items {
                parts.extend(restriction(item, None)?);
            }
            Operator::Or
        }
    };
    if parts.is_empty() {
        return Ok(None);
    }
    Ok(Some(connect(connective.unwrap_or(usual), parts)))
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
        "-has" => has_each(value),
        "-test" => test_computed(value).map(Some),
        name => {
            if name.starts_with('-') {
                return Err(unknown(
                    "an operator that can start a condition",
                    name,
                    CONNECTIVES,
                ));
            }
            let column = TestedColumn {
                name,
                expr: Expr::column(name.into()),
            };
            Ok(Some(column.test(value)?))
        }
    }
}

/// `-has`: each of some relationships has a row that meets a condition.
fn has_each(json: &Json) -> Result<Option<Expr>> {
    let mut tests = vec![];
    for (relationship, filter) in json.entries("`-has`")? {
        let mut scope = Query::default();
        scope.search(condition(filter)?);
        let relationship = ColumnPath {
            steps: vec![],
            name: relationship.as_str().into(),
        };
        tests.push(Expr::new(ExprKind::Related {
            relationship,
            scope: Arc::new(scope),
            aggregate: None,
        }));
    }
    if tests.is_empty() {
        return Ok(None);
    }
    Ok(Some(connect(Operator::And, tests)))
}

/// `-test`: a computed value, and what a column would be given. A boolean needs nothing more.
fn test_computed(json: &Json) -> Result<Expr> {
    match json.items() {
        [boolean] => expression(boolean),
        [computed, test] => {
            let tested = TestedColumn {
                name: "-test",
                expr: expression(computed)?,
            };
            tested.test(test)
        }
        _ => Err(json.unexpected("`-test`", "a list of a computed value and its test")),
    }
}

/// The column that a key of a condition names, or a computed value.
struct TestedColumn<'a> {
    name: &'a str,
    expr: Expr,
}

impl TestedColumn<'_> {
    /// Reads what the column is given: a value, a list of alternatives, or operators.
    fn test(&self, json: &Json) -> Result<Expr> {
        match json {
            Json::Null | Json::Scalar(_) => {
                Ok(self.apply(Operator::EQUAL, Expr::value(json.value())))
            }
            Json::List(list) => self.alternatives(list),
            Json::Object(operators) => {
                if operators.is_empty() {
                    return Err(json.unexpected(quoted(self.name), "a value or an operator"));
                }
                let mut tests = vec![];
                for (operator, operand) in operators {
                    tests.push(self.operation(usual_spelling(operator), operand)?);
                }
                Ok(connect(Operator::And, tests))
            }
        }
    }

    fn alternatives(&self, list: &[Json]) -> Result<Expr> {
        let (marked, items) = split_marker(list, &quoted(self.name))?;
        let connective = marked.unwrap_or(Operator::Or);
        if connective == Operator::Or && items.iter().all(is_plain) {
            return Ok(self.in_list(items));
        }
        let mut tests = vec![];
        for item in items {
            tests.push(self.test(item)?);
        }
        Ok(connect(connective, tests))
    }

    fn operation(&self, operator: &str, json: &Json) -> Result<Expr> {
        match operator {
            "-in" => self.membership(json),
            "-not_in" => Ok(self.membership(json)?.negated()),
            "-between" => self.between(json),
            "-not_between" => Ok(self.between(json)?.negated()),
            "-ident" => {
                let other = json.name(self.place(operator))?;
                Ok(self.apply(Operator::EQUAL, Expr::column(other)))
            }
            "-value" => Ok(self.apply(Operator::EQUAL, Expr::value(json.value()))),
            "-includes" => Ok(self.apply(
                Operator::Portable(Portable::Includes),
                Expr::value(json.value()),
            )),
            "-overlaps" => Ok(self.apply(
                Operator::Portable(Portable::Overlaps),
                Expr::value(json.value()),
            )),
            _ => match json {
                Json::List(list) if OPERATORS.contains(&operator) => {
                    self.operation_on_each(operator, list)
                }
                _ => self.operation_on_one(operator, json),
            },
        }
    }

    /// Applies an operator that takes one operand.
    fn operation_on_one(&self, operator: &str, json: &Json) -> Result<Expr> {
        let op = match operator {
            "=" => Operator::EQUAL,
            "!=" | "<>" => Operator::Compare(Comparison::NotEqual),
            "<" => Operator::Compare(Comparison::Less),
            "<=" => Operator::Compare(Comparison::LessOrEqual),
            ">" => Operator::Compare(Comparison::Greater),
            ">=" => Operator::Compare(Comparison::GreaterOrEqual),
            "-like" => Operator::Like,
            "-ilike" => Operator::ILike,
            "-not_like" => return Ok(self.operation_on_one("-like", json)?.negated()),
            "-contains" => return self.like(operator, json, Expr::pattern_containing),
            "-icontains" => {
                let pattern = Expr::pattern_containing(self.text(operator, json)?);
                return Ok(self.apply(Operator::ILike, pattern));
            }
            "-starts_with" => return self.like(operator, json, Expr::pattern_starting_with),
            "-ends_with" => return self.like(operator, json, Expr::pattern_ending_with),
            _ => return Err(unknown("an operator", operator, OPERATORS)),
        };
        let other = operand(json, &self.place(operator))?;
        Ok(self.apply(op, other))
    }

    /// Applies an operator to each item of a list. Without a marker one item must match, or under a
    /// negation none.
    fn operation_on_each(&self, operator: &str, list: &[Json]) -> Result<Expr> {
        let (marked, items) = split_marker(list, &self.place(operator))?;
        let is_inequality = matches!(operator, "!=" | "<>");
        let is_negation = is_inequality || operator == "-not_like";
        let usual = if is_negation {
            Operator::And
        } else {
            Operator::Or
        };
        let connective = marked.unwrap_or(usual);
        if is_inequality && connective == Operator::And && !items.iter().any(is_marked_operand) {
            return Ok(self.in_list(items).negated());
        }
        let mut tests = vec![];
        for item in items {
            tests.push(self.operation(operator, item)?);
        }
        Ok(connect(connective, tests))
    }

    fn membership(&self, json: &Json) -> Result<Expr> {
        match json {
            Json::Null => Err(json.unexpected(self.place("-in"), "a list or a subquery")),
            // As in SQL::Abstract, this list holds only values, so it is the form for data of any
            // kind.
            Json::Scalar(_) | Json::List(_) => Ok(self.in_list(json.items())),
            Json::Object(_) => {
                let tested = Box::new(self.expr.clone());
                let subquery = Box::new(operand(json, &self.place("-in"))?);
                Ok(Expr::new(ExprKind::InQuery(tested, subquery)))
            }
        }
    }

    fn between(&self, json: &Json) -> Result<Expr> {
        let place = self.place("-between");
        let [low, high] = json.items() else {
            return Err(json.unexpected(place, "a list of two values"));
        };
        let low = operand(low, &place)?;
        let high = operand(high, &place)?;
        Ok(Expr::apply(
            Operator::Between,
            [self.expr.clone(), low, high],
        ))
    }

    /// Matches the column with the pattern that `pattern` makes of a text.
    fn like(&self, operator: &str, json: &Json, pattern: fn(&str) -> Expr) -> Result<Expr> {
        Ok(self.apply(Operator::Like, pattern(self.text(operator, json)?)))
    }

    fn text<'j>(&self, operator: &str, json: &'j Json) -> Result<&'j str> {
        json.as_str()
            .ok_or_else(|| json.unexpected(self.place(operator), "text"))
    }

    fn in_list(&self, items: &[Json]) -> Expr {
        let values = items.iter().map(Json::value).collect();
        Expr::new(ExprKind::InList(Box::new(self.expr.clone()), values))
    }

    fn apply(&self, op: Operator, other: Expr) -> Expr {
        Expr::apply(op, [self.expr.clone(), other])
    }

    /// Where an operator stands, as a message says it.
    fn place(&self, operator: &str) -> String {
        format!("{} of {}", quoted(operator), quoted(self.name))
    }
}

/// As in SQL::Abstract, an operator may lack its dash, stand in capitals, and have spaces for underscores.
fn usual_spelling(operator: &str) -> &str {
    let bare = operator.trim_start_matches('-').replace(' ', "_");
    let is_it = |known: &&str| {
        known
            .strip_prefix('-')
            .is_some_and(|name| name.eq_ignore_ascii_case(&bare))
    };
    // Without its dash, either could be a key of a client's data that was meant as a value.
    let mut known = OPERATORS
        .into_iter()
        .filter(|known| !OPERANDS.contains(known));
    known.find(is_it).unwrap_or(operator)
}

/// The connective that an item of a list names, if it is a marker.
fn marker(item: &Json) -> Option<Operator> {
    let text = item.as_str()?;
    if text.eq_ignore_ascii_case("-and") {
        Some(Operator::And)
    } else if text.eq_ignore_ascii_case("-or") {
        Some(Operator::Or)
    } else {
        None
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
            "in the list for {place}, `-and` or `-or` must stand first, before the values that it \
             joins\nhelp: to look for such a text, use `-in` or `-value`"
        );
    }
    Ok((marked, items))
}

/// Whether an item is a column, a subquery, an escaped value or a marked list, rather than a JSON
/// value.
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

/// The other side of a comparison: a value, a column, a subquery or a computed value.
fn operand(json: &Json, place: &str) -> Result<Expr> {
    if is_plain(json) {
        return Ok(Expr::value(json.value()));
    }
    match json.entries(place)? {
        [(key, name)] if key == "-ident" => Ok(Expr::column(name.name("`-ident`")?)),
        [(key, value)] if key == "-value" => Ok(Expr::value(value.value())),
        [(key, query)] if key == "-query" => request::subquery(query),
        [(key, _), ..] if is_computed(key) => expression(json),
        [(key, _)] => Err(unknown("an operand", key, OPERANDS)),
        _ => Err(json.unexpected(
            place,
            "a value, or an object with one of `-ident`, `-value` and `-query`",
        )),
    }
}
