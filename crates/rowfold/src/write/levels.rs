//! Stores trees of drafts a level at a time: all parents, then the rows themselves, then all children.

use rowfold_core::model::{Hop, Relationship, SourceRef};
use rowfold_core::write::{Assigned, Draft, Drafter, Feature, OnDuplicate, TableFacts, WriteKind};
use rowfold_core::{bail, error};

use super::batch::Destination;
use super::hooks::{Hooks, hooks_of};
use super::writing::{Writing, row_maker, whole_rows};
use crate::{Result, Values};

/// What must come back from an insert, besides the keys that nested rows need.
#[derive(Clone, Copy)]
pub(super) enum Wanted<'a> {
    Nothing,
    /// The columns that a join from a child refers to.
    KeyOf(&'a Hop),
    Everything,
}

/// The nested rows beyond one join, each with the position of the row that held it.
struct RelatedRows<'s> {
    hop: &'s Hop,
    holders: Vec<usize>,
    rows: Vec<Draft<'s>>,
}

fn take_related_rows<'s>(rows: &mut [Draft<'s>], to_parents: bool) -> Vec<RelatedRows<'s>> {
    let mut levels: Vec<RelatedRows<'s>> = vec![];
    for (holder, row) in rows.iter_mut().enumerate() {
        for nest in row
            .nested
            .extract_if(.., |nest| nest.hop.to_parent == to_parents)
        {
            let at = levels
                .iter()
                .position(|level| std::ptr::eq(level.hop, nest.hop))
                .unwrap_or_else(|| {
                    levels.push(RelatedRows {
                        hop: nest.hop,
                        holders: vec![],
                        rows: vec![],
                    });
                    levels.len() - 1
                });
            levels[at].holders.extend(nest.rows.iter().map(|_| holder));
            levels[at].rows.extend(nest.rows);
        }
    }
    levels
}

