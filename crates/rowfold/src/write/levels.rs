//! Stores trees of drafts a level at a time: all parents, then the rows themselves, then all
//! children.

use rowfold_core::model::{Hop, Relationship, SourceRef};
use rowfold_core::write::{Draft, Drafter, OnDuplicate, WriteKind};
use rowfold_core::{bail, error};

use super::batch::Destination;
use super::drafts::{row_maker, value_at};
use super::hooks::{Hooks, hooks_of};
use super::nested::{
    Moved, Side, Wanted, drop_repeated_links, needed_columns, point_to_parent, runs, take_levels,
};
use super::writing::{Writing, whole_rows};
use crate::database::boxed;
use crate::{Result, Values};

impl Writing<'_, '_> {
    /// Inserts new rows and all that is nested in them, and returns how many of `rows` the database
    /// stored. What comes back is put into their drafts.
    pub async fn insert(
        self,
        source: &SourceRef,
        rows: &mut [Draft<'_>],
        wanted: Wanted<'_>,
    ) -> Result<u64> {
        self.insert_with(source, rows, wanted, OnDuplicate::AsDeclared)
            .await
    }

    pub async fn insert_with(
        self,
        source: &SourceRef,
        rows: &mut [Draft<'_>],
        wanted: Wanted<'_>,
        on_duplicate: OnDuplicate,
    ) -> Result<u64> {
        if rows.is_empty() {
            return Ok(0);
        }
        boxed(|| self.insert_trees(source, rows, wanted, on_duplicate)).await
    }

    async fn insert_trees(
        self,
        source: &SourceRef,
        rows: &mut [Draft<'_>],
        wanted: Wanted<'_>,
        on_duplicate: OnDuplicate,
    ) -> Result<u64> {
        self.store_parents(source, rows).await?;
        let count = boxed(|| self.insert_level(source, rows, wanted, on_duplicate)).await?;
        let side_effects = self.context.side_effects();
        self.after_insert(source, rows)?;
        self.store_children(source, rows).await?;
        // A child's trigger may have changed its parent, as one that keeps a count does.
        if matches!(wanted, Wanted::Everything) && self.context.side_effects() != side_effects {
            boxed(|| self.read_again(source, rows)).await?;
        }
        Ok(count)
    }

    /// Inserts the rows themselves, whose parents are stored.
    async fn insert_level(
        self,
        source: &SourceRef,
        rows: &mut [Draft<'_>],
        mut wanted: Wanted<'_>,
        on_duplicate: OnDuplicate,
    ) -> Result<u64> {
        source.compute_defaults(rows, self.target.dialect)?;
        if let Some(hooks) = hooks_of(source) {
            for row in rows.iter_mut() {
                self.before_insert(source, hooks, row)?;
                self.check_complete(source, row).await?;
            }
            wanted = Wanted::Everything;
        }
        let facts = self.facts_for(source, WriteKind::Insert).await?;
        let into = Destination {
            source,
            facts: &facts,
            on_duplicate,
        };
        let mut count = 0;
        for run in runs(rows, &facts, wanted) {
            let needed = needed_columns(source, &facts, run, wanted);
            count += self.insert_and_read_back(into, run, &needed).await?;
        }
        Ok(count)
    }

    fn before_insert(
        self,
        source: &SourceRef,
        hooks: &dyn Hooks,
        row: &mut Draft<'_>,
    ) -> Result<()> {
        let mut values = Values::of(row.take_fields(source));
        hooks
            .before_insert(&mut values, self.tx)
            .map_err(|error| row.blame(error))?;
        let hooked =
            Drafter::new(source, self.target).draft(source, values.fields, &[], row.position)?;
        if !hooked.nested.is_empty() {
            bail!(
                InvalidQuery,
                "a hook of {} nests rows\nhelp: create them in `after_insert`",
                source.name()
            );
        }
        row.columns = hooked.columns;
        Ok(())
    }

    fn after_insert(self, source: &SourceRef, rows: &[Draft<'_>]) -> Result<()> {
        let Some(hooks) = hooks_of(source) else {
            return Ok(());
        };
        let stored = row_maker(source);
        for row in rows {
            hooks
                .after_insert(&stored(row), self.tx)
                .map_err(|error| row.blame(error))?;
        }
        Ok(())
    }

    /// Finds or creates the nested parents, and points the rows to them.
    pub async fn store_parents(self, source: &SourceRef, rows: &mut [Draft<'_>]) -> Result<()> {
        for level in take_levels(rows, Side::Parents) {
            let far = source.across(level.hop);
            let keys = boxed(|| self.ensure(&far, level.hop, level.rows)).await?;
            for (holder, key) in level.holders.into_iter().zip(keys) {
                point_to_parent(
                    source,
                    &mut rows[holder],
                    level.hop,
                    key,
                    self.target.dialect,
                )?;
            }
        }
        Ok(())
    }

    /// Creates the nested children of stored rows. A child that is in the database is moved to its
    /// new parent.
    pub async fn store_children(self, source: &SourceRef, rows: &mut [Draft<'_>]) -> Result<()> {
        for mut level in take_levels(rows, Side::Children) {
            let far = source.across(level.hop);
            for child in level.point_to_holders(source, &far, rows, self.target.dialect)? {
                boxed(|| self.move_child(&far, level.hop, &child)).await?;
            }
            if level.onward.is_some() {
                self.store_parents(&far, &mut level.rows).await?;
                drop_repeated_links(&mut level.rows);
            }
            self.insert(&far, &mut level.rows, Wanted::Nothing).await?;
        }
        Ok(())
    }

    async fn move_child(self, source: &SourceRef, hop: &Hop, child: &Moved<'_>) -> Result<()> {
        let gone = || {
            error!(
                NotFound,
                "a row of {} that is nested is gone, or lacks its key",
                source.name()
            )
        };
        let key = child.key.as_ref().ok_or_else(gone)?;
        let mut row = self.current(source, key).await?.ok_or_else(gone)?;
        for (_, own) in &hop.on {
            row.put(own, value_at(&child.draft, source.position(own)));
        }
        self.update_row(&mut row).await?.required(&row)
    }

    /// Writes a nested to-one child to the child that the stored row has, if it has one, so that it
    /// gets no second.
    pub async fn update_only_children(
        self,
        source: &SourceRef,
        draft: &mut Draft<'_>,
    ) -> Result<()> {
        let holder = row_maker(source)(draft);
        for nest in &mut draft.nested {
            if nest.hop.many || nest.hop.to_parent {
                continue;
            }
            let is_it = |relationship: &&Relationship| std::ptr::eq(&relationship.hop, nest.hop);
            let Some(relationship) = source.relationships.values().find(is_it) else {
                continue;
            };
            let Some(child) = nest.rows.first_mut().filter(|child| !child.is_stored) else {
                continue;
            };
            let far = source.across(nest.hop);
            let related = whole_rows(holder.related_query(&relationship.name)?, &far);
            if let Some(mut stored) = self.single(&related).await? {
                let effect = boxed(|| self.apply(&far, child, &mut stored)).await?;
                effect.required(&stored)?;
                nest.rows.clear();
            }
        }
        Ok(())
    }
}
