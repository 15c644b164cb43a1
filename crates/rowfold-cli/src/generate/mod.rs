//! A schema as text.

mod mermaid;
mod rust;
mod rust_attributes;
mod rust_ddl;
mod rust_layout;
mod rust_names;

use rowfold::{Dialect, Result, Schema};

use crate::arguments::SchemaFormat;

pub fn schema(schema: &Schema, format: SchemaFormat, dialect: Dialect) -> Result<String> {
    match format {
        SchemaFormat::Json => Ok(format!("{:#}\n", schema.to_document()?)),
        SchemaFormat::Rust => rust::module(schema),
        SchemaFormat::Sql => script(schema, dialect),
        SchemaFormat::Mermaid => Ok(mermaid::diagram(schema.catalog())),
    }
}

fn script(schema: &Schema, dialect: Dialect) -> Result<String> {
    let mut script = String::new();
    for sql in schema.ddl(dialect)? {
        script += &format!("{};\n", sql.text());
    }
    Ok(script)
}
