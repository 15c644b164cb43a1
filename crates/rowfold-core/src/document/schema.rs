//! Reads schema documents. This is a stored format: what it accepts, it must go on accepting.

use super::{Json, apply_attributes, condition, request};
use crate::model::{
    Catalog, ColumnDef, JoinType, Query, RelationshipDef, RelationshipKind, SchemaRef, SourceDef,
};
use crate::{ColumnType, Result, bail, error, quoted, unknown};

/// The version that a document without `format` has.
pub(super) const FORMAT: u32 = 1;

/// The sources that a schema document declares. The error lists every part that cannot be read.
pub fn sources(json: &Json) -> Result<Vec<SourceDef>> {
    let [format, sources] = json.fields("a schema document", ["format", "sources"])?;
    let format = format.map_or(Ok(FORMAT), |format| format.count("`format`"))?;
    if format != FORMAT {
        bail!(
            Unsupported,
            "the schema document has format {format}, and this rowfold reads {FORMAT}; upgrade it"
        );
    }
    let sources = sources.ok_or_else(|| error!(Syntax, "a schema document needs `sources`"))?;
    let (mut defs, mut mistakes) = (vec![], vec![]);
    for (name, json) in sources.entries("`sources`")? {
        let mut note =
            |part: String, error| mistakes.push(format!("source {}{part}: {error}", quoted(name)));
        match source(name, json, &mut note) {
            Ok(def) => defs.push(def),
            Err(error) => note(String::new(), error),
        }
    }
    Catalog::verdict(mistakes).map(|()| defs)
}

fn source(
    name: &str,
    json: &Json,
    note: &mut impl FnMut(String, crate::Error),
) -> Result<SourceDef> {
    let keys = [
        "table",
        "schema",
        "view",
        "query",
        "columns",
        "primary_key",
        "unique",
        "relationships",
        "attributes",
        "version",
        "keys_may_repeat",
    ];
    let [
        table,
        schema,
        view,
        query,
        columns,
        primary_key,
        unique,
        relationships,
        attributes,
        version,
        may_repeat,
    ] = json.fields("a source", keys)?;
    let mut def = SourceDef::new(name);
    def.table = table.map_or(Ok(def.table), |table| table.name("`table`"))?;
    def.namespace = schema.map(|schema| schema.name("`schema`")).transpose()?;
    def.version = version.map(|column| column.name("`version`")).transpose()?;
    def.primary_key =
        primary_key.map_or(Ok(vec![]), |key| key.names("a column of `primary_key`"))?;
    def.keys_may_repeat = may_repeat.map_or(Ok(false), |flag| flag.flag("`keys_may_repeat`"))?;
    if view.map_or(Ok(false), |view| view.flag("`view`"))? {
        def = def.view();
    }
    if let Some(query) = query {
        match request::chain(query, &SchemaRef::Enclosing)? {
            (query, []) => def = def.query(query),
            _ => bail!(
                Syntax,
                "the chain of `query` may only refine; remove its final call"
            ),
        }
    }
    if let Some(attributes) = attributes {
        apply_attributes(def.defaults.insert(Query::default()), attributes)?;
    }
    for (name, columns) in entries(unique, "`unique`")? {
        def.unique.push((
            name.as_str().into(),
            columns.names("a column of a unique constraint")?,
        ));
    }
    for (name, json) in entries(columns, "`columns`")? {
        def.columns.extend(
            column(name, json).map_err(|error| note(format!(", column {}", quoted(name)), error)),
        );
    }
    for (name, json) in entries(relationships, "`relationships`")? {
        let read = relationship(name, json);
        def.relationships
            .extend(read.map_err(|error| note(format!(", relationship {}", quoted(name)), error)));
    }
    Ok(def)
}

fn entries<'a>(json: Option<&'a Json>, place: &str) -> Result<&'a [(String, Json)]> {
    json.map_or(Ok(&[]), |json| json.entries(place))
}

fn required<'a>(json: Option<&'a Json>, key: &str) -> Result<&'a Json> {
    json.ok_or_else(|| error!(Syntax, "`{key}` is missing; add it"))
}

