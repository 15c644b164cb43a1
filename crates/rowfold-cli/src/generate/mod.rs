//! A schema as text.

mod mermaid;
mod rust;
mod rust_names;

use rowfold::{Dialect, Result, Schema};

use crate::arguments::SchemaFormat;

pub fn schema(schema: &Schema, format: SchemaFormat, dialect: Dialect) -> Result<String> {
    Ok(match format {
        SchemaFormat::Json => format!("{:#}\n", schema.to_document()?),
        SchemaFormat::Rust => rust::module(schema)?,
        SchemaFormat::Sql => schema
            .ddl(dialect)?
            .iter()
            .map(|sql| format!("{};\n", sql.text()))
            .collect(),
        SchemaFormat::Mermaid => mermaid::diagram(schema.catalog()),
    })
}
