//! A schema as a Rust module, formatted as rustfmt would, that needs no crate but rowfold.

use std::collections::HashMap;

use heck::ToSnakeCase;
use rowfold::{ColumnDefault, ColumnType, Result, Schema, Value};
use rowfold_core::model::{Catalog, CheckedSource, Relationship, SharedColumn, SourceBody};
use rowfold_core::{Json, bail};

use super::rust_names::Names;

/// rustfmt breaks an attribute whose options are wider.
const ATTRIBUTE_WIDTH: usize = 70;

/// The Rust names of one source.
struct Named {
    name: String,
    /// Of its columns and relationships.
    members: HashMap<String, String>,
}

struct Generator<'a> {
    catalog: &'a Catalog,
    document: Json,
    named: Vec<Named>,
    types: Names,
    enums: Vec<String>,
}

pub fn module(schema: &Schema) -> Result<String> {
    let (catalog, mut types) = (&**schema.catalog(), Names::default());
    let name = |source: &std::sync::Arc<CheckedSource>| {
        let mut fields = Names::default();
        let members = source
            .columns
            .keys()
            .chain(source.relationships.keys())
            .map(|name| (name.as_ref().into(), fields.field(name)));
        Named {
            members: members.collect(),
            name: types.type_name(source.name()),
        }
    };
    let named = catalog.sources().map(name).collect();
    let mut generator = Generator {
        catalog,
        document: rowfold_core::document::schema_document(catalog)?,
        named,
        types,
        enums: vec![],
    };
    let mut items = (0..catalog.sources().len())
        .map(|at| generator.source(at))
        .collect::<Result<Vec<_>>>()?;
    items.append(&mut generator.enums);
    let sources: String = generator
        .named
        .iter()
        .map(|named| format!("        {},\n", named.name))
        .collect();
    if !sources.is_empty() {
        let function = "pub fn schema() -> rowfold::Result<rowfold::Schema>";
        items.push(format!(
            "/// All the sources, checked as a whole.\n{function} {{\n    rowfold::schema! {{\n{sources}    }}\n}}\n"
        ));
    }
    Ok(items.join("\n"))
}

/// The options, in as many attributes as keep each on its line.
fn attributes(indent: &str, name: &str, options: &[String]) -> String {
    let mut lines: Vec<String> = vec![];
    for option in options {
        match lines
            .last_mut()
            .filter(|line| line.len() + option.len() + 2 <= ATTRIBUTE_WIDTH)
        {
            Some(line) => *line += &format!(", {option}"),
            None => lines.push(option.clone()),
        }
    }
    lines
        .iter()
        .map(|line| format!("{indent}#[{name}({line})]\n"))
        .collect()
}

fn at<'j>(json: &'j Json, path: &[&str]) -> Option<&'j Json> {
    path.iter().try_fold(json, |json, key| {
        json.entries("")
            .ok()?
            .iter()
            .find(|(own, _)| own == key)
            .map(|(_, json)| json)
    })
}

