//! Turns a database's tables into sources, and its foreign keys into relationships.

use super::naming::{camel, plural, singular, snake, unused};
use super::{Table, infer_ddl};
use crate::model::{
    ForeignKey, JoinType, RelationshipDef, RelationshipKind, SourceBody, SourceDef, same_set,
};
use crate::{ColumnType, Name};

/// How sources and relationships are named.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Naming {
    /// After the tables and columns, as they are spelled.
    Literal,
    /// As a person would: a source in the singular, and a relationship by the role of its parent.
    Natural,
}

/// A foreign key between two of the tables, and the names that it got.
struct Link<'a> {
    child: usize,
    parent: usize,
    key: &'a ForeignKey,
    naming: Naming,
    /// The name of the relationship to the parent.
    up: String,
    /// The name of the relationship to the children.
    down: String,
}

/// The names depend only on the tables, never on the order in which they or their keys were
/// created.
pub fn infer_sources(tables: &[Table], naming: Naming) -> Vec<SourceDef> {
    let mut tables: Vec<&Table> = tables
        .iter()
        .filter(|table| !table.columns.is_empty())
        .collect();
    tables.sort_by_key(|table| (table.namespace.as_deref(), &*table.name));
    let mut defs: Vec<SourceDef> = vec![];
    for table in &tables {
        let name = source_name(table, &defs, naming);
        let mut def = source(&name, table);
        infer_ddl::describe(&mut def, table);
        defs.push(def);
    }
    let mut links = links(&tables, naming);
    for link in &mut links {
        link.up = relate_to_parent(&mut defs, &tables, link);
    }
    for link in &mut links {
        link.down = relate_to_children(&mut defs, &tables, link);
    }
    for (at, table) in tables.iter().enumerate() {
        let own: Vec<&Link<'_>> = links.iter().filter(|link| link.child == at).collect();
        if let [first, second] = own[..]
            && is_link_table(table, first.key, second.key)
        {
            relate_through(&mut defs, table, first, second);
            relate_through(&mut defs, table, second, first);
        }
    }
    add_other_foreign_keys(&mut defs, &tables, &links);
    use_query_names(&mut defs);
    defs
}

/// Whether a schema takes the link's relationships for a foreign key.
fn is_implied(link: &Link<'_>, defs: &[SourceDef], tables: &[&Table]) -> bool {
    let parent = &defs[link.parent];
    let mut keys = parent
        .unique
        .iter()
        .map(|(_, key)| key)
        .chain([&parent.primary_key]);
    !is_of_partition(link, tables) && keys.any(|key| same_set(key, &link.key.parent_columns()))
}

fn is_of_partition(link: &Link<'_>, tables: &[&Table]) -> bool {
    !tables[link.child].foreign_keys.contains(link.key)
}

