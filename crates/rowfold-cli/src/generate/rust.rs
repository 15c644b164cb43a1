//! A schema as a Rust module, formatted as rustfmt would, that needs no crate but rowfold.
//!
//! A source is known here by its position in the catalog.

use std::collections::HashMap;

use heck::ToSnakeCase;
use rowfold::{ColumnType, Result, Schema, Value};

use rowfold_core::model::{Catalog, CheckedSource, KeyRules, Relationship, SharedColumn};
use rowfold_core::{Json, bail};

use super::rust_names::Names;
use super::{rust_attributes, rust_ddl, rust_layout};

/// The Rust names of one source.
struct SourceNames {
    struct_name: String,
    /// Of its columns and relationships, by their names in the schema.
    fields: HashMap<String, String>,
}

impl SourceNames {
    fn choose(source: &CheckedSource, types: &mut Names) -> Self {
        let mut names = Names::default();
        let mut fields = HashMap::new();
        for name in source.columns.keys().chain(source.relationships.keys()) {
            fields.insert(name.as_ref().into(), names.field(name));
        }
        Self {
            struct_name: types.type_name(source.name()),
            fields,
        }
    }

    fn has_renamed_field(&self) -> bool {
        self.fields
            .iter()
            .any(|(name, field)| name != field.trim_start_matches("r#"))
    }
}

struct Generator<'a> {
    catalog: &'a Catalog,
    /// The schema as a document, from which conditions are copied.
    document: Json,
    sources: Vec<SourceNames>,
    types: Names,
    /// The text of each enum that a column has needed so far.
    enums: Vec<String>,
}

pub fn module(schema: &Schema) -> Result<String> {
    let mut generator = Generator::new(schema.catalog())?;
    let mut items = vec![];
    for source in 0..generator.sources.len() {
        items.push(generator.source_struct(source)?);
    }
    items.append(&mut generator.enums);
    if !generator.sources.is_empty() {
        items.push(generator.schema_function());
    }
    Ok(items.join("\n"))
}

impl<'a> Generator<'a> {
    fn new(catalog: &'a Catalog) -> Result<Self> {
        let mut types = Names::default();
        let mut sources = vec![];
        for source in catalog.sources() {
            sources.push(SourceNames::choose(source, &mut types));
        }
        let document = rowfold_core::document::schema_document(catalog)?;
        Ok(Self {
            catalog,
            document,
            sources,
            types,
            enums: vec![],
        })
    }

    fn schema_function(&self) -> String {
        let mut text = String::from("/// All the sources, checked as a whole.\n");
        text += "pub fn schema() -> rowfold::Result<rowfold::Schema> {\n";
        text += "    rowfold::schema! {\n";
        for source in &self.sources {
            text += &format!("        {},\n", source.struct_name);
        }
        text + "    }\n}\n"
    }

    fn source_struct(&mut self, position: usize) -> Result<String> {
        let source = self.catalog.at(position);
        let name = self.sources[position].struct_name.clone();

        let mut text = String::from("#[derive(rowfold::Source, Debug, Clone, PartialEq)]\n");
        text += &rust_attributes::of_table(source, &name)?;
        for option in self.source_options(position)? {
            text += &rust_layout::attribute("", "source", &option);
        }
        text += &format!("pub struct {name} {{\n");
        for column in source.column_list.iter() {
            let enum_name = format!("{name} {}", column.name());
            let mut ty = self.rust_type(column.column_type(), &enum_name);
            if column.is_nullable() {
                ty = format!("Option<{ty}>");
            }
            let field = self.field(position, column.name());
            text += &rust_attributes::of_column(source, column, field);
            text += &format!("    pub {field}: {ty},\n");
        }
        Ok(text + "}\n")
    }

    /// A source's keys, relationships and default attributes.
    fn source_options(&self, position: usize) -> Result<Vec<String>> {
        let source = self.catalog.at(position);
        let mut options = vec![];
        for key in source.unique.iter() {
            let name = &*key.name;
            let fields = self.field_list(position, &key.columns);
            if name != "primary" {
                options.push(format!("unique(name = {name:?}, {fields})"));
            } else if key.columns.len() > 1 {
                options.push(format!("primary_key({fields})"));
            }
        }
        for def in source.def.relationships() {
            let relationship = source.relationship(def.name())?;
            options.push(self.relationship(position, relationship, def.key_rules())?);
        }
        options.extend(rust_ddl::of_source(source, |column| {
            self.field(position, column)
        }));
        if let Some(json) = self.declared(position, &["attributes"]) {
            let document = self.document_expression(json, position, position)?;
            options.push(format!(
                "default_attributes = |rows| rows.attributes({document})"
            ));
        }
        Ok(options)
    }

