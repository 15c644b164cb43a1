//! Puts the statements of a migration in an order in which each can run.

use super::describe::{self, Verb};
use super::views::Views;
use super::{Change, ChangeKind, Comparison, Pair, Script, definitions};
use crate::model::{ComputedTable, ForeignKey};
use crate::structure::{Table, label};
use crate::{Result, quoted};

pub(super) fn write(
    comparison: &Comparison<'_>,
    views: &Views<'_>,
    script: &mut Script,
) -> Result<()> {
    let backend = script.dialect.backend();
    let is_undoable = script.dialect.capabilities().transactional_ddl;
    for table in comparison
        .pairs
        .iter()
        .map(|pair| pair.new)
        .chain(comparison.created.iter().copied())
    {
        backend.check_table(table)?;
    }
    let (rebuilt, altered): (Vec<&Pair<'_>>, Vec<&Pair<'_>>) = comparison
        .pairs
        .iter()
        .partition(|pair| backend.must_rebuild(pair));

    views.drop(script);
    drop_foreign_keys(&altered, &comparison.dropped, script);
    for pair in &altered {
        drop_what_reads_columns(pair, script);
    }
    if is_undoable {
        drop_tables(&comparison.dropped, script);
    }
    for pair in &comparison.pairs {
        rename(pair, script);
    }

    create_schemas(comparison, script);
    backend.create_enums(script, comparison);
    for pair in &rebuilt {
        backend.change_table(script, pair)?;
    }
    for pair in &altered {
        change_table(pair, comparison, script)?;
    }
    let postponed = create_tables(comparison, script)?;
    add_foreign_keys(&altered, &postponed, script);
    create_partitions(comparison, script);

    // What cannot be undone comes last, so that an earlier failure loses nothing.
    if !is_undoable {
        drop_tables(&comparison.dropped, script);
    }
    backend.drop_enums(script, comparison);
    views.create(comparison, script);
    backend.finish(script);
    Ok(())
}

fn drop_foreign_keys(altered: &[&Pair<'_>], dropped: &[&Table], script: &mut Script) {
    let backend = script.dialect.backend();
    for pair in altered {
        for key in &pair.foreign_keys.dropped {
            script.announce([describe::foreign_key(Verb::Drop, pair.new, key)]);
            backend.drop_foreign_key(script, &pair.old_id, key);
        }
    }
    // Then the tables can go in any order, and their parents can change.
    for table in dropped
        .iter()
        .filter(|_| backend.table_rules().adds_foreign_keys)
    {
        for key in table
            .foreign_keys
            .iter()
            .filter(|key| key.parent != table.id())
        {
            script.announce([describe::foreign_key(Verb::Drop, table, key)]);
            backend.drop_foreign_key(script, &table.id(), key);
        }
    }
}

/// These go under the old names, since MySQL renames no column that they read.
fn drop_what_reads_columns(pair: &Pair<'_>, script: &mut Script) {
    let backend = script.dialect.backend();
    for constraint in &pair.constraints.dropped {
        script.announce([describe::constraint(Verb::Drop, pair.new, constraint)]);
        let name = script
            .dialect
            .quoted_name(constraint.name.as_deref().unwrap_or_default());
        script.alter(&pair.old_id, &format!("DROP CONSTRAINT {name}"));
    }
    for index in &pair.indexes.dropped {
        script.announce([describe::index(Verb::Drop, pair.new, index)]);
        backend.drop_index(script, &pair.old_id, index);
    }
    for column in pair
        .columns
        .dropped
        .iter()
        .rev()
        .filter(|column| column.generated)
    {
        script.announce([describe::dropped_column(pair, column)]);
        let name = script.dialect.quoted_name(&pair.old_name(column));
        script.alter(&pair.old_id, &format!("DROP COLUMN {name}"));
    }
}

fn drop_tables(tables: &[&Table], script: &mut Script) {
    for table in tables {
        script.announce([Change::new(
            ChangeKind::DropTable,
            table,
            format!("drop table {}", table.label()),
        )
        .losing_data()]);
        script.needs_keys_off |= !script.dialect.backend().table_rules().adds_foreign_keys;
        script.add(format!(
            "DROP TABLE {}",
            script.dialect.quoted_table(&table.id())
        ));
    }
}

fn rename(pair: &Pair<'_>, script: &mut Script) {
    let dialect = script.dialect;
    let table = pair.new;
    if pair.old_id != table.id() {
        let message = format!("rename table {} to {}", label(&pair.old_id), table.label());
        script.announce([Change::new(ChangeKind::RenameTable, table, message)]);
        script.alter(
            &pair.old_id,
            &format!("RENAME TO {}", dialect.quoted_name(&table.name)),
        );
    }
    for (old, new) in pair.rename.iter().flat_map(|rename| &rename.columns) {
        let is_gone = pair
            .columns
            .dropped
            .iter()
            .any(|column| column.sql_name == *new && column.generated);
        if is_gone && !dialect.backend().must_rebuild(pair) {
            continue;
        }
        let message = format!("rename column {old} of {} to {new}", table.label());
        script.announce([Change::new(ChangeKind::RenameColumn, table, message).of_column(new)]);
        script.alter(
            &table.id(),
            &format!(
                "RENAME COLUMN {} TO {}",
                dialect.quoted_name(old),
                dialect.quoted_name(new)
            ),
        );
    }
}

fn create_schemas(comparison: &Comparison<'_>, script: &mut Script) {
    if script.dialect.backend().table_rules().schemas_are_files {
        return;
    }
    let schemas_of = |structure: &crate::structure::Structure| -> Vec<String> {
        let tables = structure.tables.iter().map(|table| &table.namespace);
        tables
            .chain(structure.enums.iter().map(|known| &known.id.0))
            .flatten()
            .map(|name| String::from(&**name))
            .collect()
    };
    let known = schemas_of(comparison.old);
    let mut wanted = schemas_of(comparison.new);
    wanted.retain(|name| !known.contains(name));
    wanted.sort_unstable();
    wanted.dedup();
    for name in wanted {
        script.add(format!(
            "CREATE SCHEMA IF NOT EXISTS {}",
            script.dialect.quoted_name(&name)
        ));
    }
}

/// Creates what a table requires and the database lacks.
pub(super) fn require(table: &Table, comparison: &Comparison<'_>, script: &mut Script) {
    for object in &table.ddl.requires {
        if comparison.old.objects.contains(&object.name)
            || script.created_objects.contains(&object.name)
        {
            continue;
        }
        if script.created_objects.is_empty() {
            script.dialect.backend().before_objects(script);
        }
        script.created_objects.push(object.name.clone());
        for statement in &object.statements {
            script.add(statement);
        }
    }
}

fn change_table(pair: &Pair<'_>, comparison: &Comparison<'_>, script: &mut Script) -> Result<()> {
    let backend = script.dialect.backend();
    if describe::all(pair, script.dialect).is_empty() {
        return Ok(());
    }
    require(pair.new, comparison, script);
    backend.change_table(script, pair)?;
    for index in &pair.indexes.added {
        script.announce([describe::index(Verb::Add, pair.new, index)]);
        backend.add_index(script, pair.new, index);
    }
    for constraint in &pair.constraints.added {
        script.announce([describe::constraint(Verb::Add, pair.new, constraint)]);
        script.alter(
            &pair.new.id(),
            &format!(
                "ADD {}",
                definitions::constraint(constraint, script.dialect)
            ),
        );
    }
    Ok(())
}

/// Creates each table after those that it refers to, and returns the keys that close a cycle.
fn create_tables<'a>(
    comparison: &Comparison<'a>,
    script: &mut Script,
) -> Result<Vec<(&'a Table, &'a ForeignKey)>> {
    let adds_keys = script.dialect.backend().table_rules().adds_foreign_keys;
    let mut waiting = comparison.created.clone();
    let mut postponed = vec![];
    while !waiting.is_empty() {
        let is_ready = |table: &&Table| {
            !table
                .foreign_keys
                .iter()
                .any(|key| lacks_parent(table, key, &waiting))
        };
        let table = waiting.remove(waiting.iter().position(is_ready).unwrap_or(0));
        let must_wait = |key: &&ForeignKey| {
            adds_keys && (lacks_parent(table, key, &waiting) || needs_own_index(table, key))
        };
        let (later, now): (Vec<&ForeignKey>, Vec<&ForeignKey>) =
            table.foreign_keys.iter().partition(must_wait);
        postponed.extend(later.into_iter().map(|key| (table, key)));

        script.announce([Change::new(
            ChangeKind::CreateTable,
            table,
            format!("create table {}", table.label()),
        )]);
        require(table, comparison, script);
        create_table(table, &now, script)?;
    }
    Ok(postponed)
}

