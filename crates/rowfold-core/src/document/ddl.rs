//! Reads the parts of a schema document that only `deploy` and migrations need. Some hold SQL.

use crate::model::{
    ColumnDef, ComputedTable, Constraint, Deferral, ForeignKey, IndexDef, IndexKey, IndexPart,
    KeyAction, KeyRules, SourceDef, SqlObject,
};
use crate::sql::Dialect;
use crate::{Json, Name, Result, bail, quoted, unknown};

pub(super) const SOURCE_KEYS: [&str; 14] = [
    "renamed_from",
    "dialect",
    "unmanaged",
    "primary_key_name",
    "indexes",
    "checks",
    "raw_constraints",
    "foreign_keys",
    "raw_options",
    "raw_view",
    "raw_materialized_view",
    "raw_virtual_table",
    "requires",
    "partitions",
];

pub(super) const COLUMN_KEYS: [&str; 11] = [
    "renamed_from",
    "raw_type",
    "exact_type",
    "time_precision",
    "collation",
    "enum_name",
    "enum_schema",
    "raw_default",
    "raw_generated",
    "raw_virtual",
    "raw_options",
];

pub(super) const RELATIONSHIP_KEYS: [&str; 6] = [
    "constraint",
    "on_delete",
    "on_update",
    "deferrable",
    "deferred",
    "no_index",
];

pub(super) const DIALECTS: [(&str, Dialect); 4] = [
    ("sqlite", Dialect::Sqlite),
    ("postgres", Dialect::Postgres),
    ("mysql", Dialect::Mysql),
    ("mariadb", Dialect::MariaDb),
];

/// Parts an object into the keys of format 1 and these, which a document of that format must not have.
pub(super) fn split(
    json: &Json,
    place: &str,
    ddl_keys: &[&str],
    format: u32,
) -> Result<(Json, Json)> {
    let entries = json.entries(place)?.iter().cloned();
    let (ddl, rest): (Vec<_>, Vec<_>) =
        entries.partition(|(key, _)| ddl_keys.contains(&key.as_str()));
    if format == 1
        && let Some((key, _)) = ddl.iter().find(|(key, _)| key != "renamed_from")
    {
        bail!(
            UnknownName,
            "{} is not a key of {place} in format 1\nhelp: give the document `\"format\": 2`",
            quoted(key)
        );
    }
    Ok((Json::Object(rest), Json::Object(ddl)))
}

fn text(json: Option<&Json>, key: &str) -> Result<Option<String>> {
    Ok(name(json, key)?.map(|name| String::from(&*name)))
}

fn name(json: Option<&Json>, key: &str) -> Result<Option<Name>> {
    json.map(|json| json.name(format_args!("`{key}`")))
        .transpose()
}

fn flag(json: Option<&Json>, key: &str) -> Result<bool> {
    json.map_or(Ok(false), |json| json.flag(format_args!("`{key}`")))
}

fn entries<'a>(json: Option<&'a Json>, key: &str) -> Result<&'a [(String, Json)]> {
    json.unwrap_or(&Json::Null).entries(format_args!("`{key}`"))
}

/// Adds to a source what an object with the keys of `SOURCE_KEYS` says.
pub fn read_table_ddl(def: &mut SourceDef, json: &Json) -> Result<()> {
    let [
        renamed_from,
        dialect,
        unmanaged,
        key_name,
        indexes,
        checks,
        constraints,
        foreign_keys,
        options,
        view,
        materialized,
        module,
        requires,
        partitions,
    ] = json.fields("a source", SOURCE_KEYS)?;
    let ddl = &mut def.ddl;
    ddl.renamed_from = name(renamed_from, "renamed_from")?.or(ddl.renamed_from.take());
    ddl.is_unmanaged |= flag(unmanaged, "unmanaged")?;
    ddl.primary_key_name = name(key_name, "primary_key_name")?;
    ddl.options = text(options, "raw_options")?;
    if let Some(name) = name(dialect, "dialect")? {
        let found = DIALECTS.into_iter().find(|(known, _)| **known == *name);
        let (_, dialect) =
            found.ok_or_else(|| unknown("a dialect", &name, DIALECTS.map(|(name, _)| name)))?;
        ddl.dialect = Some(dialect);
    }

    for (name, json) in entries(indexes, "indexes")? {
        let index =
            index(json).map_err(|error| error.within(format_args!("index {}", quoted(name))))?;
        ddl.indexes.push(index.name(name));
    }
    for (list, key, is_check) in [
        (checks, "checks", true),
        (constraints, "raw_constraints", false),
    ] {
        for (name, sql) in entries(list, key)? {
            let sql = text(Some(sql), key)?.unwrap_or_default();
            ddl.constraints.push(Constraint {
                name: Some(name.as_str().into()),
                sql,
                is_check,
            });
        }
    }
    for key in foreign_keys.unwrap_or(&Json::Null).items() {
        ddl.other_foreign_keys.push(foreign_key(key)?);
    }
    ddl.requires.extend(objects(requires, "requires")?);
    ddl.partitions.extend(objects(partitions, "partitions")?);

    if let Some(sql) = text(module, "raw_virtual_table")? {
        ddl.computed = Some(ComputedTable::Virtual(sql));
    }
    let plain = text(view, "raw_view")?.map(ComputedTable::View);
    let materialized =
        text(materialized, "raw_materialized_view")?.map(ComputedTable::Materialized);
    if let Some(view) = plain.or(materialized) {
        ddl.computed = Some(view);
        def.body = crate::model::SourceBody::View;
    }
    Ok(())
}