fn column(name: &str, json: &Json) -> Result<ColumnDef> {
    let keys = [
        "type",
        "array",
        "values",
        "precision",
        "scale",
        "size",
        "name",
        "default",
        "default_now",
        "nullable",
        "auto_increment",
        "generated",
        "database_default",
        "stored_as",
    ];
    let [
        ty,
        array,
        values,
        precision,
        scale,
        size,
        sql_name,
        default,
        now,
        nullable,
        auto_increment,
        generated,
        computed,
        stored_as,
    ] = json.fields("a column", keys)?;
    let flag =
        |json: Option<&Json>, key: &str| json.map_or(Ok(false), |json| json.flag(quoted(key)));
    let ty = match (&*required(ty, "type")?.name("`type`")?, precision) {
        ("enum", _) => ColumnType::enumeration(
            required(values, "values")?
                .names("a value of an enum")?
                .iter()
                .map(|v| &**v),
        ),
        ("decimal", Some(precision)) => ColumnType::Decimal(Some((
            precision.count("`precision`")?,
            scale.map_or(Ok(0), |n| n.count("`scale`"))?,
        ))),
        ("decimal", None) if scale.is_some() => bail!(Syntax, "`scale` needs `precision`; add it"),
        (name, _) => {
            let known = ColumnType::NAMED
                .into_iter()
                .find(|(known, _)| *known == name)
                .map(|(_, ty)| ty);
            known.ok_or_else(|| {
                unknown(
                    "a type",
                    name,
                    ColumnType::NAMED
                        .map(|(name, _)| name)
                        .into_iter()
                        .chain(["enum"]),
                )
            })?
        }
    };
    let mut column = ColumnDef::new(
        name,
        if flag(array, "array")? {
            ColumnType::array(ty)
        } else {
            ty
        },
    );
    column.sql_name = sql_name.map_or(Ok(column.sql_name), |name| name.name("`name`"))?;
    column.size = size.map(|size| size.count("`size`")).transpose()?;
    if let Some(stored_as) = stored_as {
        column = column.stored_as(&*stored_as.name("`stored_as`")?);
    }
    column.nullable = flag(nullable, "nullable")?;
    column.auto_increment = flag(auto_increment, "auto_increment")?;
    column.generated = flag(generated, "generated")?;
    Ok(match default {
        Some(value) => column.default(value.value()),
        None if flag(now, "default_now")? => column.default_now(),
        None if flag(computed, "database_default")? => column.database_default(),
        None => column,
    })
}

fn relationship(name: &str, json: &Json) -> Result<RelationshipDef> {
    let keys = [
        "kind",
        "source",
        "on",
        "through",
        "where",
        "join_type",
        "cascade_delete",
        "may_repeat",
    ];
    let [
        kind,
        source,
        on,
        through,
        filter,
        join_type,
        cascade_delete,
        may_repeat,
    ] = json.fields("a relationship", keys)?;
    let kind = required(kind, "kind")?.name("`kind`")?;
    let kinds = RelationshipKind::ALL.map(|kind| (kind.name(), kind));
    let mut def = match kinds.iter().find(|(known, _)| **known == *kind) {
        None => {
            return Err(unknown(
                "a kind of relationship",
                &kind,
                kinds.map(|(name, _)| name),
            ));
        }
        Some((_, RelationshipKind::ManyToMany)) => {
            match &required(through, "through")?.names("a relationship")?[..] {
                [to_link, from_link] => RelationshipDef::many_to_many(name, to_link, from_link),
                _ => bail!(
                    Syntax,
                    "`through` takes two relationships: one to the link table, and one from it"
                ),
            }
        }
        Some((_, kind)) => {
            RelationshipDef::new(*kind, name, &required(source, "source")?.name("`source`")?)
        }
    };
    for (own, other) in entries(on, "`on`")? {
        def = def.on(own, &other.name("a column of `on`")?);
    }
    def.condition = filter.map(condition).transpose()?;
    def.cascade_delete = cascade_delete.map_or(Ok(false), |flag| flag.flag("`cascade_delete`"))?;
    def.may_repeat = may_repeat.map_or(Ok(false), |flag| flag.flag("`may_repeat`"))?;
    def.join_type = match join_type
        .map(|name| name.name("`join_type`"))
        .transpose()?
        .as_deref()
    {
        None => None,
        Some("inner") => Some(JoinType::Inner),
        Some("left") => Some(JoinType::Left),
        Some(other) => return Err(unknown("a type of join", other, ["inner", "left"])),
    };
    Ok(def)
}
