//! Writes a query as a request or as attributes.

use super::expr::{condition, expression};
use super::json::{Object, cannot_hold, is_empty, list, one, text};
use crate::model::{Expr, Joins, Origin, Query, Scoped, Selected};
use crate::{Json, Nulls, Operator, Result, Sort};

/// A query as a request, with further calls at the end of its chain.
pub(super) fn request(query: &Query, later_calls: Vec<Json>) -> Result<Json> {
    let attributes = attributes(query)?.finish();
    let mut calls = vec![];
    match &query.origin {
        Origin::Source(_, name) => {
            calls.extend(search_call(attributes));
            calls.extend(later_calls);
            let mut object = Object::default();
            object.set("source", text(name));
            object.set("chain", Json::List(calls));
            Ok(object.finish())
        }
        Origin::Related(parent, name) => {
            let call = vec!["search_related".into(), text(name), Json::Null, attributes];
            calls.push(Json::List(call));
            calls.extend(later_calls);
            request(parent, calls)
        }
        Origin::Sealed(inner) => {
            calls.push(Json::List(vec!["as_subselect_rs".into()]));
            calls.extend(search_call(attributes));
            calls.extend(later_calls);
            request(inner, calls)
        }
        Origin::Combined(operator, [first, second]) => {
            calls.push(Json::List(vec![
                operator.name().into(),
                request(second, vec![])?,
            ]));
            calls.extend(search_call(attributes));
            calls.extend(later_calls);
            request(first, calls)
        }
        Origin::Scope | Origin::Raw(_) => Err(cannot_hold("this query")),
    }
}

/// The call that applies attributes, if there are any.
fn search_call(attributes: Json) -> Option<Json> {
    if is_empty(&attributes) {
        return None;
    }
    Some(Json::List(vec!["search".into(), Json::Null, attributes]))
}

pub(super) fn attributes(query: &Query) -> Result<Object> {
    check_writable(query)?;
    let with = scopes(&query.with)?;

    let mut object = Object::default();
    object.set_if_given("alias", query.alias.as_deref());
    object.set_if_true("unscoped", query.unscoped);
    object.set_if_given("where", all_of(&query.filter)?);
    object.set_unless_empty("join", joins(&query.joins));
    object.set_unless_empty("prefetch", joins(&query.prefetch));
    object.set_unless_empty("with", with);
    if let Some(selection) = &query.selection {
        object.set("columns", list(selection, selected)?);
    }
    object.set_unless_empty("+columns", list(&query.also_selected, selected)?);
    object.set_if_given("distinct", query.distinct);
    object.set_if_given("collapse", query.collapse);
    if let Some(keys) = &query.group_by {
        object.set("group_by", list(keys, expression)?);
    }
    object.set_if_given("having", all_of(&query.having)?);
    if let Some(order) = &query.order {
        object.set("order_by", list(order, sort)?);
    }
    object.set_if_given("rows", query.rows.map(count));
    object.set_if_given("offset", query.offset.map(count));
    object.set_if_given("page", query.page.map(count));
    Ok(object)
}

fn check_writable(query: &Query) -> Result<()> {
    if let Some(fault) = &query.fault {
        return Err(fault.clone());
    }
    let is_free_form = query.from.is_some()
        || query.distinct_on.is_some()
        || !query.ctes.is_empty()
        || !query.free_joins.is_empty();
    if is_free_form || query.lock.is_some() {
        let what = "a free join, a common table expression, DISTINCT ON or a stored lock";
        return Err(cannot_hold(what));
    }
    Ok(())
}

/// A document's counts have 63 bits.
fn count(number: u64) -> i64 {
    i64::try_from(number).unwrap_or(i64::MAX)
}

fn all_of(conditions: &[Expr]) -> Result<Option<Json>> {
    Ok(match conditions {
        [] => None,
        [only] => Some(condition(only)?),
        _ => Some(condition(&Expr::apply(Operator::And, conditions))?),
    })
}

fn scopes(with: &[Scoped]) -> Result<Json> {
    let mut scopes = Object::default();
    for scoped in with {
        let mut scope = attributes(&scoped.scope)?;
        if let Some(recursion) = &scoped.recursion {
            scope.set("depth", recursion.depth);
            scope.set_if_given("list_as", recursion.listed_as.as_deref());
        }
        scopes.set(&scoped.relationship, scope.finish());
    }
    Ok(scopes.finish())
}

/// The condition of a relationship's scope, which may hold nothing else.
pub(super) fn scope_condition(scope: &Query) -> Result<Json> {
    let attributes = attributes(scope)?.finish();
    if matches!(scope.origin, Origin::Scope) {
        match attributes.entries("a scope")? {
            [] => return Ok(Json::Object(vec![])),
            [(key, condition)] if key == "where" => return Ok(condition.clone()),
            _ => {}
        }
    }
    Err(cannot_hold("a scope with more than conditions"))
}

fn joins(tree: &Joins) -> Json {
    let mut items = vec![];
    for join in &tree.0 {
        if join.below.0.is_empty() {
            items.push(text(&join.name));
        } else {
            items.push(one(&join.name, joins(&join.below)));
        }
    }
    Json::List(items)
}

fn selected(selected: &Selected) -> Result<Json> {
    let json = expression(&selected.expr)?;
    match selected.slot.as_ref().or(selected.label.as_ref()) {
        Some(slot) => Ok(one(slot, json)),
        None => Ok(json),
    }
}

pub(super) fn sort(sort: &Sort<Expr>) -> Result<Json> {
    let mut object = Object::default();
    let direction = if sort.descending { "-desc" } else { "-asc" };
    object.set(direction, expression(&sort.by)?);
    match sort.nulls {
        None => {}
        Some(Nulls::First) => object.set("-nulls", "first"),
        Some(Nulls::Last) => object.set("-nulls", "last"),
    }
    Ok(object.finish())
}
