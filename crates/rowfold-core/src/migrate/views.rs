//! Drops the views that change or stand in the way, and creates them again.

use super::steps::require;
use super::{Change, ChangeKind, Comparison, Script};
use crate::model::ComputedTable;
use crate::sql::Dialect;
use crate::sql_text::mentions;
use crate::structure::Table;

pub(super) struct Views<'a> {
    /// Each comes after the views that it reads.
    pub dropped: Vec<&'a Table>,
    created: Vec<&'a Table>,
}

pub(super) fn reads(view: &Table, name: &str, dialect: Dialect) -> bool {
    let computed = view.ddl.computed.as_ref();
    computed.is_some_and(|computed| mentions(computed.sql(), name, dialect))
}

impl<'a> Views<'a> {
    pub fn of(comparison: &Comparison<'a>, dialect: Dialect) -> Self {
        let holds_columns = dialect.backend().table_rules().views_hold_columns;
        let mut dropped: Vec<&Table> = vec![];
        for view in in_order(&comparison.old.tables, dialect) {
            let wanted = comparison
                .new
                .table(&view.id())
                .filter(|wanted| wanted.is_view);
            let stays = wanted.is_some_and(|wanted| {
                (
                    &wanted.ddl.computed,
                    &wanted.ddl.options,
                    &wanted.ddl.indexes,
                ) == (&view.ddl.computed, &view.ddl.options, &view.ddl.indexes)
            });
            let is_in_the_way = reads_changed_column(view, comparison, dialect)
                || dropped
                    .iter()
                    .any(|other| reads(view, &other.name, dialect));
            if !stays || (holds_columns && is_in_the_way) {
                dropped.push(view);
            }
        }

        let mut created = in_order(&comparison.new.tables, dialect);
        created.retain(|view| {
            let is_there = comparison
                .old
                .table(&view.id())
                .is_some_and(|old| old.is_view);
            view.ddl.computed.is_some()
                && (!is_there || dropped.iter().any(|old| old.id() == view.id()))
        });
        Self { dropped, created }
    }

    pub fn drop(&self, script: &mut Script) {
        for view in self.dropped.iter().rev() {
            script.announce([Change::new(
                ChangeKind::DropView,
                view,
                format!("drop view {}", view.label()),
            )]);
            script.add(drop_statement(view, script.dialect));
        }
    }

    pub fn create(&self, comparison: &Comparison<'_>, script: &mut Script) {
        let backend = script.dialect.backend();
        for view in &self.created {
            let Some(computed) = &view.ddl.computed else {
                continue;
            };
            script.announce([Change::new(
                ChangeKind::CreateView,
                view,
                format!("create view {}", view.label()),
            )]);
            require(view, comparison, script);
            let start = backend.create_view(
                kind(view),
                &script.dialect.quoted_table(&view.id()),
                view.ddl.options.as_deref(),
            );
            script.add(format!("{start} AS\n{}", computed.sql()));
            script.undone_by(drop_statement(view, script.dialect));
            for index in &view.ddl.indexes {
                backend.add_index(script, view, index);
            }
            for trigger in &view.surroundings.triggers {
                script.add(trigger);
            }
        }
    }
}

fn kind(view: &Table) -> &'static str {
    match view.ddl.computed {
        Some(ComputedTable::Materialized(_)) => "MATERIALIZED VIEW",
        _ => "VIEW",
    }
}

fn drop_statement(view: &Table, dialect: Dialect) -> String {
    format!("DROP {} {}", kind(view), dialect.quoted_table(&view.id()))
}

fn reads_changed_column(view: &Table, comparison: &Comparison<'_>, dialect: Dialect) -> bool {
    comparison.pairs.iter().any(|pair| {
        let converted = pair
            .altered
            .iter()
            .filter(|column| column.is_retyped || column.changes_collation());
        let mut changed = converted
            .map(|column| column.old)
            .chain(pair.columns.dropped.iter().copied())
            .peekable();
        // A view may count on a primary key for what it groups by.
        let counts_on_key = pair.has_new_primary_key() && reads(view, "GROUP", dialect);
        (changed.peek().is_some() || counts_on_key)
            && reads(view, &pair.old_id.1, dialect)
            && (counts_on_key || changed.any(|column| reads(view, &pair.old_name(column), dialect)))
    })
}

/// The views among some tables, each after those that it names.
fn in_order(tables: &[Table], dialect: Dialect) -> Vec<&Table> {
    let views: Vec<&Table> = tables.iter().filter(|table| table.is_view).collect();
    let mut waiting: Vec<(usize, Vec<usize>)> = vec![];
    for (at, view) in views.iter().enumerate() {
        let sql = view
            .ddl
            .computed
            .as_ref()
            .map_or("", ComputedTable::sql)
            .to_lowercase();
        // The plain search spares most views the slower one.
        let is_read = |other: &Table| {
            sql.contains(&other.name.to_lowercase()) && reads(view, &other.name, dialect)
        };
        waiting.push((
            at,
            (0..views.len())
                .filter(|other| *other != at && is_read(views[*other]))
                .collect(),
        ));
    }
    let mut ordered = vec![];
    while !waiting.is_empty() {
        let ready = waiting
            .iter()
            .position(|(_, read)| waiting.iter().all(|(other, _)| !read.contains(other)));
        let (at, _) = waiting.remove(ready.unwrap_or(0));
        ordered.push(views[at]);
    }
    ordered
}