impl Generator<'_> {
    fn field(&self, source: usize, name: &str) -> &str {
        self.named[source]
            .members
            .get(name)
            .map_or("", String::as_str)
    }

    fn fields(&self, source: usize, columns: &[SharedColumn]) -> String {
        columns
            .iter()
            .map(|column| self.field(source, column.name()))
            .collect::<Vec<_>>()
            .join(", ")
    }

    /// A part of the schema's document as a Rust expression. Its names must be those that Rust has.
    fn document(&self, source: usize, path: &[&str], about: usize) -> Result<Option<String>> {
        let name = self.catalog.at(source).name();
        let Some(json) = at(&self.document, &[&["sources", name], path].concat()) else {
            return Ok(None);
        };
        if self.named[about]
            .members
            .iter()
            .any(|(name, field)| name != field.trim_start_matches("r#"))
        {
            bail!(
                Unsupported,
                "a condition of {name} names columns that Rust spells otherwise; leave it out, and add it in Rust"
            );
        }
        let text = serde_json::to_string(json).unwrap_or_default();
        Ok(Some(format!(
            "&{text:?}.parse::<rowfold::Document>().expect(\"valid JSON\")"
        )))
    }

    fn source(&mut self, position: usize) -> Result<String> {
        let (source, name) = (self.catalog.at(position), self.named[position].name.clone());
        let (namespace, table) = source.qualified_table();
        let mut options = vec![];
        options
            .extend((**source.name() != *name).then(|| format!("name = {:?}", &**source.name())));
        options.extend((table != name.to_snake_case()).then(|| format!("table = {table:?}")));
        options.extend(namespace.map(|namespace| format!("schema = {namespace:?}")));
        match source.body() {
            SourceBody::Table => {}
            SourceBody::View => options.push("view".into()),
            _ => bail!(
                Unsupported,
                "{} is a stored query; leave it out, and write it in Rust",
                source.name()
            ),
        }
        let mut text = format!(
            "#[derive(rowfold::Source, Debug, Clone, PartialEq)]\n{}",
            attributes("", "source", &options)
        );
        let mut options = vec![];
        for key in source
            .unique
            .iter()
            .filter(|key| &*key.name != "primary" || key.columns.len() > 1)
        {
            options.push(match (&*key.name, self.fields(position, &key.columns)) {
                ("primary", fields) => format!("primary_key({fields})"),
                (name, fields) => format!("unique(name = {name:?}, {fields})"),
            });
        }
        for def in source.def.relationships() {
            options.push(self.relationship(position, source.relationship(def.name())?)?);
        }
        let defaults = self.document(position, &["attributes"], position)?;
        options.extend(
            defaults.map(|json| format!("default_attributes = |rows| rows.attributes({json})")),
        );
        text.extend(
            options
                .iter()
                .map(|option| format!("#[source({option})]\n")),
        );
        text += &format!("pub struct {name} {{\n");
        for column in source.column_list.iter() {
            let field = self.field(position, column.name()).to_string();
            let ty = self.rust_type(column.column_type(), &format!("{name} {}", column.name()));
            let ty = if column.is_nullable() {
                format!("Option<{ty}>")
            } else {
                ty
            };
            text += &format!(
                "{}    pub {field}: {ty},\n",
                attributes("    ", "column", &column_options(source, column, &field))
            );
        }
        Ok(text + "}\n")
    }

    fn relationship(&self, source: usize, relationship: &Relationship) -> Result<String> {
        let (hop, path) = (&relationship.hop, |key| {
            ["relationships", &*relationship.name, key]
        });
        let declared = |key| {
            at(
                &self.document,
                &[&["sources", self.catalog.at(source).name()][..], &path(key)].concat(),
            )
        };
        let mut options = vec![format!(
            "{} = {}",
            self.field(source, &relationship.name),
            self.named[hop.target].name
        )];
        options.push(
            match (&relationship.link, declared("through").map(Json::items)) {
                (Some(link), Some([first, second])) => {
                    let step =
                        |source, name: &Json| self.field(source, name.as_str().unwrap_or_default());
                    format!(
                        "through({}, {})",
                        step(source, first),
                        step(link.target, second)
                    )
                }
                _ => {
                    let pair = |(near, far): &(SharedColumn, SharedColumn)| {
                        format!(
                            "{} = {}",
                            self.field(source, near.name()),
                            self.field(hop.target, far.name())
                        )
                    };
                    format!(
                        "on({})",
                        hop.on.iter().map(pair).collect::<Vec<_>>().join(", ")
                    )
                }
            },
        );
        options.extend(
            self.document(source, &path("where"), hop.target)?
                .map(|json| format!("condition = {json}")),
        );
        options.extend(
            declared("join_type")
                .and_then(Json::as_str)
                .map(|side| format!("join = {side}")),
        );
        options.extend(relationship.cascade_delete.then(|| "cascade_delete".into()));
        Ok(format!(
            "{}({})",
            relationship.kind.name(),
            options.join(", ")
        ))
    }

    /// An enum is declared on the way, under a name made of `owner`.
    fn rust_type(&mut self, ty: &ColumnType, owner: &str) -> String {
        match ty {
            ColumnType::Array(element) => {
                return format!("Vec<Option<{}>>", self.rust_type(element, owner));
            }
            ColumnType::Enum(labels) => {
                let (name, mut variants) = (self.types.type_name(owner), Names::default());
                let variant = |label: &String| {
                    let variant = variants.type_name(label);
                    let renamed = (variant.to_snake_case() != *label)
                        .then(|| format!("    #[column(name = {label:?})]\n"));
                    format!("{}    {variant},\n", renamed.unwrap_or_default())
                };
                let derive = "#[derive(rowfold::ColumnValue, Debug, Clone, Copy, PartialEq, Eq)]";
                self.enums.push(format!(
                    "{derive}\npub enum {name} {{\n{}}}\n",
                    labels.iter().map(variant).collect::<String>()
                ));
                return name;
            }
            plain => plain.description().rust,
        }
        .into()
    }
}

fn column_options(source: &CheckedSource, column: &SharedColumn, field: &str) -> Vec<String> {
    let (ty, sql_name) = (column.column_type(), column.name_in_database());
    let is_it = |other: &SharedColumn| other.name() == column.name();
    let is_version = source.version.as_ref().is_some_and(is_it);
    let flags = [
        (
            "primary_key",
            source
                .key("primary")
                .is_ok_and(|key| matches!(&key.columns[..], [only] if is_it(only))),
        ),
        ("auto_increment", column.is_auto_increment()),
        ("generated", column.is_generated()),
        ("version", is_version),
        ("other", *ty == ColumnType::Other),
    ];
    let mut options: Vec<String> = flags
        .into_iter()
        .filter(|(_, holds)| *holds)
        .map(|(flag, _)| flag.into())
        .collect();
    options.extend(
        (field.trim_start_matches("r#") != sql_name).then(|| format!("name = {sql_name:?}")),
    );
    options.extend(column.max_size().map(|size| format!("size = {size}")));
    options.extend(
        column
            .storage()
            .map(|stored_as| format!("stored_as = {:?}", stored_as.to_string())),
    );
    options.extend(
        column
            .spelled_type()
            .map(|sql| format!("raw_type = {sql:?}")),
    );
    if let ColumnType::Decimal(Some((precision, scale))) = ty {
        options.push(format!("precision = {precision}, scale = {scale}"));
    }
    options.extend(column.default_value().map(|default| match default {
        ColumnDefault::Value(Value::Text(text)) if *ty == ColumnType::Text => {
            format!("default = {text:?}")
        }
        ColumnDefault::Value(value @ (Value::Int(_) | Value::Bool(_)))
            if value.as_i64().is_none_or(|n| ty.holds(n)) && *ty != ColumnType::Any =>
        {
            format!("default = {value}")
        }
        ColumnDefault::Now => "default_now".into(),
        ColumnDefault::Raw(sql) => format!("raw_default = {sql:?}"),
        _ => "database_default".into(),
    }));
    options
}
