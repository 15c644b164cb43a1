//! Updates one stored row, with its hooks and its version.

use rowfold_core::bail;
use rowfold_core::model::{Query, Relationship, SharedColumn, SourceRef};
use rowfold_core::write::{Assigned, Draft, Feature, Fields, TableFacts, WriteKind};

use super::drafts::adopt;
use super::effect::{Effect, check_one_row, is_plain_write, shown_key, unchanged};
use super::hooks::hooks_of;
use super::values::fields_of;
use super::writing::Writing;
use crate::database::boxed;
use crate::{Dialect, Record, Result, Row, Value};

/// Whether the row may hold something else after its update than it was given.
pub(super) fn needs_reading_back(row: &Row, facts: &TableFacts, dialect: Dialect) -> Result<bool> {
    let is_computed = !row.computed().is_empty()
        || row
            .source()?
            .column_list
            .iter()
            .any(|column| column.is_generated());
    let may_differ = |(column, _): &(SharedColumn, Value)| !facts.keeps_values(column, dialect);
    let mut stamps = row
        .source()?
        .column_list
        .iter()
        .filter(|column| column.is_updated_at());
    let rounds_stamp = stamps.any(|column| !facts.keeps_values(column, dialect));
    Ok(is_computed
        || rounds_stamp
        || facts.may_alter(WriteKind::Update)
        || row.changed_values().iter().any(may_differ))
}

fn columns_of(row: &Record) -> Vec<(SharedColumn, Value)> {
    row.columns()
        .map(|(column, value)| (column.clone(), value.clone()))
        .collect()
}

/// The row as a plain table holds it after these assignments.
fn after_update(row: &Row, assignments: &[(SharedColumn, Assigned)]) -> Result<Record> {
    let key = row.as_stored().identity()?;
    let mut after = Record::clone(row);
    for (column, assigned) in assignments {
        match assigned.value() {
            Some(value) => after.put(column, value.clone()),
            None if key.iter().any(|(own, _)| own.name() == column.name()) => {
                let label = column.label();
                bail!(
                    InvalidQuery,
                    "the key {label} is set to an expression, so the row would be lost\n\
                     help: give a value"
                )
            }
            None => {}
        }
    }
    if let Some(version) = &row.source()?.version
        && assignments
            .iter()
            .all(|(column, _)| column.name() != version.name())
    {
        let raised = after
            .column(version)?
            .as_i64()
            .map(|number| number.saturating_add(1));
        after.put(version, raised.into());
    }
    Ok(after)
}

/// The columns that were assigned, with their values.
pub(super) fn changed_fields(row: &Row) -> Fields {
    let changed = row.changed_values();
    fields_of(changed.iter().map(|(column, value)| (column, value)))
}

/// Drops what was prefetched through a column that has changed.
fn forget_related(row: &mut Row, source: &SourceRef, changed: &[SharedColumn]) {
    let is_changed =
        |column: &SharedColumn| changed.iter().any(|other| other.name() == column.name());
    let is_outdated = |relationship: &Relationship| {
        // A condition may read any column.
        let hop = relationship.first_hop();
        relationship.own_row.is_some() || hop.on.iter().any(|(near, _)| is_changed(near))
    };
    row.loaded.retain(|loaded| {
        !source
            .relationships
            .get(&loaded.name)
            .is_some_and(is_outdated)
    });
}

impl Writing<'_, '_> {
    pub async fn update_row(self, row: &mut Row) -> Result<Effect> {
        let source = row.source()?.clone();
        let gives_version = row.expect_given_version()?;
        let query = unchanged(row)?;
        let hooks = hooks_of(&source);
        if let Some(hooks) = hooks
            && row.is_dirty()
        {
            hooks.before_update(row, self.tx)?;
        }
        if !row.is_dirty() {
            let is_gone = gives_version && self.current_of(row).await?.is_none();
            return Ok(if is_gone { Effect::Gone } else { Effect::Done });
        }
        let effect = self.write_changes(&source, &query, row).await?;
        if let Some(hooks) = hooks
            && effect == Effect::Done
        {
            hooks.after_update(row, self.tx)?;
        }
        Ok(effect)
    }