/// Lists the keys that no relationship stands for, so that the schema still has them.
fn add_other_foreign_keys(defs: &mut [SourceDef], tables: &[&Table], links: &[Link<'_>]) {
    for (at, table) in tables.iter().enumerate() {
        for key in &table.foreign_keys {
            let stands_for_it =
                |link: &Link<'_>| std::ptr::eq(link.key, key) && is_implied(link, defs, tables);
            if !links.iter().any(stands_for_it) {
                let rules = infer_ddl::key_rules(table, key);
                defs[at].ddl.other_foreign_keys.push(ForeignKey {
                    rules,
                    ..ForeignKey::new(key.parent.clone(), key.on.clone())
                });
            }
        }
    }
}

/// Has keys and relationships call each column as queries do.
fn use_query_names(defs: &mut [SourceDef]) {
    let mut renamed = foldhash::HashMap::default();
    for def in defs.iter() {
        for column in def
            .columns
            .iter()
            .filter(|column| column.name != column.sql_name)
        {
            renamed.insert(
                (def.name.clone(), column.sql_name.clone()),
                column.name.clone(),
            );
        }
    }
    let rename = |source: &Name, column: &mut Name| {
        if let Some(name) = renamed.get(&(source.clone(), column.clone())) {
            *column = name.clone();
        }
    };
    for def in defs {
        let unique = def.unique.iter_mut().flat_map(|(_, columns)| columns);
        for column in def.primary_key.iter_mut().chain(unique) {
            rename(&def.name, column);
        }
        for relationship in &mut def.relationships {
            for (own, other) in &mut relationship.on {
                rename(&def.name, own);
                rename(relationship.target.as_ref().unwrap_or(&def.name), other);
            }
        }
    }
}

fn source_name(table: &Table, earlier: &[SourceDef], naming: Naming) -> String {
    let is_taken = |name: &str| earlier.iter().any(|def| def.name() == name);
    let mut wanted = camel(&table.name);
    let as_one = camel(&singular(&snake(&table.name)));
    if naming == Naming::Natural && !is_taken(&as_one) {
        wanted = as_one;
    }
    if let Some(namespace) = &table.namespace
        && is_taken(&wanted)
    {
        wanted = camel(namespace) + &wanted;
    }
    unused(&wanted, "", is_taken)
}

/// Whether another key of the table refers to the same parent.
fn has_rival(child: &Table, key: &ForeignKey) -> bool {
    let to_same_parent = |other: &&ForeignKey| other.parent == key.parent;
    child.foreign_keys.iter().filter(to_same_parent).count() > 1
}

/// Adds the child's relationship, and returns its name.
fn relate_to_parent(defs: &mut [SourceDef], tables: &[&Table], link: &Link<'_>) -> String {
    let child = tables[link.child];
    let parent = tables[link.parent];
    let of_parent = singular(&snake(&parent.name));
    let role = role(link.key, link.naming).unwrap_or_else(|| of_parent.clone());
    let mut def = to_parent(child, link.key, parent, defs[link.parent].name());
    def.implies_foreign_key = !is_of_partition(link, tables);
    if is_implied(link, defs, tables) {
        def.key_rules = infer_ddl::key_rules(child, link.key);
    }
    if link.naming == Naming::Natural {
        make_room(&mut defs[link.child], link.key, &role);
    }
    let wanted = if has_rival(child, link.key) && role == of_parent && link.key.on.len() > 1 {
        vec![format!("{of_parent}_by_{}", joined(&link.key.columns()))]
    } else {
        vec![role.clone(), format!("{role}_{of_parent}")]
    };
    add(&mut defs[link.child], def, &wanted)
}

/// Where a key's column is named like its parent, calls the column `area_id` and leaves `area` to the
/// relationship.
fn make_room(def: &mut SourceDef, key: &ForeignKey, role: &str) {
    let wanted = format!("{role}_id");
    if def
        .columns
        .iter()
        .any(|column| snake(&column.name) == wanted)
    {
        return;
    }
    for column in &mut def.columns {
        if key.columns() == [column.sql_name.clone()] && snake(&column.name) == role {
            column.name = wanted.as_str().into();
        }
    }
}

/// Adds the parent's relationship, and returns its name.
fn relate_to_children(defs: &mut [SourceDef], tables: &[&Table], link: &Link<'_>) -> String {
    let child = tables[link.child];
    let columns = link.key.columns();
    let is_within_link = |key: &Vec<Name>| key.iter().all(|column| columns.contains(column));
    let is_one = child.keys().any(is_within_link);
    let kind = if is_one {
        RelationshipKind::MightHave
    } else {
        RelationshipKind::HasMany
    };
    let mut def = RelationshipDef::new(kind, "", defs[link.child].name());
    for (own, far) in &link.key.on {
        def = def.on(far, own);
    }
    def.implies_foreign_key = !is_of_partition(link, tables);
    def.may_repeat = is_one && !has_one_child(child, link.key, tables[link.parent]);

    let plain = if is_one {
        singular(&snake(&child.name))
    } else {
        plural(&snake(&child.name))
    };
    let by_role = format!("{plain}_by_{}", link.up);
    let wanted = if has_rival(child, link.key) {
        vec![by_role]
    } else {
        vec![plain, by_role]
    };
    add(&mut defs[link.parent], def, &wanted)
}

/// Adds a many_to_many from the parent of `near` to that of `far`.
fn relate_through(defs: &mut [SourceDef], link_table: &Table, near: &Link<'_>, far: &Link<'_>) {
    let plain = plural(&far.up);
    let through = format!("{plain}_through_{}", snake(&link_table.name));
    let def = RelationshipDef::many_to_many("", &near.down, &far.up);
    add(&mut defs[near.parent], def, &[plain, through]);
}

fn to_parent(
    child: &Table,
    key: &ForeignKey,
    parent: &Table,
    parent_source: &str,
) -> RelationshipDef {
    let mut def = RelationshipDef::belongs_to("", parent_source);
    def.on = key.on.clone();
    // No foreign key promises that a reader finds the parent: its checks can be off, and row
    // security can hide it. Where a column can be NULL, the join is a left one already.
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
    def.namespace = table.namespace.clone();
    def.columns = table.columns.clone();
    def.primary_key = table.primary_key.clone();
    def.body = if table.is_view {
        SourceBody::View
    } else {
        SourceBody::Table
    };
    def.keys_may_repeat = table.is_inherited || !table.is_exact("primary");
    let mut unique = table.unique.clone();
    unique.sort_by(|a, b| a.0.cmp(&b.0));
    for (name, columns) in unique {
        let is_known = same_set(&columns, &def.primary_key)
            || def
                .unique
                .iter()
                .any(|(_, earlier)| same_set(earlier, &columns));
        if is_known || !table.is_exact(&name) {
            continue;
        }
        let is_taken =
            |name: &str| name == "primary" || def.unique.iter().any(|(taken, _)| **taken == *name);
        let name = unused(&name, "_", is_taken);
        def.unique.push((name.into(), columns));
    }
    def
}

/// The foreign keys that can be followed: their tables are known, and their types can be compared.
fn links<'a>(tables: &[&'a Table], naming: Naming) -> Vec<Link<'a>> {
    let mut positions = foldhash::HashMap::default();
    for (at, table) in tables.iter().enumerate() {
        positions.insert(table.id(), at);
    }
    let mut links: Vec<Link<'a>> = vec![];
    for (child, table) in tables.iter().enumerate() {
        let mut keys: Vec<&ForeignKey> = table
            .foreign_keys
            .iter()
            .chain(&table.partition_keys)
            .collect();
        keys.sort_by_key(|key| (joined(&key.columns()), &*key.parent.1));
        keys.dedup();
        for key in keys {
            let Some(&parent) = positions.get(&key.parent) else {
                continue;
            };
            let compares =
                |(own, far): &(Name, Name)| match (table.column(own), tables[parent].column(far)) {
                    (Some(own), Some(far)) => own.ty.compares_with(&far.ty),
                    _ => false,
                };
            if key.on.iter().all(compares) {
                links.push(Link {
                    child,
                    parent,
                    key,
                    naming,
                    up: String::new(),
                    down: String::new(),
                });
            }
        }
    }
    links
}

fn joined(columns: &[Name]) -> String {
    let words: Vec<String> = columns.iter().map(|column| snake(column)).collect();
    words.join("_")
}

/// What a key of one column calls its parent: `support_rep` for `SupportRepId`.
fn role(key: &ForeignKey, naming: Naming) -> Option<String> {
    let [(own, far)] = &key.on[..] else {
        return None;
    };
    let own = snake(own);
    let far = snake(far);
    for ending in [&format!("_{far}"), "_id"] {
        if let Some(role) = own.strip_suffix(ending) {
            return Some(role.into());
        }
    }
    if naming == Naming::Natural
        && let Some(role) = own.strip_suffix("id")
        && role.len() > 2
        && !own.ends_with("uuid")
        && !own.ends_with("guid")
    {
        return Some(role.into());
    }
    if own == far || own == "id" {
        return None;
    }
    Some(own)
}

/// A link table is unique by its two foreign keys, or holds little else.
fn is_link_table(table: &Table, first: &ForeignKey, second: &ForeignKey) -> bool {
    let mut linking = first.columns();
    for column in second.columns() {
        if !first.columns().contains(&column) {
            linking.push(column);
        }
    }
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
