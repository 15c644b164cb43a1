//! All that a database is to hold: the declared tables in full, and whatever is none of the schema's business.

use super::Spellings;
use super::adopt::Adoption;
use super::names::{name_constraints, name_enums};
use super::prepare::{index_foreign_keys, key_indexes, prepare, settle_types};
use super::renames::Renames;
use crate::Result;
use crate::model::Coverage;
use crate::sql::Dialect;
use crate::structure::{MIGRATIONS_TABLE, Structure, Table};

pub(super) struct Target {
    pub structure: Structure,
    pub renames: Renames,
}

pub(super) fn target(
    declared: &[Table],
    live: &Structure,
    spellings: &mut Spellings,
) -> Result<Target> {
    let dialect = spellings.dialect();
    let mut warnings = vec![];
    let mut tables = declared.to_vec();
    Renames::of_spelling(&tables, live, dialect).apply(&mut tables);
    let renames = Renames::hinted(&tables, live);
    let mut renamed = live.clone();
    renames.apply(&mut renamed.tables);

    for table in &mut tables {
        prepare(table, dialect, &mut warnings);
        if let Some(old) = renamed
            .table(&table.id())
            .filter(|old| old.is_ordinary() && table.is_ordinary())
        {
            keep_options(table, old, &mut warnings);
        }
    }
    let untouched: Vec<Table> = renamed
        .tables
        .iter()
        .filter(|old| is_left_alone(old, &tables))
        .cloned()
        .collect();
    tables.retain(|table| is_defined(table) && untouched.iter().all(|old| old.id() != table.id()));
    dialect.backend().adapt(&mut tables);

    for table in &mut tables {
        settle_types(table);
        complete(table, &renamed, &renames, spellings);
        keep_triggers(table, live, &renames, dialect);
    }
    if dialect.backend().table_rules().indexes_foreign_keys {
        match_key_types(&mut tables);
    }
    tables.extend(untouched);

    let mut enums = vec![];
    if dialect.backend().table_rules().names_enums {
        enums = name_enums(&mut tables, &renamed)?;
    }
    for known in &live.enums {
        let mut columns = live
            .tables
            .iter()
            .filter(|table| !table.is_view)
            .flat_map(|table| &table.columns);
        let was_in_use = columns.any(|column| column.ddl().enum_name.as_ref() == Some(&known.id));
        if !was_in_use && enums.iter().all(|kept| kept.id != known.id) {
            enums.push(known.clone());
        }
    }
    name_constraints(&mut tables, &renamed, dialect);

    let structure = Structure {
        tables,
        enums,
        warnings,
        ..renamed
    };
    Ok(Target { structure, renames })
}

/// Whether the schema says enough to create it.
fn is_defined(table: &Table) -> bool {
    !table.ddl.is_unmanaged && (!table.is_view || table.ddl.computed.is_some())
}

fn is_left_alone(old: &Table, declared: &[Table]) -> bool {
    if &*old.name == MIGRATIONS_TABLE || old.ddl.is_unmanaged {
        return true;
    }
    if let Some(ours) = declared.iter().find(|ours| ours.id() == old.id()) {
        // A source may read a view or a virtual table, and not say that it is one.
        return !is_defined(ours) || (!old.is_ordinary() && ours.ddl.computed.is_none());
    }
    let mut neighbours = declared
        .iter()
        .filter(|ours| ours.namespace == old.namespace)
        .peekable();
    if neighbours.peek().is_none() {
        return !declared.is_empty() || old.namespace.is_some();
    }
    !old.is_ordinary() && neighbours.any(|ours| ours.ddl.coverage != Coverage::Everything)
}

fn keep_options(table: &mut Table, old: &Table, warnings: &mut Vec<String>) {
    if table.ddl.options.is_some() && table.ddl.options != old.ddl.options {
        warnings.push(format!(
            "table {} keeps the options that it was created with; change them by hand",
            table.label()
        ));
    }
    table.ddl.options = old.ddl.options.clone();
}

fn complete(table: &mut Table, renamed: &Structure, renames: &Renames, spellings: &mut Spellings) {
    let dialect = spellings.dialect();
    let old = renamed
        .table(&table.id())
        .filter(|old| old.is_ordinary() == table.is_ordinary());
    let Some(old) = old else {
        table.ddl.indexes.extend(key_indexes(table, dialect));
        index_foreign_keys(table, dialect);
        return;
    };

    if let (Some(ours), Some(theirs)) = (&mut table.ddl.computed, &old.ddl.computed) {
        if spellings.same_select(ours.sql(), theirs.sql()) {
            *ours.sql_mut() = theirs.sql().into();
        }
        table.ddl.options = table.ddl.options.take().or_else(|| old.ddl.options.clone());
    }
    if !table.is_ordinary() {
        table.columns = old.columns.clone();
    }
    let mut adoption = Adoption {
        dialect,
        live: old,
        id: renames.old_id(table),
        rename: renames.to(&table.id()),
        keeps_unsaid: table.ddl.coverage == Coverage::KeysOnly,
        changed_columns: vec![],
        spellings,
    };
    adoption.adopt(table);
}

fn keep_triggers(table: &mut Table, live: &Structure, renames: &Renames, dialect: Dialect) {
    let id = renames.old_id(table);
    let has_gone_elsewhere = renames
        .0
        .iter()
        .any(|rename| rename.old == id && rename.new != table.id());
    let Some(old) = live.table(&id).filter(|_| !has_gone_elsewhere) else {
        return;
    };
    table.surroundings = old.surroundings.clone();
    for trigger in &mut table.surroundings.triggers {
        match renames.in_trigger(trigger, &old.id(), live, dialect) {
            Some(renamed) => *trigger = renamed,
            None => {
                table.surroundings.obstacle = Some(
                    "a trigger that may name something which is renamed in the same migration"
                        .into(),
                )
            }
        }
    }
}

/// Gives a key's column the spelling of the one that it refers to, if it has none of its own.
fn match_key_types(tables: &mut [Table]) {
    for at in 0..tables.len() {
        for key in tables[at].foreign_keys.clone() {
            for (own, far) in &key.on {
                let parent = tables.iter().find(|table| table.id() == key.parent);
                let Some(far) = parent.and_then(|parent| parent.column(far)).cloned() else {
                    continue;
                };
                if let Some(own) = tables[at]
                    .column_mut(own)
                    .filter(|own| own.ty == far.ty && own.ty.is_number())
                    && own.ddl().exact_type.is_none()
                {
                    own.ddl_mut().exact_type = far.ddl().exact_type.clone();
                }
            }
        }
    }
}
