//! Writes a schema as a document. What no document can say, such as raw SQL, is an error.

use super::Json;
use super::schema::FORMAT;
use crate::model::{
    Catalog, ColumnDef, ColumnDefault, ColumnPath, Expr, ExprKind, JoinType, Joins, Origin, Query,
    RelationshipDef, Selected, SourceBody, SourceDef,
};
use crate::{ColumnType, Comparison, Error, Name, Nulls, Operator, Result, Sort, Value, error};

/// The document of a schema.
pub fn schema_document(catalog: &Catalog) -> Result<Json> {
    let spelled = |def: &SourceDef| {
        source(def).map_err(|error| error.within(format_args!("source {}", def.name)))
    };
    let sources = catalog
        .sources()
        .map(|source| Ok((source.name(), spelled(&source.def)?)))
        .collect::<Result<_>>()?;
    Ok(object([
        ("format", Some(FORMAT.into())),
        ("sources", Some(sources)),
    ]))
}

/// An object of the entries that are present.
fn object<const N: usize>(entries: [(&str, Option<Json>); N]) -> Json {
    entries
        .into_iter()
        .filter_map(|(key, json)| Some((key, json?)))
        .collect()
}

fn one(key: &str, json: Json) -> Json {
    object([(key, Some(json))])
}

fn text(name: &Name) -> Json {
    Json::from(&**name)
}

fn flag(holds: bool) -> Option<Json> {
    holds.then(|| true.into())
}

fn filled(json: Json) -> Option<Json> {
    let is_empty = matches!(&json, Json::List(items) if items.is_empty())
        || matches!(&json, Json::Object(e) if e.is_empty());
    (!is_empty).then_some(json)
}

fn unspeakable(what: &str) -> Error {
    error!(
        Unsupported,
        "a document cannot hold {what}; make it a view, or keep this source out of the document"
    )
}

fn source(def: &SourceDef) -> Result<Json> {
    let query = match &def.body {
        SourceBody::Query(query) => Some(request(query, vec![])?),
        SourceBody::Raw(_) => return Err(unspeakable("raw SQL")),
        SourceBody::Table | SourceBody::View => None,
    };
    let relationships = def
        .relationships
        .iter()
        .map(|def| Ok((&def.name, relationship(def)?)))
        .collect::<Result<_>>()?;
    Ok(object([
        ("table", query.is_none().then(|| text(&def.table))),
        ("schema", def.namespace.as_ref().map(text)),
        ("view", flag(matches!(def.body, SourceBody::View))),
        ("query", query),
        (
            "columns",
            Some(
                def.columns
                    .iter()
                    .map(|def| (&def.name, column(def)))
                    .collect(),
            ),
        ),
        (
            "primary_key",
            filled(def.primary_key.iter().map(text).collect()),
        ),
        (
            "unique",
            filled(
                def.unique
                    .iter()
                    .map(|(name, key)| (name, key.iter().map(text).collect()))
                    .collect(),
            ),
        ),
        ("keys_may_repeat", flag(def.keys_may_repeat)),
        ("relationships", filled(relationships)),
        (
            "attributes",
            def.defaults.as_ref().map(attributes).transpose()?,
        ),
        ("version", def.version.as_ref().map(text)),
    ]))
}

