//! Turns a database's tables into sources, and its foreign keys into relationships.

use super::naming::{camel, plural, singular, snake, unused};
use super::table::same_set;
use super::{ForeignKey, Table};
use crate::model::{JoinType, RelationshipDef, RelationshipKind, SourceBody, SourceDef};
use crate::{ColumnType, Name};

/// A foreign key between two of the tables, and the names that it got.
struct Link<'a> {
    child: usize,
    parent: usize,
    key: &'a ForeignKey,
    up: String,
    down: String,
}

/// The names depend only on the tables, never on the order in which they or their keys were created.
pub fn infer_sources(tables: &[Table]) -> Vec<SourceDef> {
    let mut tables: Vec<&Table> = tables
        .iter()
        .filter(|table| !table.columns.is_empty())
        .collect();
    tables.sort_by_key(|table| (table.namespace.as_deref(), &*table.name));
    let mut defs: Vec<SourceDef> = vec![];
    for table in &tables {
        let is_taken = |name: &str| defs.iter().any(|def| def.name() == name);
        let (plain, namespace) = (
            camel(&table.name),
            table.namespace.as_deref().map(camel).unwrap_or_default(),
        );
        let name = unused(
            &if is_taken(&plain) {
                namespace + &plain
            } else {
                plain
            },
            "",
            is_taken,
        );
        defs.push(source(&name, table));
    }
    let mut links = links(&tables);
    for link in &mut links {
        let (child, parent) = (tables[link.child], tables[link.parent]);
        let of_parent = singular(&snake(&parent.name));
        let role = role(link.key).unwrap_or_else(|| of_parent.clone());
        let def = to_parent(child, link.key, parent, defs[link.parent].name());
        let has_rival = child
            .foreign_keys
            .iter()
            .filter(|other| other.parent == link.key.parent)
            .count()
            > 1;
        let by_columns = format!("{of_parent}_by_{}", joined(&link.key.columns()));
        let wanted = if has_rival && role == of_parent && link.key.on.len() > 1 {
            vec![by_columns]
        } else {
            vec![role.clone(), format!("{role}_{of_parent}")]
        };
        link.up = add(&mut defs[link.child], def, &wanted);
    }
    for link in &mut links {
        let child = tables[link.child];
        let columns = link.key.columns();
        let is_one = child
            .keys()
            .any(|key| key.iter().all(|column| columns.contains(column)));
        let kind = if is_one {
            RelationshipKind::MightHave
        } else {
            RelationshipKind::HasMany
        };
        let mut def = link.key.on.iter().fold(
            RelationshipDef::new(kind, "", defs[link.child].name()),
            |def, (own, far)| def.on(far, own),
        );
        def.may_repeat = is_one && !has_one_child(child, link.key, tables[link.parent]);
        let plain = if is_one {
            singular(&snake(&child.name))
        } else {
            plural(&snake(&child.name))
        };
        let has_rival = child
            .foreign_keys
            .iter()
            .filter(|other| other.parent == link.key.parent)
            .count()
            > 1;
        let wanted = [plain.clone(), format!("{plain}_by_{}", link.up)];
        link.down = add(
            &mut defs[link.parent],
            def,
            &wanted[usize::from(has_rival)..],
        );
    }
    for (at, table) in tables.iter().enumerate() {
        if let [first, second] = links
            .iter()
            .filter(|link| link.child == at)
            .collect::<Vec<_>>()[..]
            && is_link_table(table, first.key, second.key)
        {
            for (near, far) in [(first, second), (second, first)] {
                let plain = plural(&far.up);
                let wanted = [
                    plain.clone(),
                    format!("{plain}_through_{}", snake(&table.name)),
                ];
                add(
                    &mut defs[near.parent],
                    RelationshipDef::many_to_many("", &near.down, &far.up),
                    &wanted,
                );
            }
        }
    }
    defs
}

fn to_parent(
    child: &Table,
    key: &ForeignKey,
    parent: &Table,
    parent_source: &str,
) -> RelationshipDef {
    let mut def = RelationshipDef::belongs_to("", parent_source);
    def.on = key.on.clone();
    // No foreign key promises that a reader finds the parent: its checks can be off, and row security can hide it.
    // Where a column can be NULL, the join is a left one already.
    let is_nullable = |own: &Name| child.column(own).is_some_and(|column| column.nullable);
    if !key.columns().iter().any(is_nullable) {
        def.join_type = Some(JoinType::Left);
    }
    // SQLite and MySQL let a foreign key refer to columns that are not unique.
    def.may_repeat = key.folds_parent_values || !parent.has_one_row_for(&key.parent_columns());
    def
}

