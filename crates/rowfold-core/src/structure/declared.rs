//! The tables that a schema declares.

use super::Table;
use crate::Name;
use crate::model::{Catalog, CheckedSource, ForeignKey, Hop, KeyRules, SourceBody, same_set};

/// The tables and views that a schema declares. Sources on the same table are merged.
///
/// A relationship without a condition implies a foreign key, where it leads from a table to
/// another's unique key.
pub fn declared_tables(catalog: &Catalog) -> Vec<Table> {
    let mut tables: Vec<Table> = vec![];
    for source in catalog.sources() {
        if !matches!(source.def.body, SourceBody::Table | SourceBody::View) {
            continue;
        }
        let at = position_of(&tables, source).unwrap_or(tables.len());
        if at == tables.len() {
            let (namespace, name) = id(source);
            let mut table = Table::new(namespace, name);
            table.is_view = !is_table(source);
            table.ddl = source.def.ddl.clone();
            table.ddl.indexes.clear();
            table.ddl.constraints.clear();
            tables.push(table);
        }
        merge(&mut tables[at], source);
    }
    for source in catalog.sources() {
        for def in &source.def.relationships {
            let Some(relationship) = source.relationships.get(&def.name) else {
                continue;
            };
            if relationship.is_direct() && relationship.hop.is_foreign_key {
                let target = catalog.at(relationship.hop.target);
                add_foreign_key(
                    &mut tables,
                    source,
                    &relationship.hop,
                    target,
                    &def.key_rules,
                );
            }
        }
    }
    for table in &mut tables {
        table.foreign_keys.append(&mut table.ddl.other_foreign_keys);
    }
    tables
}

fn id(source: &CheckedSource) -> (Option<Name>, Name) {
    (source.def.namespace.clone(), source.def.table.clone())
}

fn is_table(source: &CheckedSource) -> bool {
    matches!(source.def.body, SourceBody::Table)
}

fn position_of(tables: &[Table], source: &CheckedSource) -> Option<usize> {
    let id = id(source);
    tables.iter().position(|table| table.id() == id)
}

/// Adds the columns, keys, indexes and checks that the table lacks.
fn merge(table: &mut Table, source: &CheckedSource) {
    let mut added = source.def.columns.clone();
    added.retain(|column| table.column(&column.sql_name).is_none());
    table.columns.extend(added);

    for index in &source.def.ddl.indexes {
        let mut index = index.clone();
        index.change_columns(|name| {
            source
                .indexed_column(name)
                .map_or(name, |column| &column.sql_name)
                .clone()
        });
        if !table.ddl.indexes.contains(&index) {
            table.ddl.indexes.push(index);
        }
    }
    for constraint in &source.def.ddl.constraints {
        if !table.ddl.constraints.contains(constraint) {
            table.ddl.constraints.push(constraint.clone());
        }
    }

    for key in &source.unique {
        let columns: Vec<Name> = key
            .columns
            .iter()
            .map(|column| column.sql_name.clone())
            .collect();
        if table.is_key(&columns) {
            continue;
        }
        if &*key.name == "primary" && table.primary_key.is_empty() {
            table.primary_key = columns;
        } else {
            table.unique.push((key.name.clone(), columns));
        }
    }
}

/// Adds the key that a join from `source` to `target` implies, if any.
fn add_foreign_key(
    tables: &mut [Table],
    source: &CheckedSource,
    hop: &Hop,
    target: &CheckedSource,
    rules: &KeyRules,
) {
    if !hop.conditions.is_empty() || !is_table(source) || !is_table(target) {
        return;
    }
    let child = if hop.to_parent { source } else { target };
    let parent = if hop.to_parent { target } else { source };
    let mut key = ForeignKey::new(id(parent), vec![]);
    for (near, far) in &hop.on {
        let own = if hop.to_parent { near } else { far };
        let referenced = if hop.to_parent { far } else { near };
        key.on
            .push((own.sql_name.clone(), referenced.sql_name.clone()));
    }
    let (Some(child), Some(parent)) = (position_of(tables, child), position_of(tables, parent))
    else {
        return;
    };
    let referenced = key.parent_columns();
    let Some(parent_key) = tables[parent].keys().find(|key| same_set(key, &referenced)) else {
        return;
    };
    // MySQL wants the columns in the order of the key that they refer to.
    key.on
        .sort_by_key(|(_, far)| parent_key.iter().position(|column| column == far));
    key.rules = rules.clone();
    let keys = &mut tables[child].foreign_keys;
    match keys.iter_mut().find(|known| **known == key) {
        // Where both sides say what the key does, the child has the last word.
        Some(known) if hop.to_parent => {
            key.rules.complete_from(&known.rules);
            known.rules = key.rules;
        }
        Some(known) => known.rules.complete_from(rules),
        None => keys.push(key),
    }
}