impl Writing<'_, '_> {
    /// Inserts new rows and all that is nested in them, and returns how many of `rows` the database stored. What comes
    /// back is put into their drafts.
    pub fn insert(
        self,
        source: &SourceRef,
        rows: &mut [Draft<'_>],
        wanted: Wanted<'_>,
    ) -> Result<u64> {
        self.insert_with(source, rows, wanted, OnDuplicate::AsDeclared)
    }

    pub fn insert_with(
        self,
        source: &SourceRef,
        rows: &mut [Draft<'_>],
        wanted: Wanted<'_>,
        on_duplicate: OnDuplicate,
    ) -> Result<u64> {
        if rows.is_empty() {
            return Ok(0);
        }
        self.store_parents(source, rows)?;
        source.compute_defaults(rows, self.target.dialect)?;
        let hooks = hooks_of(source);
        if let Some(hooks) = hooks {
            for row in rows.iter_mut() {
                self.before_insert(source, hooks, row)?;
            }
        }

        let facts = self.facts_for(source, WriteKind::Insert)?;
        let into = Destination {
            source,
            facts: &facts,
            on_duplicate,
        };
        let wanted_back = if hooks.is_some() {
            Wanted::Everything
        } else {
            wanted
        };
        // The database may drop or hide a row, which matters only for one whose children need its key.
        let may_lose_rows = facts.may_alter(WriteKind::Insert) || facts.has(Feature::RowSecurity);
        let parts_by_children = may_lose_rows && matches!(wanted_back, Wanted::Nothing);
        let mut count = 0;
        for run in rows
            .chunk_by_mut(|a, b| !parts_by_children || a.nested.is_empty() == b.nested.is_empty())
        {
            let needed = needed_columns(source, &facts, run, wanted_back);
            count += self.insert_and_read_back(into, run, &needed)?;
        }

        let side_effects = self.side_effects();
        if let Some(hooks) = hooks {
            let stored = row_maker(source);
            for row in rows.iter() {
                hooks
                    .after_insert(&stored(row), self.tx)
                    .map_err(|error| row.blame(error))?;
            }
        }
        self.store_children(source, rows)?;
        // A child's trigger may have changed its parent, as one that keeps a count does.
        if matches!(wanted, Wanted::Everything) && self.side_effects() != side_effects {
            self.read_again(source, rows)?;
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
                "a hook of {} nests rows; create them in `after_insert`",
                source.name()
            );
        }
        row.columns = hooked.columns;
        self.check_complete(source, row)
    }

    /// Writes a nested to-one child to the child that the stored row has, if it has one, so that it gets no second.
    pub fn update_only_children(self, source: &SourceRef, draft: &mut Draft<'_>) -> Result<()> {
        let holder = row_maker(source)(draft);
        for nest in draft
            .nested
            .iter_mut()
            .filter(|nest| !nest.hop.many && !nest.hop.to_parent)
        {
            let is_it = |relationship: &&Relationship| std::ptr::eq(&relationship.hop, nest.hop);
            let Some(relationship) = source.relationships.values().find(is_it) else {
                continue;
            };
            let Some(child) = nest.rows.first_mut().filter(|child| !child.is_stored) else {
                continue;
            };
            let far = source.across(nest.hop);
            if let Some(mut stored) =
                whole_rows(holder.related_query(&relationship.name)?, &far).single(self.tx)?
            {
                self.apply(&far, child, &mut stored)?.required(&stored)?;
                nest.rows.clear();
            }
        }
        Ok(())
    }

    /// Finds or creates the nested parents, and points the rows to them.
    pub fn store_parents(self, source: &SourceRef, rows: &mut [Draft<'_>]) -> Result<()> {
        for RelatedRows {
            hop,
            holders,
            rows: parents,
        } in take_related_rows(rows, true)
        {
            let far = source.across(hop);
            for (holder, key) in holders.into_iter().zip(self.ensure(&far, hop, parents)?) {
                for ((near, _), value) in hop.on.iter().zip(key) {
                    let value = near
                        .fit(value, self.target.dialect)
                        .map_err(|error| rows[holder].blame(error))?;
                    rows[holder].columns[source.position(near)] = Assigned::Value(value);
                }
            }
        }
        Ok(())
    }

    /// Creates the nested children of stored rows. A child that is in the database is moved to its new parent.
    pub fn store_children(self, source: &SourceRef, rows: &mut [Draft<'_>]) -> Result<()> {
        for RelatedRows {
            hop,
            holders,
            rows: mut children,
        } in take_related_rows(rows, false)
        {
            let far = source.across(hop);
            let positions: Vec<_> = hop
                .on
                .iter()
                .map(|(near, own)| (source.position(near), far.position(own)))
                .collect();
            let mut moved = vec![];
            for (holder, child) in holders.into_iter().zip(&mut children) {
                let stored_key = child.is_stored.then(|| {
                    child.key(&far).map(|(key, values)| {
                        key.columns.iter().cloned().zip(values).collect::<Vec<_>>()
                    })
                });
                for ((near, own), (near_at, own_at)) in hop.on.iter().zip(&positions) {
                    let orphaned = || {
                        error!(
                            InvalidValue,
                            "{} is NULL, so no {} can belong to the row",
                            near.label(),
                            far.name()
                        )
                    };
                    let key = rows[holder].columns[*near_at]
                        .value()
                        .filter(|key| !key.is_null());
                    let key = key
                        .cloned()
                        .ok_or_else(orphaned)
                        .and_then(|key| own.fit(key, self.target.dialect));
                    child.columns[*own_at] =
                        Assigned::Value(key.map_err(|error| child.blame(error))?);
                }
                moved.extend(stored_key);
            }
            for (child, key) in children.extract_if(.., |child| child.is_stored).zip(moved) {
                let gone = || {
                    error!(
                        NotFound,
                        "a row of {} that is nested is gone, or lacks its key",
                        far.name()
                    )
                };
                let mut row = self
                    .current(&far, &key.ok_or_else(gone)?)?
                    .ok_or_else(gone)?;
                for (_, own) in &hop.on {
                    row.put(
                        own,
                        child.columns[far.position(own)]
                            .value()
                            .cloned()
                            .unwrap_or_default(),
                    );
                }
                self.update_row(&mut row)?.required(&row)?;
            }
            self.insert(&far, &mut children, Wanted::Nothing)?;
        }
        Ok(())
    }
}

/// The positions of the columns that must come back.
fn needed_columns(
    source: &SourceRef,
    facts: &TableFacts,
    rows: &[Draft<'_>],
    wanted: Wanted<'_>,
) -> Vec<usize> {
    let mut positions: Vec<usize> = match wanted {
        Wanted::Everything => return (0..source.columns.len()).collect(),
        Wanted::KeyOf(hop) => hop.on.iter().map(|(_, far)| source.position(far)).collect(),
        Wanted::Nothing => vec![],
    };
    let mut hops: Vec<&Hop> = rows
        .iter()
        .flat_map(|row| &row.nested)
        .map(|nest| nest.hop)
        .collect();
    hops.dedup_by(|a, b| std::ptr::eq(*a, *b));
    positions.extend(
        hops.into_iter()
            .flat_map(|hop| &hop.on)
            .map(|(near, _)| source.position(near)),
    );
    positions.sort_unstable();
    positions.dedup();
    // A trigger may replace a key that is given.
    if !facts.may_alter(WriteKind::Insert) {
        positions.retain(|at| rows.iter().any(|row| row.columns[*at].value().is_none()));
    }
    positions
}
