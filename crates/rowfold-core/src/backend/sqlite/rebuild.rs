//! Rebuilds a table: a new one gets the rows, and then the old one's name, indexes and triggers.
//!
//! The `sqlite3` shell goes on after an error, and would drop a table whose rows were not copied. So
//! each step that must succeed leaves a row in a table of guards, and the last statement rolls all
//! back unless every row is there.

use super::Sqlite;
use crate::backend::alter::add_indexes_and_triggers;
use crate::backend::ddl::Ddl;
use crate::migrate::{Pair, Script, definitions, describe};
use crate::model::{ForeignKey, TableId};
use crate::sql::Dialect;
use crate::sql_text::mentions;
use crate::structure::Table;
use crate::{Result, bail};

const DIALECT: Dialect = Dialect::Sqlite;

const CREATE_GUARDS: &str = "CREATE TEMP TABLE rowfold_guards (passed, wanted, \
    CONSTRAINT \"each row must be copied, fit its unique indexes, and have its parent\" CHECK (passed = wanted))";

pub(super) fn rebuild(script: &mut Script, pair: &Pair<'_>) -> Result<()> {
    let table = pair.new;
    if let Some(obstacle) = table.surroundings.obstacle.as_ref().or(pair
        .old
        .surroundings
        .obstacle
        .as_ref())
    {
        bail!(
            Unsupported,
            "SQLite must rebuild table {} for this change, and it has {obstacle}\n\
             help: write this step by hand",
            table.label()
        );
    }
    let copy: TableId = (
        table.namespace.clone(),
        format!("rowfold_new_{}", &*table.name).into(),
    );
    let (old, new) = (
        DIALECT.quoted_table(&table.id()),
        DIALECT.quoted_table(&copy),
    );
    script.needs_keys_off = true;
    script.announce(describe::all(pair, DIALECT));

    let keys: Vec<&ForeignKey> = table.foreign_keys.iter().collect();
    script.add(definitions::create_table(&copy, table, &keys, DIALECT)?);
    copy_rows(script, pair, &new)?;
    guard(
        script,
        &format!("(SELECT COUNT(*) FROM {new}) = (SELECT COUNT(*) FROM {old})"),
    );
    if never_reuses_keys(pair.old) && never_reuses_keys(table) {
        let (old, new) = (Sqlite.string(&table.name), Sqlite.string(&copy.1));
        script.add(format!("DELETE FROM sqlite_sequence WHERE name = {new}"));
        script.add(format!(
            "UPDATE sqlite_sequence SET name = {new} WHERE name = {old}"
        ));
    }
    script.add(format!("DROP TABLE {old}"));
    // Otherwise SQLite would first check the views and triggers, which miss the table just now.
    script.add("PRAGMA legacy_alter_table = ON");
    script.alter(
        &copy,
        &format!("RENAME TO {}", DIALECT.quoted_name(&table.name)),
    );
    script.add("PRAGMA legacy_alter_table = OFF");

    add_indexes_and_triggers(script, table);
    for index in table
        .ddl
        .indexes
        .iter()
        .filter(|index| index.is_unique && !index.is_constraint)
    {
        let name = Sqlite.string(index.name.as_deref().unwrap_or_default());
        guard(
            script,
            &format!("EXISTS (SELECT 1 FROM sqlite_schema WHERE name = {name})"),
        );
    }
    for key in &pair.foreign_keys.added {
        script.last_guards.push(has_all_parents(table, key));
    }
    Ok(())
}

fn never_reuses_keys(table: &Table) -> bool {
    table
        .columns
        .iter()
        .any(|column| column.ddl().options.as_deref() == Some("AUTOINCREMENT"))
}

fn copy_rows(script: &mut Script, pair: &Pair<'_>, new: &str) -> Result<()> {
    let mut columns = vec![];
    let mut values = vec![];
    if keeps_row_ids(pair) {
        columns.push("rowid".into());
        values.push("rowid".into());
    }
    for column in pair.new.columns.iter().filter(|column| !column.generated) {
        let name = DIALECT.quoted_name(&column.sql_name);
        if pair.old.column(&column.sql_name).is_some() {
            values.push(name.clone());
        } else if let Some(value) = script.stand_in(column) {
            values.push(Sqlite.default_value(column, &value)?);
        } else {
            continue;
        }
        columns.push(name);
    }
    if !columns.is_empty() {
        let old = DIALECT.quoted_table(&pair.new.id());
        script.add(format!(
            "INSERT INTO {new} ({})\n  SELECT {} FROM {old}",
            columns.join(", "),
            values.join(", ")
        ));
    }
    Ok(())
}

/// A full-text index may know the rows by their ids. A numbered column is that id itself.
fn keeps_row_ids(pair: &Pair<'_>) -> bool {
    let has_them = |table: &Table| {
        let is_without = table
            .ddl
            .options
            .as_deref()
            .is_some_and(|sql| mentions(sql, "WITHOUT", DIALECT));
        !is_without
            && table
                .columns
                .iter()
                .all(|column| !column.sql_name.eq_ignore_ascii_case("rowid"))
    };
    let key_is_row_id =
        matches!(&pair.new.primary_key[..], [only] if is_spelled_integer(pair.new, only));
    has_them(pair.old) && has_them(pair.new) && !key_is_row_id
}

fn is_spelled_integer(table: &Table, name: &str) -> bool {
    let exact = table
        .column(name)
        .and_then(|column| column.ddl().exact_type.as_deref());
    exact.is_some_and(|ty| ty.eq_ignore_ascii_case("INTEGER"))
}

fn has_all_parents(table: &Table, key: &ForeignKey) -> String {
    let mut is_given = vec![];
    let mut matches = vec![];
    for (own, far) in &key.on {
        let (own, far) = (DIALECT.quoted_name(own), DIALECT.quoted_name(far));
        is_given.push(format!("child.{own} IS NOT NULL"));
        matches.push(format!("parent.{far} = child.{own}"));
    }
    format!(
        "NOT EXISTS (SELECT 1 FROM {} AS child WHERE {}\n  AND NOT EXISTS (SELECT 1 FROM {} AS parent WHERE {}))",
        DIALECT.quoted_table(&table.id()),
        is_given.join(" AND "),
        DIALECT.quoted_table(&key.parent),
        matches.join(" AND ")
    )
}

fn guard(script: &mut Script, condition: &str) {
    if script.guards == 0 {
        script.add(CREATE_GUARDS);
    }
    script.guards += 1;
    script.add(format!(
        "INSERT INTO rowfold_guards (passed) SELECT 1 WHERE {condition}"
    ));
}

pub(super) fn enforce_guards(script: &mut Script) {
    for condition in std::mem::take(&mut script.last_guards) {
        guard(script, &condition);
    }
    if script.guards > 0 {
        script.add(format!(
            "INSERT OR ROLLBACK INTO rowfold_guards SELECT COUNT(*), {} FROM rowfold_guards",
            script.guards
        ));
        script.add("DROP TABLE IF EXISTS temp.rowfold_guards");
    }
}
