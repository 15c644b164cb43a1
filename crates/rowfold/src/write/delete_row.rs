//! Deletes one stored row, with its hooks, its version and its cascades.

use foldhash::HashSet;
use rowfold_core::Name;
use rowfold_core::model::{Query, Relationship, SourceRef};
use rowfold_core::write::WriteKind;

use super::drafts::identity_values;
use super::effect::{Effect, check_one_row, is_plain_write, unchanged};
use super::hooks::hooks_of;
use super::writing::{Writing, whole_rows};
use crate::{Record, Result, Row, Value};

/// The rows that one deletion has reached, by source and key.
pub(super) type Reached = HashSet<(Name, Vec<Value>)>;

pub(super) fn cascades(source: &SourceRef) -> impl Iterator<Item = &Relationship> {
    source
        .relationships
        .values()
        .filter(|relationship| relationship.cascade_delete)
}

/// The rows that a row owns through a relationship, those that a default condition hides included.
pub(super) fn owned(record: &Record, relationship: &Relationship) -> Result<Query> {
    let mut query = record.related_query(&relationship.name)?;
    query.unscoped = true;
    Ok(query)
}

impl Writing<'_, '_> {
    /// Deletes a row after all that it cascades to. It keeps its own stack, since a chain of rows
    /// may be long.
    ///
    /// If the row is [`Effect::Declined`], the caller must undo the deletion of its children.
    pub async fn delete_row(self, mut row: Row, reached: &mut Reached) -> Result<Effect> {
        enum Step {
            DeleteChildren,
            DeleteItself,
        }
        row.expect_given_version()?;
        // The first row is deleted last, so the last effect is its own.
        let mut effect = Effect::Gone;
        let mut stack = vec![(row, Step::DeleteChildren)];
        while let Some((row, step)) = stack.pop() {
            let source = row.source()?.clone();
            if let Step::DeleteItself = step {
                effect = self.delete_childless(&row).await?;
                if effect == Effect::Declined && !stack.is_empty() {
                    // The row that owns it must not go without it.
                    effect.required(&row)?;
                }
                continue;
            }
            if !reached.insert((source.name().clone(), identity_values(row.as_stored())?)) {
                continue;
            }
            if let Some(hooks) = hooks_of(&source) {
                hooks.before_delete(&row, self.tx)?;
            }
            let stored = row.as_stored().clone();
            stack.push((row, Step::DeleteItself));
            for relationship in cascades(&source) {
                let far = source.across(&relationship.hop);
                let children = owned(&stored, relationship)?;
                if hooks_of(&far).is_none() && cascades(&far).next().is_none() {
                    self.delete(&far, &children).await?;
                    continue;
                }
                for child in self.all(&whole_rows(children, &far)).await? {
                    stack.push((child, Step::DeleteChildren));
                }
            }
        }
        Ok(effect)
    }

    async fn delete_childless(self, row: &Row) -> Result<Effect> {
        let source = row.source()?;
        let query = unchanged(row)?;
        let facts = self.facts(source).await?;
        let is_plain = is_plain_write(row, &facts, WriteKind::Delete)?;
        let mut before = None;
        if !is_plain {
            before = self.current_of(row).await?;
            if before.is_none() {
                return Ok(Effect::Gone);
            }
        }

        let count = self.delete(source, &query).await?;
        check_one_row(source, count)?;
        if count == 0 || facts.counts_by_returning(self.target.dialect) {
            if is_plain {
                return self.gone_or_stale(row).await;
            }
            match self.current(source, &row.as_stored().identity()?).await? {
                None => {}
                after if after == before => return Ok(Effect::Declined),
                Some(_) => return Ok(Effect::Replaced),
            }
        }
        if let Some(hooks) = hooks_of(source) {
            let mut deleted = row.clone();
            deleted.in_storage = false;
            hooks.after_delete(&deleted, self.tx)?;
        }
        Ok(Effect::Done)
    }
}
