//! What a person should know before a migration runs.

use super::views::{Views, reads};
use super::{Comparison, Pair};
use crate::Name;
use crate::model::same_set;
use crate::sql::Dialect;
use crate::sql_text::mentions;
use crate::structure::Table;

/// Each drop that comes with something new of the same kind.
pub(super) fn likely_renames(comparison: &Comparison<'_>) -> Vec<String> {
    let mut hints = vec![];
    let names = |table: &Table| -> Vec<Name> {
        table
            .columns
            .iter()
            .map(|column| column.sql_name.clone())
            .collect()
    };
    for old in &comparison.dropped {
        let is_only_pair = comparison.dropped.len() == 1 && comparison.created.len() == 1;
        let is_alike = |new: &&&Table| {
            let shared = names(old)
                .iter()
                .filter(|name| new.column(name).is_some())
                .count();
            same_set(&names(old), &names(new)) || (is_only_pair && 2 * shared > old.columns.len())
        };
        if let Some(new) = comparison
            .created
            .iter()
            .find(is_alike)
            .filter(|new| new.id() != old.id())
        {
            hints.push(format!(
                "if table {} is {} under a new name, give it `renamed_from` to keep its rows",
                new.label(),
                old.label()
            ));
        }
    }

    for pair in &comparison.pairs {
        let mut added = pair.columns.added.clone();
        added.retain(|new| !new.generated && !pair.is_made_anew(&new.sql_name));
        for old in pair.columns.dropped.iter().filter(|old| !old.generated) {
            let likeness =
                |at: &usize| (1000.0 * strsim::jaro(&old.sql_name, &added[*at].sql_name)) as u32;
            let of_its_kind =
                (0..added.len()).filter(|at| added[*at].ty.family() == old.ty.family());
            if let Some(at) = of_its_kind.max_by_key(likeness) {
                hints.push(format!(
                    "if column {} of {} is {} under a new name, give it `renamed_from` to keep its values",
                    added.remove(at).sql_name,
                    pair.new.label(),
                    old.sql_name
                ));
            }
        }
    }
    hints
}

pub(super) fn risks(
    comparison: &Comparison<'_>,
    views: &Views<'_>,
    dialect: Dialect,
) -> Vec<String> {
    let mut hints = vec![];
    for pair in &comparison.pairs {
        let table = pair.new.label();
        for column in pair
            .columns
            .added
            .iter()
            .filter(|column| column.needs_value())
        {
            hints.push(format!(
                "adding column {} fails if {table} has rows; give it a default, or let it be NULL",
                column.sql_name
            ));
        }
        for column in pair
            .altered
            .iter()
            .filter(|column| column.old.nullable && !column.new.nullable)
        {
            hints.push(format!("making column {} of {table} NOT NULL fails while a row holds NULL; update those first", column.new.sql_name));
        }
        hints.extend(stale_readers(pair, comparison, dialect));
    }

    for view in comparison.new.tables.iter().filter(|table| table.is_view) {
        for table in comparison
            .dropped
            .iter()
            .filter(|table| comparison.new.table(&table.id()).is_none())
        {
            if reads(view, &table.name, dialect) {
                hints.push(format!(
                    "view {} names table {}, which is dropped; change the view too",
                    view.label(),
                    table.label()
                ));
            }
        }
        if dialect.backend().table_rules().views_hold_columns
            && views.dropped.iter().any(|old| old.id() == view.id())
        {
            hints.push(format!(
                "view {} is created again, without its grants, comments and triggers",
                view.label()
            ));
        }
    }
    hints
}

/// The views and triggers that may read a name which will be gone.
fn stale_readers(pair: &Pair<'_>, comparison: &Comparison<'_>, dialect: Dialect) -> Vec<String> {
    let dropped: Vec<Name> = pair
        .columns
        .dropped
        .iter()
        .map(|column| column.sql_name.clone())
        .filter(|name| pair.new.column(name).is_none())
        .collect();
    let mut gone = dropped.clone();
    gone.extend(
        pair.rename
            .iter()
            .flat_map(|rename| &rename.columns)
            .map(|(old, _)| old.clone()),
    );
    if pair.old_id != pair.new.id() {
        gone.push(pair.old_id.1.clone());
    }

    let mut hints = vec![];
    for view in comparison.new.tables.iter().filter(|table| table.is_view) {
        if let Some(name) = gone
            .iter()
            .find(|name| reads(view, &pair.old_id.1, dialect) && reads(view, name, dialect))
        {
            hints.push(format!(
                "view {} names {name}, which is dropped or renamed; change the view's SQL too",
                view.label()
            ));
        }
    }
    for name in dropped {
        if pair
            .new
            .surroundings
            .triggers
            .iter()
            .any(|trigger| mentions(trigger, &name, dialect))
        {
            hints.push(format!(
                "a trigger of {} names {name}, which is dropped; change the trigger too",
                pair.new.label()
            ));
        }
    }
    hints
}