fn column(def: &ColumnDef) -> Json {
    let ty = if let ColumnType::Array(element) = &def.ty {
        element
    } else {
        &def.ty
    };
    let digits = if let ColumnType::Decimal(digits) = ty {
        *digits
    } else {
        None
    };
    let labels = if let ColumnType::Enum(labels) = ty {
        Some(labels.iter().map(Json::from).collect())
    } else {
        None
    };
    let default = if let Some(ColumnDefault::Value(value)) = &def.default {
        Some(value.into())
    } else {
        None
    };
    object([
        ("type", Some(ty.name().into())),
        ("array", flag(*ty != def.ty)),
        ("values", labels),
        (
            "precision",
            digits.map(|(precision, _)| u32::from(precision).into()),
        ),
        ("scale", digits.map(|(_, scale)| u32::from(scale).into())),
        ("size", def.size.map(Into::into)),
        (
            "stored_as",
            def.stored_as
                .as_ref()
                .map(|stored_as| stored_as.to_string().as_str().into()),
        ),
        (
            "name",
            (def.sql_name != def.name).then(|| text(&def.sql_name)),
        ),
        ("nullable", flag(def.nullable)),
        ("default", default),
        ("default_now", flag(def.default == Some(ColumnDefault::Now))),
        (
            "database_default",
            flag(matches!(
                def.default,
                Some(ColumnDefault::Database | ColumnDefault::Raw(_))
            )),
        ),
        ("auto_increment", flag(def.auto_increment)),
        ("generated", flag(def.generated)),
    ])
}

fn relationship(def: &RelationshipDef) -> Result<Json> {
    Ok(object([
        ("kind", Some(def.kind.name().into())),
        ("source", def.onward.is_none().then(|| text(&def.target))),
        (
            "through",
            def.onward
                .as_ref()
                .map(|onward| [&def.target, onward].into_iter().map(text).collect()),
        ),
        (
            "on",
            filled(
                def.on
                    .iter()
                    .map(|(own, other)| (own, text(other)))
                    .collect(),
            ),
        ),
        ("where", def.condition.as_ref().map(condition).transpose()?),
        (
            "join_type",
            def.join_type.map(|kind| {
                if kind == JoinType::Left {
                    "left"
                } else {
                    "inner"
                }
                .into()
            }),
        ),
        ("cascade_delete", flag(def.cascade_delete)),
        ("may_repeat", flag(def.may_repeat)),
    ]))
}

/// A query as a request, with further calls at the end of its chain.
fn request(query: &Query, mut calls: Vec<Json>) -> Result<Json> {
    let list = |items: &[Json]| Json::List(items.to_vec());
    let attributes = attributes(query)?;
    let search = filled(attributes.clone())
        .map(|attributes| list(&["search".into(), Json::Null, attributes]));
    match &query.origin {
        Origin::Source(_, name) => Ok(object([
            ("source", Some(text(name))),
            ("chain", Some(search.into_iter().chain(calls).collect())),
        ])),
        Origin::Related(parent, name) => {
            calls.insert(
                0,
                list(&["search_related".into(), text(name), Json::Null, attributes]),
            );
            request(parent, calls)
        }
        Origin::Sealed(inner) => request(
            inner,
            [list(&["as_subselect_rs".into()])]
                .into_iter()
                .chain(search)
                .chain(calls)
                .collect(),
        ),
        Origin::Scope | Origin::Raw(_) => Err(unspeakable("this query")),
    }
}

