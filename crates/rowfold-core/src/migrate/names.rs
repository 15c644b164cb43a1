//! Names the indexes, constraints and enums of a target. No name depends on the order of the tables.

use foldhash::HashMap;

use crate::model::TableId;
use crate::sql::Dialect;
use crate::structure::{
    EnumType, Structure, Table, constraint_name, fitted, foreign_key_name, index_name, unused,
    with_checksum,
};
use crate::{Name, Result, bail};

/// Where a name must be unique: in a schema, or in one of its tables.
#[derive(PartialEq, Eq, Hash)]
struct Slot {
    schema: Option<Name>,
    table: Option<Name>,
    lowercase: String,
}

pub(super) fn name_constraints(tables: &mut [Table], live: &Structure, dialect: Dialect) {
    let mut uses: HashMap<Slot, usize> = HashMap::default();
    for table in tables.iter_mut() {
        give_names(table, dialect);
        if dialect.backend().table_rules().indexes_share_names {
            let slot = Slot {
                schema: table.namespace.clone(),
                table: None,
                lowercase: table.name.to_lowercase(),
            };
            *uses.entry(slot).or_default() += 1;
        }
        for (slot, _) in slots(table, dialect) {
            *uses.entry(slot).or_default() += 1;
        }
    }

    for table in tables {
        let mut in_database = live.table(&table.id()).cloned();
        let kept: Vec<Slot> = in_database
            .iter_mut()
            .flat_map(|table| slots(table, dialect))
            .map(|(slot, _)| slot)
            .collect();
        let owner = table.name.clone();
        let mut given: Vec<Name> = vec![];
        for (slot, name) in slots(table, dialect) {
            if uses[&slot] == 1 || (kept.contains(&slot) && !given.contains(name)) {
                given.push(name.clone());
                continue;
            }
            let own = if name.starts_with(&*owner) {
                with_checksum(name, &owner)
            } else {
                fitted(&format!("{}_{}", &*owner, &**name))
            };
            *name = fitted(&unused(&own, "_", |name| {
                given.iter().any(|taken| **taken == *name)
            }));
            given.push(name.clone());
        }
    }
}

fn give_names(table: &mut Table, dialect: Dialect) {
    if dialect.backend().table_rules().names_primary_keys && !table.primary_key.is_empty() {
        // Left to itself, PostgreSQL may number the name.
        let usual = fitted(&format!("{}_pkey", &*table.name));
        table.ddl.primary_key_name.get_or_insert(usual);
    } else {
        table.ddl.primary_key_name = None;
    }
    for index in &mut table.ddl.indexes {
        index.name = Some(short_enough(index_name(&table.name, index), dialect));
    }
    // Where a constraint is never dropped by its name, it needs none.
    if !dialect.backend().table_rules().keeps_constraint_names {
        return;
    }
    for constraint in &mut table.ddl.constraints {
        constraint.name = Some(constraint_name(&table.name, constraint));
    }
    for key in &mut table.foreign_keys {
        let usual = foreign_key_name(&table.name, key);
        key.rules.name.get_or_insert(usual);
    }
}

/// The derive names a unique key after its table and columns, which can be too long for a server.
fn short_enough(name: Name, dialect: Dialect) -> Name {
    if dialect.backend().keeps_name(&name) {
        name
    } else {
        fitted(&name)
    }
}

fn slots(table: &mut Table, dialect: Dialect) -> Vec<(Slot, &mut Name)> {
    let indexes_share_names = dialect.backend().table_rules().indexes_share_names;
    let indexes = table
        .ddl
        .indexes
        .iter_mut()
        .map(|index| (indexes_share_names, &mut index.name));
    let indexes = indexes.chain([(true, &mut table.ddl.primary_key_name)]);
    let checks = table
        .ddl
        .constraints
        .iter_mut()
        .map(|constraint| &mut constraint.name);
    let keys = table.foreign_keys.iter_mut().map(|key| &mut key.rules.name);
    // SQLite lets constraints share a name.
    let others = checks
        .chain(keys)
        .filter(|_| dialect.backend().table_rules().keeps_constraint_names);

    let mut all = vec![];
    for (is_shared, name) in indexes.chain(others.map(|name| (!indexes_share_names, name))) {
        if let Some(name) = name {
            let owner = (!is_shared).then(|| table.name.clone());
            all.push((
                Slot {
                    schema: table.namespace.clone(),
                    table: owner,
                    lowercase: name.to_lowercase(),
                },
                name,
            ));
        }
    }
    all
}

/// Gives each enum column its type's name, and returns those types.
pub(super) fn name_enums(tables: &mut [Table], live: &Structure) -> Result<Vec<EnumType>> {
    let mut enums: Vec<EnumType> = vec![];
    for turn in [Turn::Named, Turn::Unchanged, Turn::Rest] {
        for table in tables.iter_mut().filter(|table| !table.is_view) {
            let id = table.id();
            for column in &mut table.columns {
                let Some(labels) = column
                    .ty
                    .labels()
                    .filter(|_| column.ddl().exact_type.is_none())
                else {
                    continue;
                };
                let theirs = live
                    .table(&id)
                    .and_then(|table| table.column(&column.sql_name));
                let their_name = theirs.and_then(|column| column.ddl().enum_name.clone());
                let is_unchanged = theirs.is_some_and(|theirs| theirs.ty.labels() == Some(labels));
                let is_free = |name: &TableId| {
                    enums
                        .iter()
                        .all(|known| known.id != *name || known.labels == labels)
                };
                let name = match (turn, &column.ddl().enum_name) {
                    (Turn::Named, Some(name)) if !is_free(name) => bail!(
                        InvalidSchema,
                        "the enum {} of column {} has other values in another column\n\
                        help: give all the same, or another `enum_name`",
                        name.1,
                        column.label()
                    ),
                    (Turn::Named, Some(name)) => Some(name.clone()),
                    (Turn::Unchanged, None) if is_unchanged => their_name.filter(is_free),
                    (Turn::Rest, None) => their_name
                        .filter(is_free)
                        .or_else(|| Some(own_enum_name(&id, &column.sql_name, &enums, live))),
                    _ => None,
                };
                let Some(name) = name else {
                    continue;
                };
                if enums.iter().all(|known| known.id != name) {
                    enums.push(EnumType {
                        id: name.clone(),
                        labels: labels.to_vec(),
                    });
                }
                column.ddl_mut().enum_name = Some(name);
            }
        }
    }
    Ok(enums)
}

/// Which columns choose their type's name. The earlier ones have the better claim.
#[derive(Clone, Copy)]
enum Turn {
    Named,
    Unchanged,
    Rest,
}

fn own_enum_name(
    (schema, table): &TableId,
    column: &str,
    taken: &[EnumType],
    live: &Structure,
) -> TableId {
    let stem = format!("{}_{column}", &**table);
    let plain = (schema.clone(), fitted(&stem));
    if taken
        .iter()
        .chain(&live.enums)
        .all(|known| known.id != plain)
        && live.table(&plain).is_none()
    {
        return plain;
    }
    let is_taken = |name: &str| {
        taken
            .iter()
            .chain(&live.enums)
            .any(|known| *known.id.1 == *name)
    };
    (
        schema.clone(),
        fitted(&unused(&with_checksum(&stem, table), "_", is_taken)),
    )
}
