//! Says each difference as a [`Change`].

use super::widening::keeps_all_values;
use super::{Altered, Change, ChangeKind, Pair};
use crate::model::{ColumnDef, Constraint, ForeignKey, IndexDef};
use crate::sql::Dialect;
use crate::structure::{Table, constraint_name, index_name, label, spelled_type};
use crate::{quoted, quoted_list};

/// Whether something comes or goes.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Verb {
    Add,
    Drop,
}

fn change(verb: Verb, [add, drop]: [ChangeKind; 2], table: &Table, what: &str) -> Change {
    match verb {
        Verb::Add => Change::new(add, table, format!("add {what} to {}", table.label())),
        Verb::Drop => Change::new(drop, table, format!("drop {what} from {}", table.label())),
    }
}

pub(crate) fn index(verb: Verb, table: &Table, index: &IndexDef) -> Change {
    let kind = if index.is_unique {
        "unique index"
    } else {
        "index"
    };
    let what = format!("{kind} {}", index_name(&table.name, index));
    change(
        verb,
        [ChangeKind::AddIndex, ChangeKind::DropIndex],
        table,
        &what,
    )
}

pub(crate) fn constraint(verb: Verb, table: &Table, constraint: &Constraint) -> Change {
    let what = format!("check {}", constraint_name(&table.name, constraint));
    change(
        verb,
        [ChangeKind::AddCheck, ChangeKind::DropCheck],
        table,
        &what,
    )
}

pub(crate) fn foreign_key(verb: Verb, table: &Table, key: &ForeignKey) -> Change {
    let what = format!(
        "the foreign key on {}, which refers to {},",
        quoted_list(key.columns()),
        label(&key.parent)
    );
    change(
        verb,
        [ChangeKind::AddForeignKey, ChangeKind::DropForeignKey],
        table,
        &what,
    )
}

pub(crate) fn column(verb: Verb, table: &Table, column: &ColumnDef) -> Change {
    let what = format!("column {}", column.sql_name);
    let change = change(
        verb,
        [ChangeKind::AddColumn, ChangeKind::DropColumn],
        table,
        &what,
    )
    .of_column(&column.sql_name);
    if verb == Verb::Drop && !column.generated {
        change.losing_data()
    } else {
        change
    }
}

/// A generated column that becomes a plain one starts empty.
pub(crate) fn dropped_column(pair: &Pair<'_>, dropped: &ColumnDef) -> Change {
    let change = column(Verb::Drop, pair.new, dropped);
    let becomes_plain = pair
        .new
        .column(&dropped.sql_name)
        .is_some_and(|new| !new.generated);
    if becomes_plain {
        change.losing_data()
    } else {
        change
    }
}

pub(crate) fn primary_key(pair: &Pair<'_>) -> Option<Change> {
    let table = pair.new;
    let message = match &table.primary_key[..] {
        [] => format!("drop the primary key of {}", table.label()),
        columns => format!(
            "make {} the primary key of {}",
            quoted_list(columns),
            table.label()
        ),
    };
    pair.has_new_primary_key()
        .then(|| Change::new(ChangeKind::ChangePrimaryKey, table, message))
}

pub(crate) fn altered(table: &Table, altered: &Altered<'_>, dialect: Dialect) -> Vec<Change> {
    let Altered {
        old,
        new,
        is_retyped,
    } = *altered;
    let place = format!("column {} of {}", new.sql_name, table.label());
    let change = |kind, message| Change::new(kind, table, message).of_column(&new.sql_name);

    let mut changes = vec![];
    if is_retyped || old.ty.labels() != new.ty.labels() {
        let message = format!(
            "change {place} from {} to {}",
            shown_type(old, dialect),
            shown_type(new, dialect)
        );
        let retyping = change(ChangeKind::ChangeType, message);
        changes.push(if keeps_all_values(old, new, dialect) {
            retyping
        } else {
            retyping.losing_data()
        });
    }
    let mut add = |message: String| changes.push(change(ChangeKind::ChangeColumn, message));
    match (old.nullable, new.nullable) {
        (false, true) => add(format!("let {place} be NULL")),
        (true, false) => add(format!("make {place} NOT NULL")),
        _ => {}
    }
    if altered.changes_default() {
        add(format!("change the default of {place}"));
    }
    if altered.changes_collation() {
        add(format!("change the collation of {place}"));
    }
    if altered.changes_options() {
        add(format!("change the numbering or the options of {place}"));
    }
    changes
}

fn shown_type(column: &ColumnDef, dialect: Dialect) -> String {
    match column.ty.labels() {
        Some(labels) => format!("an enum of {}", quoted_list(labels)),
        None => quoted(&spelled_type(column, dialect).unwrap_or_else(|_| column.ty.to_string())),
    }
}

/// The changes to a table's plain columns and its primary key, and the generated columns that it gains.
pub(crate) fn columns(pair: &Pair<'_>, dialect: Dialect) -> Vec<Change> {
    let dropped = pair
        .columns
        .dropped
        .iter()
        .filter(|column| !column.generated);
    let mut changes: Vec<Change> = dropped.map(|column| dropped_column(pair, column)).collect();
    changes.extend(
        pair.columns
            .added
            .iter()
            .map(|added| column(Verb::Add, pair.new, added)),
    );
    changes.extend(
        pair.altered
            .iter()
            .flat_map(|column| altered(pair.new, column, dialect)),
    );
    changes.extend(primary_key(pair));
    changes
}

/// All changes to a table but the renames.
pub(crate) fn all(pair: &Pair<'_>, dialect: Dialect) -> Vec<Change> {
    let table = pair.new;
    let generated = pair
        .columns
        .dropped
        .iter()
        .filter(|column| column.generated);
    let mut changes: Vec<Change> = generated
        .map(|column| dropped_column(pair, column))
        .collect();
    changes.extend(columns(pair, dialect));
    for (verb, indexes, constraints, keys) in [
        (
            Verb::Drop,
            &pair.indexes.dropped,
            &pair.constraints.dropped,
            &pair.foreign_keys.dropped,
        ),
        (
            Verb::Add,
            &pair.indexes.added,
            &pair.constraints.added,
            &pair.foreign_keys.added,
        ),
    ] {
        changes.extend(indexes.iter().map(|def| index(verb, table, def)));
        changes.extend(constraints.iter().map(|def| constraint(verb, table, def)));
        changes.extend(keys.iter().map(|key| foreign_key(verb, table, key)));
    }
    changes
}
