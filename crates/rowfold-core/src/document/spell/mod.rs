//! Writes a schema as a document. What no document can say, such as raw SQL in a query, is an error.

mod ddl;
mod expr;
mod json;
mod query;

use super::schema::FORMAT;
use crate::model::{
    Catalog, ColumnDef, ColumnDefault, Expr, ExprKind, JoinType, RelationshipDef, SourceBody,
    SourceDef,
};
use crate::{ColumnType, Json, Result};
pub use ddl::table_ddl_document;
use json::{Object, cannot_hold, text};

/// The document of a schema.
pub fn schema_document(catalog: &Catalog) -> Result<Json> {
    let mut sources = Object::default();
    for checked in catalog.sources() {
        let name = checked.name();
        match source(&checked.def) {
            Ok(json) => sources.set(name, json),
            Err(error) => return Err(error.within(format_args!("source {name}"))),
        }
    }
    let mut document = Object::default();
    document.set("format", FORMAT);
    document.set("sources", sources.finish());
    Ok(document.finish())
}

fn source(def: &SourceDef) -> Result<Json> {
    let query = match &def.body {
        SourceBody::Query(query) => Some(query::request(query, vec![])?),
        SourceBody::Raw(_) => return Err(cannot_hold("raw SQL")),
        SourceBody::Table | SourceBody::View => None,
    };
    let mut columns = Object::default();
    for def in &def.columns {
        columns.set(&def.name, column(def));
    }
    let mut unique = Object::default();
    for (name, key) in &def.unique {
        unique.set(name, Json::List(key.iter().map(text).collect()));
    }
    let mut relationships = Object::default();
    for def in &def.relationships {
        relationships.set(&def.name, relationship(def)?);
    }

    let mut object = Object::default();
    if query.is_none() {
        object.set("table", text(&def.table));
    }
    object.set_if_given("schema", def.namespace.as_deref());
    object.set_if_true("view", matches!(def.body, SourceBody::View));
    object.set_if_given("query", query);
    object.set("columns", columns.finish());
    object.set_unless_empty("primary_key", def.primary_key.iter().map(text).collect());
    object.set_unless_empty("unique", unique.finish());
    object.set_if_true("keys_may_repeat", def.keys_may_repeat);
    object.set_unless_empty("relationships", relationships.finish());
    if let Some(defaults) = &def.defaults {
        object.set("attributes", query::attributes(defaults)?.finish());
    }
    object.set_if_given("version", def.version.as_deref());
    ddl::set_table(&mut object, &def.table, &def.ddl);
    Ok(object.finish())
}

fn column(def: &ColumnDef) -> Json {
    let mut object = Object::default();
    set_type(&mut object, &def.ty);
    object.set_if_given("size", def.size);
    if let Some(stored_as) = &def.stored_as {
        object.set("stored_as", stored_as.to_string());
    }
    if def.sql_name != def.name {
        object.set("name", text(&def.sql_name));
    }
    object.set_if_true("nullable", def.nullable);
    match &def.default {
        None => {}
        Some(ColumnDefault::Value(value)) => object.set("default", value),
        Some(ColumnDefault::Now) => object.set("default_now", true),
        Some(ColumnDefault::Raw(sql)) => object.set("raw_default", sql),
        Some(ColumnDefault::Database) => object.set("database_default", true),
    }
    object.set_if_true("auto_increment", def.auto_increment);
    object.set_if_true("generated", def.generated);
    object.set_if_true("created_at", def.is_created_at());
    object.set_if_true("updated_at", def.is_updated_at());
    ddl::set_column(&mut object, def);
    object.finish()
}

/// An array is written as the type of its elements, and a flag.
fn set_type(column: &mut Object, ty: &ColumnType) {
    let element = if let ColumnType::Array(element) = ty {
        element
    } else {
        ty
    };
    column.set("type", element.name());
    column.set_if_true("array", matches!(ty, ColumnType::Array(_)));
    if let ColumnType::Enum(labels) = element {
        column.set(
            "values",
            Json::List(labels.iter().map(Json::from).collect()),
        );
    }
    if let ColumnType::Decimal(Some((precision, scale))) = element {
        column.set("precision", *precision);
        column.set("scale", *scale);
    }
}

fn relationship(def: &RelationshipDef) -> Result<Json> {
    let mut object = Object::default();
    object.set("kind", def.kind.name());
    object.set_if_given("source", def.target.as_deref());
    object.set_unless_empty("through", def.through.iter().map(text).collect());
    let mut on = Object::default();
    for (own, other) in &def.on {
        on.set(own, text(other));
    }
    object.set_unless_empty("on", on.finish());
    let mut when = Object::default();
    for (column, value) in &def.when {
        when.set(column, value);
    }
    object.set_unless_empty("when", when.finish());
    object.set_unless_empty("order_by", json::list(&def.order, query::sort)?);
    if !def.implies_foreign_key {
        object.set("foreign_key", false);
    }
    if let Some(condition) = &def.condition {
        object.set("where", expr::condition(&with_self(condition))?);
    }
    match def.join_type {
        None => {}
        Some(JoinType::Inner) => object.set("join_type", "inner"),
        Some(JoinType::Left) => object.set("join_type", "left"),
    }
    object.set_if_true("cascade_delete", def.cascade_delete);
    object.set_if_true("may_repeat", def.may_repeat);
    ddl::set_key_rules(&mut object, &def.key_rules);
    Ok(object.finish())
}

/// A relationship's condition with `self.column` for each column of the declaring row.
fn with_self(condition: &Expr) -> Expr {
    let own_column = |expr: &Expr| {
        let ExprKind::Outer(inner) = &expr.kind else {
            return None;
        };
        Some(Expr::column(
            format!("self.{}", &**inner.as_column()?).into(),
        ))
    };
    condition.with_replaced(&own_column)
}