fn has_one_child(child: &Table, key: &ForeignKey, parent: &Table) -> bool {
    // An untyped column keeps 1 and '1' apart, and a join to a typed one does not.
    let is_untyped = |table: &Table, name: &Name| {
        table
            .column(name)
            .is_some_and(|column| column.ty == ColumnType::Any)
    };
    let is_converted = key
        .on
        .iter()
        .any(|(own, far)| is_untyped(child, own) && !is_untyped(parent, far));
    !is_converted && !key.folds_own_values && child.has_one_row_for(&key.columns())
}

fn source(name: &str, table: &Table) -> SourceDef {
    let mut def = SourceDef::new(name).table(&table.name);
    (def.namespace, def.columns, def.primary_key) = (
        table.namespace.clone(),
        table.columns.clone(),
        table.primary_key.clone(),
    );
    def.body = if table.is_view {
        SourceBody::View
    } else {
        SourceBody::Table
    };
    def.keys_may_repeat = table.is_inherited || !table.is_exact("primary");
    let mut unique = table.unique.clone();
    unique.sort_by(|a, b| a.0.cmp(&b.0));
    for (name, columns) in unique {
        if !table.is_exact(&name) {
            continue;
        }
        if !same_set(&columns, &def.primary_key)
            && def
                .unique
                .iter()
                .all(|(_, earlier)| !same_set(earlier, &columns))
        {
            let name = unused(&name, "_", |name| {
                name == "primary" || def.unique.iter().any(|(taken, _)| **taken == *name)
            });
            def.unique.push((name.into(), columns));
        }
    }
    def
}

/// The foreign keys that can be followed: their tables are known, and their types can be compared.
fn links<'a>(tables: &[&'a Table]) -> Vec<Link<'a>> {
    let positions: foldhash::HashMap<_, _> = tables
        .iter()
        .enumerate()
        .map(|(at, table)| (table.id(), at))
        .collect();
    let mut links: Vec<Link<'a>> = vec![];
    for (child, table) in tables.iter().enumerate() {
        let mut keys: Vec<&ForeignKey> = table.foreign_keys.iter().collect();
        keys.sort_by_key(|key| (joined(&key.columns()), &*key.parent.1));
        keys.dedup();
        for key in keys {
            let Some(&parent) = positions.get(&key.parent) else {
                continue;
            };
            let compares = |(own, far): &(Name, Name)| {
                table
                    .column(own)
                    .zip(tables[parent].column(far))
                    .is_some_and(|(own, far)| own.ty.compares_with(&far.ty))
            };
            if key.on.iter().all(compares) {
                links.push(Link {
                    child,
                    parent,
                    key,
                    up: String::new(),
                    down: String::new(),
                });
            }
        }
    }
    links
}

fn joined(columns: &[Name]) -> String {
    columns
        .iter()
        .map(|column| snake(column))
        .collect::<Vec<_>>()
        .join("_")
}

/// What a key of one column calls its parent: `support_rep` for `SupportRepId`.
fn role(key: &ForeignKey) -> Option<String> {
    let [(own, far)] = &key.on[..] else {
        return None;
    };
    let (own, far) = (snake(own), snake(far));
    let stripped = [&format!("_{far}"), "_id"]
        .into_iter()
        .find_map(|end| own.strip_suffix(end));
    stripped
        .map(Into::into)
        .or((own != far && own != "id").then(|| own.clone()))
}

/// A link table is unique by its two foreign keys, or holds little else.
fn is_link_table(table: &Table, first: &ForeignKey, second: &ForeignKey) -> bool {
    let mut linking = first.columns();
    linking.extend(
        second
            .columns()
            .into_iter()
            .filter(|column| !first.columns().contains(column)),
    );
    let is_bare = table
        .columns
        .iter()
        .all(|column| linking.contains(&column.sql_name) || column.auto_increment);
    table.is_key(&linking) || is_bare
}

/// Adds a relationship under the first of the names that is free, and returns that name.
fn add(def: &mut SourceDef, relationship: RelationshipDef, wanted: &[String]) -> String {
    let is_taken = |name: &str| {
        def.columns
            .iter()
            .any(|column| snake(column.name()) == name)
            || def.relationships.iter().any(|r| r.name() == name)
    };
    let free = wanted.iter().find(|name| !is_taken(name)).or(wanted.last());
    let name = unused(free.map_or("related", String::as_str), "_", is_taken);
    def.relationships.push(RelationshipDef {
        name: name.as_str().into(),
        ..relationship
    });
    name
}