fn attributes(query: &Query) -> Result<Json> {
    if let Some(fault) = &query.fault {
        return Err(fault.clone());
    }
    let is_free_form = query.from.is_some()
        || query.distinct_on.is_some()
        || query.ctes.len() + query.free_joins.len() > 0;
    if is_free_form || query.lock.is_some() {
        return Err(unspeakable(
            "a free join, a common table expression, DISTINCT ON or a stored lock",
        ));
    }
    let all = |conditions: &[Expr]| match conditions {
        [] => Ok(None),
        [only] => condition(only).map(Some),
        _ => condition(&Expr::apply(Operator::And, conditions)).map(Some),
    };
    let number = |n: Option<u64>| n.map(|n| i64::try_from(n).unwrap_or(i64::MAX).into());
    let mut with = vec![];
    for scoped in &query.with {
        let mut scope = attributes(&scoped.scope)?;
        if let (Json::Object(entries), Some(recursion)) = (&mut scope, &scoped.recursion) {
            entries.push(("depth".into(), recursion.depth.into()));
            entries.extend(
                recursion
                    .listed_as
                    .as_ref()
                    .map(|name| ("list_as".into(), text(name))),
            );
        }
        with.push((&scoped.relationship, scope));
    }
    Ok(object([
        ("alias", query.alias.as_ref().map(text)),
        ("unscoped", flag(query.unscoped)),
        ("where", all(&query.filter)?),
        ("join", filled(joins(&query.joins))),
        ("prefetch", filled(joins(&query.prefetch))),
        ("with", filled(with.into_iter().collect())),
        (
            "columns",
            query
                .selection
                .as_ref()
                .map(|list| list.iter().map(selected).collect())
                .transpose()?,
        ),
        (
            "+columns",
            filled(
                query
                    .also_selected
                    .iter()
                    .map(selected)
                    .collect::<Result<_>>()?,
            ),
        ),
        ("distinct", query.distinct.map(Into::into)),
        ("collapse", query.collapse.map(Into::into)),
        (
            "group_by",
            query
                .group_by
                .as_ref()
                .map(|keys| keys.iter().map(expression).collect())
                .transpose()?,
        ),
        ("having", all(&query.having)?),
        (
            "order_by",
            query
                .order
                .as_ref()
                .map(|order| order.iter().map(sort).collect())
                .transpose()?,
        ),
        ("rows", number(query.rows)),
        ("offset", number(query.offset)),
        ("page", number(query.page)),
    ]))
}

fn joins(tree: &Joins) -> Json {
    tree.0
        .iter()
        .map(|join| {
            filled(joins(&join.below)).map_or(text(&join.name), |below| one(&join.name, below))
        })
        .collect()
}

fn selected(selected: &Selected) -> Result<Json> {
    let json = expression(&selected.expr)?;
    Ok(selected
        .slot
        .as_ref()
        .or(selected.label.as_ref())
        .map_or(json.clone(), |slot| one(slot, json)))
}

fn sort(sort: &Sort<Expr>) -> Result<Json> {
    let nulls = sort.nulls.map(|nulls| {
        if nulls == Nulls::First {
            "first"
        } else {
            "last"
        }
        .into()
    });
    Ok(object([
        (
            if sort.descending { "-desc" } else { "-asc" },
            Some(expression(&sort.by)?),
        ),
        ("-nulls", nulls),
    ]))
}

fn name(path: &ColumnPath) -> Result<&Name> {
    if path.steps.is_empty() {
        Ok(&path.name)
    } else {
        Err(unspeakable("a path that joins on demand"))
    }
}

/// The condition of a relationship's scope, which may hold nothing else.
fn scope_condition(scope: &Query) -> Result<Json> {
    match attributes(scope)?.entries("a scope")? {
        [] if matches!(scope.origin, Origin::Scope) => Ok(Json::Object(vec![])),
        [(key, json)] if key == "where" && matches!(scope.origin, Origin::Scope) => {
            Ok(json.clone())
        }
        _ => Err(unspeakable("a scope with more than conditions")),
    }
}

fn expression(expr: &Expr) -> Result<Json> {
    let call = |items: &[Json]| Json::List(items.to_vec());
    let aggregate = |function| Operator::aggregate(function).name();
    Ok(match &expr.kind {
        ExprKind::Column(path) => text(name(path)?),
        ExprKind::Value(value) => one("-value", value.into()),
        ExprKind::Apply(op @ Operator::Aggregate { distinct, .. }, args) => {
            let argument = args.first().map_or(Ok("*".into()), expression)?;
            one(
                op.name(),
                if *distinct {
                    one("distinct", argument)
                } else {
                    argument
                },
            )
        }
        ExprKind::Apply(op @ Operator::Function(_), args) => one(
            op.name(),
            args.iter().map(expression).collect::<Result<_>>()?,
        ),
        ExprKind::Count(query) => one("-query", request(query, vec![call(&["count".into()])])?),
        ExprKind::Subquery(query, value, function) => {
            let last = function.map(|function| call(&[aggregate(function).into()]));
            one(
                "-query",
                request(
                    query,
                    [call(&["get_column".into(), expression(value)?])]
                        .into_iter()
                        .chain(last)
                        .collect(),
                )?,
            )
        }
        ExprKind::Related {
            relationship,
            scope,
            aggregate: Some((function, argument)),
        } => {
            let argument = argument.as_deref().map_or(Ok("*".into()), expression)?;
            let spec = object([
                (aggregate(*function), Some(argument)),
                ("where", filled(scope_condition(scope)?)),
            ]);
            one("-related", one(name(relationship)?, spec))
        }
        ExprKind::Fault(error) => return Err(error.clone()),
        _ => return Err(unspeakable("raw SQL, arithmetic or a condition as a value")),
    })
}