fn objects(json: Option<&Json>, key: &str) -> Result<Vec<SqlObject>> {
    let mut objects = vec![];
    for (name, sql) in entries(json, key)? {
        let statements = sql
            .names("a statement")?
            .iter()
            .map(|sql| String::from(&**sql))
            .collect();
        objects.push(SqlObject {
            name: name.clone(),
            statements,
        });
    }
    Ok(objects)
}

/// Its parts alone, or an object that has them under `on`.
fn index(json: &Json) -> Result<IndexDef> {
    let mut index = IndexDef::new();
    let mut parts = json;
    if let Json::Object(_) = json {
        let [on, unique, condition, method, options] = json.fields(
            "an index",
            ["on", "unique", "raw_where", "using", "raw_options"],
        )?;
        parts = on.unwrap_or(&Json::Null);
        index.is_unique = flag(unique, "unique")?;
        index.condition = text(condition, "raw_where")?;
        index.options = text(options, "raw_options")?;
        if let Some(method) = name(method, "using")? {
            index = index.using(&method);
        }
    }
    for part in parts.items() {
        index.parts.push(index_part(part)?);
    }
    Ok(index)
}

fn index_part(json: &Json) -> Result<IndexPart> {
    if let Some(column) = json.as_str() {
        return Ok(IndexPart::of(IndexKey::Column(column.into())));
    }
    let [column, raw, descending, options] = json.fields(
        "a part of an index",
        ["column", "raw", "descending", "raw_options"],
    )?;
    let key = match (name(column, "column")?, text(raw, "raw")?) {
        (Some(column), None) => IndexKey::Column(column),
        (None, Some(sql)) => IndexKey::Raw(sql),
        _ => bail!(
            Syntax,
            "a part of an index has either `column` or `raw`\nhelp: give it one"
        ),
    };
    Ok(IndexPart {
        key,
        options: text(options, "raw_options")?,
        is_descending: flag(descending, "descending")?,
    })
}

fn foreign_key(json: &Json) -> Result<ForeignKey> {
    let (json, rules) = split(json, "a foreign key", &RELATIONSHIP_KEYS, 2)?;
    let [table, schema, on] = json.fields("a foreign key", ["table", "schema", "on"])?;
    let mut pairs = vec![];
    for (own, other) in entries(on, "on")? {
        pairs.push((own.as_str().into(), other.name("a column of `on`")?));
    }
    let Some(table) = name(table, "table")?.filter(|_| !pairs.is_empty()) else {
        bail!(
            Syntax,
            "a foreign key needs `table` and `on`\nhelp: add them"
        );
    };
    Ok(ForeignKey {
        rules: key_rules(&rules)?,
        ..ForeignKey::new((name(schema, "schema")?, table), pairs)
    })
}

pub(super) fn key_rules(json: &Json) -> Result<KeyRules> {
    let [
        constraint,
        on_delete,
        on_update,
        deferrable,
        deferred,
        no_index,
    ] = json.fields("a relationship", RELATIONSHIP_KEYS)?;
    let deferral = if flag(deferred, "deferred")? {
        Deferral::Deferred
    } else if flag(deferrable, "deferrable")? {
        Deferral::Allowed
    } else {
        Deferral::Never
    };
    Ok(KeyRules {
        name: name(constraint, "constraint")?,
        on_delete: name(on_delete, "on_delete")?.map(key_action).transpose()?,
        on_update: name(on_update, "on_update")?.map(key_action).transpose()?,
        deferral,
        is_unindexed: flag(no_index, "no_index")?,
    })
}

fn key_action(name: Name) -> Result<KeyAction> {
    let found = KeyAction::ALL
        .into_iter()
        .find(|action| *action.name() == *name);
    found.ok_or_else(|| {
        unknown(
            "an action of a foreign key",
            &name,
            KeyAction::ALL.map(KeyAction::name),
        )
    })
}

pub(super) fn with_column_ddl(mut column: ColumnDef, json: &Json) -> Result<ColumnDef> {
    if json.entries("a column")?.is_empty() {
        return Ok(column);
    }
    let [
        renamed_from,
        raw_type,
        exact_type,
        digits,
        collation,
        enum_name,
        enum_schema,
        default,
        stored,
        unstored,
        options,
    ] = json.fields("a column", COLUMN_KEYS)?;
    column.sql_type = text(raw_type, "raw_type")?;
    if let Some(sql) = text(default, "raw_default")? {
        column = column.raw_default(sql);
    }
    if let Some(sql) = text(stored, "raw_generated")? {
        column = column.raw_generated(&sql);
    } else if let Some(sql) = text(unstored, "raw_virtual")? {
        column = column.raw_virtual(&sql);
    }

    let enum_schema = name(enum_schema, "enum_schema")?;
    let ddl = column.ddl_mut();
    ddl.renamed_from = name(renamed_from, "renamed_from")?;
    ddl.exact_type = text(exact_type, "exact_type")?;
    ddl.time_precision = digits
        .map(|digits| digits.count("`time_precision`"))
        .transpose()?;
    ddl.collation = text(collation, "collation")?;
    ddl.enum_name = name(enum_name, "enum_name")?.map(|name| (enum_schema, name));
    ddl.options = text(options, "raw_options")?;
    Ok(column)
}

impl SourceDef {
    /// For the derive's `ddl`. A mistake is reported when the schema is built.
    #[doc(hidden)]
    pub fn with_ddl_document(mut self, text: &str) -> Self {
        self.fault = Json::parse(text)
            .and_then(|json| read_table_ddl(&mut self, &json))
            .err();
        self
    }
}