    /// Sends a row's changes. If that is done, the row holds what the database does.
    async fn write_changes(
        self,
        source: &SourceRef,
        query: &Query,
        row: &mut Row,
    ) -> Result<Effect> {
        let mut fields = changed_fields(row);
        for (name, expr) in row.computed() {
            fields.entries.push((name.clone(), expr.clone().into()));
        }
        let assignments = self.assignments(source, query, fields).await?;
        let changed: Vec<SharedColumn> = assignments
            .iter()
            .map(|(column, _)| column.clone())
            .collect();
        let expected = after_update(row, &assignments)?;
        let facts = self.facts(source).await?;

        // SQLite counts the rows that a view's trigger is given, whatever it does with them.
        let mut before = None;
        if facts.counts_by_returning(self.target.dialect) {
            before = self.current_of(row).await?;
        }
        let count = self.update(source, query, assignments).await?;
        check_one_row(source, count)?;
        let is_as_before =
            before.is_some() && self.current(source, &row.as_stored().identity()?).await? == before;
        let stored = if count == 0 || (is_as_before && row.computed().is_empty()) {
            if is_plain_write(row, &facts, WriteKind::Update)? {
                return self.gone_or_stale(row).await;
            }
            let Some(current) = self.current_of(row).await? else {
                return Ok(Effect::Gone);
            };
            // A trigger may skip an update that changes nothing.
            let is_as_wanted =
                |column: &SharedColumn| current.column(column).ok() == expected.column(column).ok();
            if !row.computed().is_empty() || !changed.iter().all(is_as_wanted) {
                return Ok(Effect::Declined);
            }
            current.into_inner()
        } else if needs_reading_back(row, &facts, self.target.dialect)? {
            self.read_updated(row, expected, &facts).await?
        } else {
            expected
        };
        row.mark_stored(columns_of(&stored));
        forget_related(row, source, &changed);
        Ok(Effect::Done)
    }

    async fn read_updated(self, row: &Row, expected: Record, facts: &TableFacts) -> Result<Record> {
        let source = row.source()?;
        // A trigger may have kept the old key.
        for key in [expected.identity()?, row.as_stored().identity()?] {
            if let Some(current) = self.current(source, &key).await? {
                return Ok(current.into_inner());
            }
        }
        // The row may have left the view, or what row security shows, and still be stored.
        if facts.has(Feature::View) || facts.has(Feature::RowSecurity) {
            return Ok(expected);
        }
        let key = shown_key(row)?;
        bail!(
            Database,
            "row {key} of {} cannot be found after its update, which was undone\n\
             help: check its triggers",
            source.name()
        )
    }

    /// Writes a draft to a stored row, with the rows that are nested in it.
    pub async fn apply(
        self,
        source: &SourceRef,
        draft: &mut Draft<'_>,
        row: &mut Row,
    ) -> Result<Effect> {
        self.store_parents(source, std::slice::from_mut(draft))
            .await?;
        let given = std::mem::take(&mut draft.columns);
        for (column, assigned) in source.column_list.iter().zip(given) {
            match assigned {
                Assigned::Value(value) => row.put(column, value),
                Assigned::Expr(expr) => row.compute(column.name().into(), *expr),
                Assigned::Absent | Assigned::ByRow(_) => {}
            }
        }
        let effect = boxed(|| self.update_row(row)).await?;
        if effect != Effect::Done {
            return Ok(effect);
        }
        adopt(draft, row);
        let side_effects = self.context.side_effects();
        self.update_only_children(source, draft).await?;
        self.store_children(source, std::slice::from_mut(draft))
            .await?;
        if self.context.side_effects() != side_effects
            && let Some(current) = self.current(source, &row.identity()?).await?
        {
            row.mark_stored(columns_of(&current));
        }
        Ok(Effect::Done)
    }
}