fn operand(expr: &Expr) -> Result<Json> {
    match &expr.kind {
        ExprKind::Value(value @ (Value::Json(_) | Value::ExactJson(_) | Value::Array(_))) => {
            Ok(one("-value", value.into()))
        }
        ExprKind::Value(value) => Ok(value.into()),
        ExprKind::Column(path) => Ok(one("-ident", text(name(path)?))),
        ExprKind::Count(_) | ExprKind::Subquery(..) => expression(expr),
        _ => Err(unspeakable("a comparison with a computed value")),
    }
}

fn condition(expr: &Expr) -> Result<Json> {
    let test = |column: &Expr, json: Json| {
        Ok(one(
            column
                .as_column()
                .ok_or_else(|| unspeakable("a test of anything but a column"))?,
            json,
        ))
    };
    let (op, args) = match &expr.kind {
        ExprKind::Column(_) => return test(expr, true.into()),
        ExprKind::InList(column, values) => {
            return test(column, one("-in", values.iter().map(Json::from).collect()));
        }
        ExprKind::InQuery(column, query) => return test(column, one("-in", expression(query)?)),
        ExprKind::Related {
            relationship,
            scope,
            aggregate: None,
        } => {
            return Ok(one(
                "-has",
                one(name(relationship)?, scope_condition(scope)?),
            ));
        }
        ExprKind::Apply(op, args) => (*op, &args[..]),
        _ => {
            return Err(expression(expr)
                .err()
                .unwrap_or_else(|| unspeakable("a value as a condition")));
        }
    };
    let operator = match (op, args) {
        (Operator::And, []) => return Ok(one("-not", one("-not", Json::Object(vec![])))),
        (Operator::Or, []) => return Ok(one("-not", Json::Object(vec![]))),
        (Operator::And | Operator::Or, [only]) => return condition(only),
        (Operator::And, _) => {
            return Ok(one(
                "-and",
                args.iter().map(condition).collect::<Result<_>>()?,
            ));
        }
        (Operator::Or, _) => {
            return Ok(one(
                "-or",
                args.iter().map(condition).collect::<Result<_>>()?,
            ));
        }
        (Operator::Not, [inner]) => return Ok(one("-not", condition(inner)?)),
        (Operator::IsNull, [column])
        | (
            Operator::EQUAL,
            [
                column,
                Expr {
                    kind: ExprKind::Value(Value::Null),
                    ..
                },
            ],
        ) => {
            return test(column, Json::Null);
        }
        (Operator::Between, [column, ends @ ..]) => {
            return test(
                column,
                one("-between", ends.iter().map(operand).collect::<Result<_>>()?),
            );
        }
        (Operator::Like, _) => "-like",
        (Operator::ILike, _) => "-ilike",
        (Operator::Compare(Comparison::Equal), _) => "=",
        (Operator::Compare(Comparison::NotEqual), _) => "!=",
        (Operator::Compare(Comparison::Less), _) => "<",
        (Operator::Compare(Comparison::LessOrEqual), _) => "<=",
        (Operator::Compare(Comparison::Greater), _) => ">",
        (Operator::Compare(Comparison::GreaterOrEqual), _) => ">=",
        _ => return Err(unspeakable("this condition")),
    };
    match args {
        [column, other] => test(column, one(operator, operand(other)?)),
        _ => Err(unspeakable("this condition")),
    }
}
