//! The attributes of generated Rust that need no names from other sources.

use heck::ToSnakeCase;
use rowfold::{ColumnDefault, ColumnType, Result, Value};
use rowfold_core::bail;
use rowfold_core::model::{CheckedSource, SharedColumn, SourceBody};

use super::rust_ddl;
use super::rust_layout::attributes;

/// The `#[source(…)]` that says which table a struct of this name stands for.
pub fn of_table(source: &CheckedSource, struct_name: &str) -> Result<String> {
    let name: &str = source.name();
    let (namespace, table) = source.qualified_table();
    let mut options = vec![];
    if name != struct_name {
        options.push(format!("name = {name:?}"));
    }
    if table != struct_name.to_snake_case() {
        options.push(format!("table = {table:?}"));
    }
    if let Some(namespace) = namespace {
        options.push(format!("schema = {namespace:?}"));
    }
    match source.body() {
        SourceBody::Table => {}
        SourceBody::View => options.push("view".into()),
        _ => bail!(
            Unsupported,
            "{} is a stored query\nhelp: leave it out, and write it in Rust",
            source.name()
        ),
    }
    Ok(attributes("", "source", &options))
}

/// The `#[column(…)]` of a field of this name.
pub fn of_column(source: &CheckedSource, column: &SharedColumn, field: &str) -> String {
    let mut options = column_flags(source, column);
    let sql_name = column.name_in_database();
    if field.trim_start_matches("r#") != sql_name {
        options.push(format!("name = {sql_name:?}"));
    }
    if let Some(size) = column.max_size() {
        options.push(format!("size = {size}"));
    }
    if let Some(stored_as) = column.storage() {
        options.push(format!("stored_as = {:?}", stored_as.to_string()));
    }
    if let Some(sql) = column.spelled_type() {
        options.push(format!("raw_type = {sql:?}"));
    }
    let ty = column.column_type();
    if let ColumnType::Decimal(Some((precision, scale))) = ty {
        options.push(format!("precision = {precision}, scale = {scale}"));
    }
    if let Some(default) = column.default_value() {
        options.push(default_option(default, ty));
    }
    options.extend(rust_ddl::of_column(source, column));
    attributes("    ", "column", &options)
}

fn column_flags(source: &CheckedSource, column: &SharedColumn) -> Vec<String> {
    let is_this = |other: &SharedColumn| other.name() == column.name();
    let is_whole_key = source
        .key("primary")
        .is_ok_and(|key| key.columns.len() == 1 && is_this(&key.columns[0]));

    let mut flags = vec![];
    if is_whole_key {
        flags.push("primary_key".into());
    }
    if column.is_auto_increment() {
        flags.push("auto_increment".into());
    }
    if column.is_generated() && column.ddl().formula.is_none() {
        flags.push("generated".into());
    }
    if column.is_created_at() {
        flags.push("created_at".into());
    }
    if column.is_updated_at() {
        flags.push("updated_at".into());
    }
    if source.version.as_ref().is_some_and(is_this) {
        flags.push("version".into());
    }
    if *column.column_type() == ColumnType::Other {
        flags.push("other".into());
    }
    flags
}

fn default_option(default: &ColumnDefault, ty: &ColumnType) -> String {
    match default {
        ColumnDefault::Value(value) => match literal(value, ty) {
            Some(literal) => format!("default = {literal}"),
            None => "database_default".into(),
        },
        ColumnDefault::Now => "default_now".into(),
        ColumnDefault::Raw(sql) => format!("raw_default = {sql:?}"),
        _ => "database_default".into(),
    }
}

/// The value as a Rust literal, if a field of this type takes one.
fn literal(value: &Value, ty: &ColumnType) -> Option<String> {
    match value {
        Value::Text(text) if *ty == ColumnType::Text => Some(format!("{text:?}")),
        Value::Int(_) | Value::Bool(_) if *ty != ColumnType::Any => {
            let fits = value.as_i64().is_none_or(|number| ty.holds(number));
            fits.then(|| value.to_string())
        }
        _ => None,
    }
}
