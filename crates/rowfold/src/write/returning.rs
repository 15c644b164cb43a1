//! An update or a delete that returns its rows.
//!
//! The rows are locked, and then written in one statement by their keys. RETURNING would be
//! shorter, but MySQL lacks it, and it does not show what a trigger does afterwards.

use rowfold_core::bail;
use rowfold_core::compile;
use rowfold_core::find::among;
use rowfold_core::model::{Query, SharedColumn, SourceRef};
use rowfold_core::write::{Assigned, Feature, Fields};

use super::atomicity::Atomicity;
use super::context::Context;
use super::drafts::{identity_columns, identity_values};
use super::receiver::Receiver;
use super::writing::{Writing, writing};
use crate::database::{Handle, boxed};
use crate::load::planned;
use crate::{Result, Row, Value};

/// Updates the rows of a query with `changes`, or without any deletes them.
pub(crate) async fn change_returning(
    handle: &mut Handle<'_>,
    query: &Query,
    changes: Option<Fields>,
    receiver: &mut dyn Receiver,
) -> Result<()> {
    let (outline, target) = planned(handle, &|target| compile::outline(query, target)).await?;
    let source = &outline.source;
    source.check_writable()?;
    let context = Context::new(target);
    let atomicity = Atomicity::for_search(handle, &context, source).await?;
    writing(handle, &context, atomicity, async |writing| {
        let rows = match changes {
            Some(fields) => boxed(|| writing.update_returning(query, source, fields)).await?,
            None => boxed(|| writing.delete_returning(query, source)).await?,
        };
        rows.iter().try_for_each(|row| receiver.receive(row))
    })
    .await
}

/// The keys of some rows.
struct Keys {
    columns: Vec<SharedColumn>,
    values: Vec<Vec<Value>>,
}

impl Keys {
    /// Returns `None` for no rows.
    fn of(rows: &[Row]) -> Result<Option<Self>> {
        let Some(first) = rows.first() else {
            return Ok(None);
        };
        Ok(Some(Self {
            columns: identity_columns(first)?,
            values: rows
                .iter()
                .map(|row| identity_values(row))
                .collect::<Result<_>>()?,
        }))
    }

    fn query(&self, source: &SourceRef) -> Query {
        let mut query = source.unscoped();
        query.search(among(&self.columns, self.values.iter().cloned()));
        query
    }

    /// Changes the keys as an update changes their rows.
    fn follow(&mut self, assignments: &[(SharedColumn, Assigned)]) -> Result<()> {
        for (column, assigned) in assignments {
            let Some(position) = self
                .columns
                .iter()
                .position(|own| own.name() == column.name())
            else {
                continue;
            };
            let Some(value) = assigned.value() else {
                bail!(
                    InvalidQuery,
                    "the key {} is set to an expression, so the rows would be lost\n\
                     help: use `update`",
                    column.label()
                );
            };
            for key in &mut self.values {
                key[position] = value.clone();
            }
        }
        Ok(())
    }

    fn check_count(&self, source: &SourceRef, written: u64) -> Result<()> {
        if written > self.values.len() as u64 {
            bail!(
                TooManyRows,
                "several rows of {} have the same key\nhelp: declare a key that is unique",
                source.name()
            );
        }
        Ok(())
    }
}

impl Writing<'_, '_> {
    async fn update_returning(
        self,
        query: &Query,
        source: &SourceRef,
        fields: Fields,
    ) -> Result<Vec<Row>> {
        if fields.is_empty_patch() {
            return self.locked_rows(query, source).await;
        }
        let assignments = self.assignments(source, query, fields).await?;
        let rows = self.locked_rows(query, source).await?;
        let Some(mut keys) = Keys::of(&rows)? else {
            return Ok(rows);
        };
        let picked = keys.query(source);
        keys.follow(&assignments)?;
        let count = self.update(source, &picked, assignments).await?;
        keys.check_count(source, count)?;

        let mut found = self
            .by_key(&self.newest(source), source, &keys.columns, &keys.values)
            .await?;
        let updated: Vec<Row> = keys
            .values
            .iter()
            .filter_map(|key| found.remove(key))
            .collect();
        let facts = self.facts(source).await?;
        // A row may have left the view, or what row security shows, and still be stored.
        if updated.len() < rows.len()
            && !facts.has(Feature::View)
            && !facts.has(Feature::RowSecurity)
        {
            bail!(
                Database,
                "a row of {} cannot be found after its update, which was undone\n\
                 help: check its triggers",
                source.name()
            );
        }
        Ok(updated)
    }

    async fn delete_returning(self, query: &Query, source: &SourceRef) -> Result<Vec<Row>> {
        let mut rows = self.locked_rows(query, source).await?;
        let Some(keys) = Keys::of(&rows)? else {
            return Ok(rows);
        };
        let count = self.delete(source, &keys.query(source)).await?;
        keys.check_count(source, count)?;

        if count < rows.len() as u64 || self.facts(source).await?.has(Feature::View) {
            let kept = self
                .by_key(&self.newest(source), source, &keys.columns, &keys.values)
                .await?;
            let mut keys = keys.values.iter();
            rows.retain(|_| keys.next().is_none_or(|key| !kept.contains_key(key)));
        }
        for row in &mut rows {
            row.in_storage = false;
        }
        Ok(rows)
    }
}