/// Whether the key refers to another table that is yet to be created.
fn lacks_parent(table: &Table, key: &ForeignKey, waiting: &[&Table]) -> bool {
    let is_parent = |other: &Table| other.name == key.parent.1 && other.namespace == key.parent.0;
    !is_parent(table) && waiting.iter().any(|other| is_parent(other))
}

/// Whether the key refers to a unique index of its own table, which PostgreSQL needs first.
fn needs_own_index(table: &Table, key: &ForeignKey) -> bool {
    key.parent == table.id()
        && !key
            .parent_columns()
            .iter()
            .all(|far| table.primary_key.contains(far))
}

fn create_table(table: &Table, keys: &[&ForeignKey], script: &mut Script) -> Result<()> {
    let dialect = script.dialect;
    let name = dialect.quoted_table(&table.id());
    if let Some(ComputedTable::Virtual(module)) = &table.ddl.computed {
        script.add(format!("CREATE VIRTUAL TABLE {name} USING {module}"));
        return Ok(());
    }
    script.add(definitions::create_table(
        &table.id(),
        table,
        keys,
        dialect,
    )?);
    script.undone_by(format!("DROP TABLE IF EXISTS {name}"));
    dialect.backend().complete_table(script, table);
    Ok(())
}

fn add_foreign_keys(
    altered: &[&Pair<'_>],
    postponed: &[(&Table, &ForeignKey)],
    script: &mut Script,
) {
    let added = altered
        .iter()
        .flat_map(|pair| pair.foreign_keys.added.iter().map(|key| (pair.new, *key)));
    for (table, key) in added.chain(postponed.iter().copied()) {
        script.announce([describe::foreign_key(Verb::Add, table, key)]);
        script.alter(
            &table.id(),
            &format!("ADD {}", definitions::foreign_key(key, script.dialect)),
        );
    }
}

fn create_partitions(comparison: &Comparison<'_>, script: &mut Script) {
    for table in &comparison.new.tables {
        let known = comparison
            .old
            .table(&table.id())
            .map_or(&[][..], |old| &old.ddl.partitions);
        for partition in table
            .ddl
            .partitions
            .iter()
            .filter(|wanted| known.iter().all(|known| known.name != wanted.name))
        {
            let message = format!(
                "create partition {} of {}",
                quoted(&partition.name),
                table.label()
            );
            script.announce([Change::new(ChangeKind::CreateTable, table, message)]);
            for statement in &partition.statements {
                script.add(statement);
            }
        }
    }
}