    fn relationship(
        &self,
        source: usize,
        relationship: &Relationship,
        key: &KeyRules,
    ) -> Result<String> {
        let name = &*relationship.name;
        let target = relationship.hop.target;
        let field = self.field(source, name);

        let mut options = vec![format!("{field} = {}", self.sources[target].struct_name)];
        match self.through_option(source, relationship) {
            Some(through) => options.push(through),
            None => options.push(self.on_option(source, relationship)),
        }
        if let Some(json) = self.declared(source, &["relationships", name, "where"]) {
            let document = self.document_expression(json, source, target)?;
            options.push(format!("condition = {document}"));
        }
        options.extend(self.when_option(source, relationship)?);
        if let Some(json) = self.declared(source, &["relationships", name, "order_by"]) {
            let document = self.document_expression(json, source, target)?;
            options.push(format!("order_by = {document}"));
        }
        if !relationship.hop.is_foreign_key && relationship.link.is_none() {
            options.push("no_foreign_key".into());
        }
        let join_type = self.declared(source, &["relationships", name, "join_type"]);
        if let Some(side) = join_type.and_then(Json::as_str) {
            options.push(format!("join = {side}"));
        }
        options.extend(rust_ddl::of_foreign_key(key));
        if relationship.cascade_delete {
            options.push("cascade_delete".into());
        }
        Ok(format!(
            "{}({})",
            relationship.kind.name(),
            options.join(", ")
        ))
    }

    fn through_option(&self, source: usize, relationship: &Relationship) -> Option<String> {
        relationship.link.as_ref()?;
        let through = self.declared(source, &["relationships", &*relationship.name, "through"])?;
        let mut owner = source;
        let mut steps = vec![];
        for step in through.items() {
            let name = step.as_str()?;
            steps.push(self.field(owner, name).to_string());
            owner = self.catalog.at(owner).relationships.get(name)?.hop.target;
        }
        Some(format!("through({})", steps.join(", ")))
    }

    fn when_option(&self, source: usize, relationship: &Relationship) -> Result<Option<String>> {
        if relationship.hop.when.is_empty() || relationship.link.is_some() {
            return Ok(None);
        }
        let mut pairs = vec![];
        for (column, value) in &relationship.hop.when {
            let literal = match (column.column_type(), value) {
                (ColumnType::Text, Value::Text(text)) => format!("{text:?}"),
                (_, Value::Int(_) | Value::Bool(_)) => value.to_string(),
                _ => bail!(
                    Unsupported,
                    "`when` of {} tests a value that has no Rust literal\n\
                     help: leave it out, and add it in Rust",
                    relationship.name
                ),
            };
            pairs.push(format!("{} = {literal}", self.field(source, column.name())));
        }
        Ok(Some(format!("when({})", pairs.join(", "))))
    }

    fn on_option(&self, source: usize, relationship: &Relationship) -> String {
        let hop = &relationship.hop;
        let mut pairs = vec![];
        for (near, far) in hop.on.iter() {
            let own = self.field(source, near.name());
            let other = self.field(hop.target, far.name());
            pairs.push(format!("{own} = {other}"));
        }
        format!("on({})", pairs.join(", "))
    }

    /// What the schema's document holds at this path under a source.
    fn declared(&self, source: usize, path: &[&str]) -> Option<&Json> {
        let sources = member(&self.document, "sources")?;
        let mut json = member(sources, self.catalog.at(source).name())?;
        for key in path {
            json = member(json, key)?;
        }
        Some(json)
    }

    /// JSON that `owner` declares about the columns of `subject`, as a Rust expression. Its names
    /// must be those that Rust has.
    fn document_expression(&self, json: &Json, owner: usize, subject: usize) -> Result<String> {
        if self.sources[subject].has_renamed_field() {
            let name = self.catalog.at(owner).name();
            bail!(
                Unsupported,
                "a condition of {name} names columns that Rust spells otherwise\n\
                 help: leave it out, and add it in Rust"
            );
        }
        let text = serde_json::to_string(json).unwrap_or_default();
        Ok(format!(
            "&{text:?}.parse::<rowfold::Document>().expect(\"valid JSON\")"
        ))
    }

    fn field(&self, source: usize, name: &str) -> &str {
        self.sources[source]
            .fields
            .get(name)
            .map_or("", String::as_str)
    }

    fn field_list(&self, source: usize, columns: &[SharedColumn]) -> String {
        let mut fields = vec![];
        for column in columns {
            fields.push(self.field(source, column.name()));
        }
        fields.join(", ")
    }

    /// An enum is declared on the way, under a name like `enum_name`.
    fn rust_type(&mut self, ty: &ColumnType, enum_name: &str) -> String {
        match ty {
            ColumnType::Array(element) => {
                format!("Vec<Option<{}>>", self.rust_type(element, enum_name))
            }
            ColumnType::Enum(labels) => self.declare_enum(enum_name, labels),
            plain => plain.description().rust.into(),
        }
    }

    /// Returns the name that the enum got.
    fn declare_enum(&mut self, wanted_name: &str, labels: &[String]) -> String {
        let name = self.types.type_name(wanted_name);
        let mut text =
            String::from("#[derive(rowfold::ColumnValue, Debug, Clone, Copy, PartialEq, Eq)]\n");
        text += &format!("pub enum {name} {{\n");
        let mut variants = Names::default();
        for label in labels {
            let variant = variants.type_name(label);
            if variant.to_snake_case() != *label {
                text += &format!("    #[column(name = {label:?})]\n");
            }
            text += &format!("    {variant},\n");
        }
        text += "}\n";
        self.enums.push(text);
        name
    }
}

fn member<'j>(object: &'j Json, key: &str) -> Option<&'j Json> {
    let entries = object.entries("").ok()?;
    let (_, json) = entries.iter().find(|(own, _)| own == key)?;
    Some(json)
}
