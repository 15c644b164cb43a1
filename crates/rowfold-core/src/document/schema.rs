//! Reads schema documents. This is a stored format: what it accepts, it must go on accepting.

use super::{apply_attributes, condition, ddl, request, selection};
use crate::model::{
    Catalog, ColumnDef, Coverage, JoinType, Query, RelationshipDef, RelationshipKind, SchemaRef,
    SourceDef,
};
use crate::{ColumnType, Error, Json, Name, Result, bail, error, quoted, unknown};

/// The newest version.
pub(super) const FORMAT: u32 = 2;

/// The sources that a schema document declares. The error lists every part that cannot be read.
pub fn sources(json: &Json) -> Result<Vec<SourceDef>> {
    let [format, sources] = json.fields("a schema document", ["format", "sources"])?;
    let format = match format {
        Some(format) => format.count("`format`")?,
        None => 1,
    };
    if !(1..=FORMAT).contains(&format) {
        bail!(
            Unsupported,
            "the schema document has format {format}, and this rowfold reads 1 and {FORMAT}\n\
             help: upgrade it"
        );
    }
    let Some(sources) = sources else {
        bail!(Syntax, "a schema document needs `sources`");
    };
    let mut defs = vec![];
    let mut mistakes = vec![];
    for (name, json) in sources.entries("`sources`")? {
        match source(name, json, format, &mut mistakes) {
            Ok(def) => defs.push(def),
            Err(error) => mistakes.push(format!("source {}: {error}", quoted(name))),
        }
    }
    Catalog::verdict(mistakes)?;
    Ok(defs)
}

/// Reads a source. A column or relationship that cannot be read is left out, and added to
/// `mistakes`.
fn source(name: &str, json: &Json, format: u32, mistakes: &mut Vec<String>) -> Result<SourceDef> {
    let (json, table_ddl) = ddl::split(json, "a source", &ddl::SOURCE_KEYS, format)?;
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
    def.ddl.coverage = if format == 1 {
        Coverage::KeysOnly
    } else {
        Coverage::Everything
    };
    ddl::read_table_ddl(&mut def, &table_ddl)?;
    if let Some(table) = table {
        def.table = table.name("`table`")?;
    }
    def.namespace = optional_name(schema, "`schema`")?;
    def.version = optional_name(version, "`version`")?;
    if let Some(key) = primary_key {
        def.primary_key = key.names("a column of `primary_key`")?;
    }
    def.keys_may_repeat = flag(may_repeat, "`keys_may_repeat`")?;
    if flag(view, "`view`")? {
        def = def.view();
    }
    if let Some(query) = query {
        def = def.query(stored_query(query)?);
    }
    if let Some(attributes) = attributes {
        let mut defaults = Query::default();
        apply_attributes(&mut defaults, attributes)?;
        def.defaults = Some(defaults);
    }
    for (key, columns) in entries(unique, "`unique`")? {
        let columns = columns.names("a column of a unique constraint")?;
        def.unique.push((key.as_str().into(), columns));
    }
    for (part, json) in entries(columns, "`columns`")? {
        match column(part, json, format) {
            Ok(column) => def.columns.push(column),
            Err(error) => mistakes.push(mistake(name, "column", part, &error)),
        }
    }
    for (part, json) in entries(relationships, "`relationships`")? {
        match relationship(part, json, format) {
            Ok(relationship) => def.relationships.push(relationship),
            Err(error) => mistakes.push(mistake(name, "relationship", part, &error)),
        }
    }
    Ok(def)
}

fn mistake(source: &str, kind: &str, part: &str, error: &Error) -> String {
    format!(
        "source {}, {kind} {}: {error}",
        quoted(source),
        quoted(part)
    )
}

fn stored_query(json: &Json) -> Result<Query> {
    let (query, rest) = request::chain(json, &SchemaRef::Enclosing)?;
    if !rest.is_empty() {
        bail!(
            Syntax,
            "the chain of `query` may only refine\nhelp: remove its final call"
        );
    }
    Ok(query)
}

/// An object that is empty if it is left out.
fn entries<'a>(json: Option<&'a Json>, place: &str) -> Result<&'a [(String, Json)]> {
    json.unwrap_or(&Json::Null).entries(place)
}

/// A flag that is false if it is left out.
fn flag(json: Option<&Json>, place: &str) -> Result<bool> {
    match json {
        Some(json) => json.flag(place),
        None => Ok(false),
    }
}

fn optional_name(json: Option<&Json>, place: &str) -> Result<Option<Name>> {
    match json {
        Some(json) => Ok(Some(json.name(place)?)),
        None => Ok(None),
    }
}

fn required<'a>(json: Option<&'a Json>, key: &str) -> Result<&'a Json> {
    json.ok_or_else(|| error!(Syntax, "`{key}` is missing\nhelp: add it"))
}

