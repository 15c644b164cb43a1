//! Writes the parts of a schema document that only `deploy` and migrations need.

use super::json::{Object, text};
use crate::Json;
use crate::document::ddl::DIALECTS;
use crate::model::{
    ColumnDef, ComputedTable, Deferral, ForeignKey, IndexDef, IndexKey, IndexPart, KeyAction,
    KeyRules, SqlObject, TableDdl,
};
use crate::structure::{constraint_name, index_name, unused};

/// The object that [`read_table_ddl`](crate::document::read_table_ddl) reads.
pub fn table_ddl_document(table: &str, ddl: &TableDdl) -> Json {
    let mut object = Object::default();
    set_table(&mut object, table, ddl);
    object.finish()
}

pub(super) fn set_table(object: &mut Object, table: &str, ddl: &TableDdl) {
    let dialect = DIALECTS
        .into_iter()
        .find(|(_, known)| Some(*known) == ddl.dialect);
    object.set_if_given("dialect", dialect.map(|(name, _)| name));
    object.set_if_true("unmanaged", ddl.is_unmanaged);
    object.set_if_given("renamed_from", ddl.renamed_from.as_deref());
    object.set_if_given("primary_key_name", ddl.primary_key_name.as_deref());

    let indexes = ddl
        .indexes
        .iter()
        .map(|def| (index_name(table, def), index(def)));
    object.set_unless_empty("indexes", indexes.collect());
    for (key, is_check) in [("checks", true), ("raw_constraints", false)] {
        let mut named: Vec<(String, Json)> = vec![];
        for constraint in ddl
            .constraints
            .iter()
            .filter(|constraint| constraint.is_check == is_check)
        {
            // SQLite lets two checks have one name.
            let name = unused(&constraint_name(table, constraint), "_", |name| {
                named.iter().any(|(taken, _)| taken == name)
            });
            named.push((name, Json::from(&constraint.sql)));
        }
        object.set_unless_empty(key, Json::Object(named));
    }
    object.set_unless_empty(
        "foreign_keys",
        ddl.other_foreign_keys.iter().map(foreign_key).collect(),
    );
    object.set_if_given("raw_options", ddl.options.as_deref());
    match &ddl.computed {
        None => {}
        Some(ComputedTable::View(sql)) => object.set("raw_view", sql),
        Some(ComputedTable::Materialized(sql)) => object.set("raw_materialized_view", sql),
        Some(ComputedTable::Virtual(sql)) => object.set("raw_virtual_table", sql),
    }
    object.set_unless_empty("requires", objects(&ddl.requires));
    object.set_unless_empty("partitions", objects(&ddl.partitions));
}

fn objects(objects: &[SqlObject]) -> Json {
    let statements =
        |object: &SqlObject| object.statements.iter().map(Json::from).collect::<Json>();
    objects
        .iter()
        .map(|object| (&object.name, statements(object)))
        .collect()
}

fn index(def: &IndexDef) -> Json {
    let parts: Json = def.parts.iter().map(index_part).collect();
    if !def.is_unique && !def.has_sql() {
        return parts;
    }
    let mut object = Object::default();
    object.set("on", parts);
    object.set_if_true("unique", def.is_unique);
    object.set_if_given("using", def.method.as_deref());
    object.set_if_given("raw_options", def.options.as_deref());
    object.set_if_given("raw_where", def.condition.as_deref());
    object.finish()
}

fn index_part(part: &IndexPart) -> Json {
    let mut object = Object::default();
    match &part.key {
        IndexKey::Column(name) if part.options.is_none() && !part.is_descending => {
            return text(name);
        }
        IndexKey::Column(name) => object.set("column", text(name)),
        IndexKey::Raw(sql) => object.set("raw", sql),
    }
    object.set_if_given("raw_options", part.options.as_deref());
    object.set_if_true("descending", part.is_descending);
    object.finish()
}

fn foreign_key(key: &ForeignKey) -> Json {
    let (schema, table) = &key.parent;
    let mut object = Object::default();
    object.set("table", text(table));
    object.set_if_given("schema", schema.as_deref());
    object.set(
        "on",
        key.on
            .iter()
            .map(|(own, other)| (own, text(other)))
            .collect::<Json>(),
    );
    set_key_rules(&mut object, &key.rules);
    object.finish()
}

pub(super) fn set_key_rules(object: &mut Object, rules: &KeyRules) {
    object.set_if_given("constraint", rules.name.as_deref());
    object.set_if_given("on_delete", rules.on_delete.map(KeyAction::name));
    object.set_if_given("on_update", rules.on_update.map(KeyAction::name));
    object.set_if_true("deferrable", rules.deferral == Deferral::Allowed);
    object.set_if_true("deferred", rules.deferral == Deferral::Deferred);
    object.set_if_true("no_index", rules.is_unindexed);
}

pub(super) fn set_column(object: &mut Object, column: &ColumnDef) {
    let ddl = column.ddl();
    object.set_if_given("raw_type", column.sql_type.as_deref());
    object.set_if_given("exact_type", ddl.exact_type.as_deref());
    object.set_if_given("time_precision", ddl.time_precision.map(u16::from));
    object.set_if_given("collation", ddl.collation.as_deref());
    if let Some((schema, name)) = &ddl.enum_name {
        object.set("enum_name", text(name));
        object.set_if_given("enum_schema", schema.as_deref());
    }
    if let Some(formula) = &ddl.formula {
        object.set(
            if formula.is_stored {
                "raw_generated"
            } else {
                "raw_virtual"
            },
            &formula.sql,
        );
    }
    object.set_if_given("raw_options", ddl.options.as_deref());
    object.set_if_given("renamed_from", ddl.renamed_from.as_deref());
}