fn column(name: &str, json: &Json, format: u32) -> Result<ColumnDef> {
    let (json, column_ddl) = ddl::split(json, "a column", &ddl::COLUMN_KEYS, format)?;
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
        "created_at",
        "updated_at",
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
        created_at,
        updated_at,
    ] = json.fields("a column", keys)?;
    let mut ty = match &*required(ty, "type")?.name("`type`")? {
        "enum" => enum_type(required(values, "values")?)?,
        "decimal" => decimal_type(precision, scale)?,
        other => plain_type(other)?,
    };
    if flag(array, "`array`")? {
        ty = ColumnType::array(ty);
    }

    let mut column = ColumnDef::new(name, ty);
    if let Some(sql_name) = sql_name {
        column.sql_name = sql_name.name("`name`")?;
    }
    if let Some(size) = size {
        column.size = Some(size.count("`size`")?);
    }
    if let Some(stored_as) = stored_as {
        column = column.stored_as(&*stored_as.name("`stored_as`")?);
    }
    column.nullable = flag(nullable, "`nullable`")?;
    column.auto_increment = flag(auto_increment, "`auto_increment`")?;
    column.generated = flag(generated, "`generated`")?;
    if flag(updated_at, "`updated_at`")? {
        column = column.updated_at();
    } else if flag(created_at, "`created_at`")? {
        column = column.created_at();
    }
    if let Some(value) = default {
        column = column.default(value.value());
    } else if flag(now, "`default_now`")? {
        column = column.default_now();
    } else if flag(computed, "`database_default`")? {
        column = column.database_default();
    }
    ddl::with_column_ddl(column, &column_ddl)
}

fn enum_type(values: &Json) -> Result<ColumnType> {
    let labels = values.names("a value of an enum")?;
    Ok(ColumnType::enumeration(labels.iter().map(|label| &**label)))
}

fn decimal_type(precision: Option<&Json>, scale: Option<&Json>) -> Result<ColumnType> {
    let Some(precision) = precision else {
        if scale.is_some() {
            bail!(Syntax, "`scale` needs `precision`\nhelp: add it");
        }
        return Ok(ColumnType::Decimal(None));
    };
    let precision = precision.count("`precision`")?;
    let scale = match scale {
        Some(scale) => scale.count("`scale`")?,
        None => 0,
    };
    Ok(ColumnType::Decimal(Some((precision, scale))))
}

/// A type that needs no more than its name.
fn plain_type(name: &str) -> Result<ColumnType> {
    if let Some(ty) = ColumnType::named(name) {
        return Ok(ty);
    }
    let plain = ColumnType::NAMED.map(|(name, _)| name);
    Err(unknown("a type", name, plain.into_iter().chain(["enum"])))
}

fn relationship(name: &str, json: &Json, format: u32) -> Result<RelationshipDef> {
    let (json, key_rules) = ddl::split(json, "a relationship", &ddl::RELATIONSHIP_KEYS, format)?;
    let keys = [
        "kind",
        "source",
        "on",
        "through",
        "where",
        "join_type",
        "cascade_delete",
        "may_repeat",
        "order_by",
        "when",
        "foreign_key",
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
        order,
        when,
        foreign_key,
    ] = json.fields("a relationship", keys)?;
    let kind = relationship_kind(required(kind, "kind")?)?;
    let mut def = if kind == RelationshipKind::ManyToMany || (through.is_some() && on.is_none()) {
        let mut chain = RelationshipDef::chain(kind, name);
        chain.through = required(through, "through")?.names("a relationship")?;
        if chain.through.len() < 2 {
            bail!(
                Syntax,
                "`through` takes two relationships or more, such as one to the link table and one from it"
            );
        }
        if kind != RelationshipKind::ManyToMany {
            chain.target = optional_name(source, "`source`")?;
        }
        chain
    } else {
        let target = required(source, "source")?.name("`source`")?;
        RelationshipDef::new(kind, name, &target)
    };
    def.key_rules = ddl::key_rules(&key_rules)?;
    def.order = selection::order(order.unwrap_or(&Json::Null))?;
    for (column, value) in entries(when, "`when`")? {
        def = def.when(column, value.value());
    }
    if let Some(foreign_key) = foreign_key {
        def.implies_foreign_key = foreign_key.flag("`foreign_key`")?;
    }
    for (own, other) in entries(on, "`on`")? {
        def = def.on(own, &other.name("a column of `on`")?);
    }
    if let Some(filter) = filter {
        def.condition = Some(condition(filter)?);
    }
    def.cascade_delete = flag(cascade_delete, "`cascade_delete`")?;
    def.may_repeat = flag(may_repeat, "`may_repeat`")?;
    def.join_type = match optional_name(join_type, "`join_type`")?.as_deref() {
        None => None,
        Some("inner") => Some(JoinType::Inner),
        Some("left") => Some(JoinType::Left),
        Some(other) => return Err(unknown("a type of join", other, ["inner", "left"])),
    };
    Ok(def)
}

fn relationship_kind(json: &Json) -> Result<RelationshipKind> {
    let name = json.name("`kind`")?;
    for kind in RelationshipKind::ALL {
        if *kind.name() == *name {
            return Ok(kind);
        }
    }
    let known = RelationshipKind::ALL.map(RelationshipKind::name);
    Err(unknown("a kind of relationship", &name, known))
}
