//! The decisions of a nested write, which send nothing: which rows make a level, what must come
//! back for it, and how keys pass between levels.

use foldhash::HashSet;
use rowfold_core::error;
use rowfold_core::model::{Hop, SharedColumn, SourceRef};
use rowfold_core::write::{Assigned, Draft, Feature, Nest, TableFacts, WriteKind};

use super::drafts::paired;
use crate::{Dialect, Result, Value};

/// What must come back from an insert, besides the keys that nested rows need.
#[derive(Clone, Copy)]
pub(super) enum Wanted<'a> {
    Nothing,
    /// The columns that a join from a child refers to.
    KeyOf(&'a Hop),
    Everything,
}

/// Which of a row's nested rows are meant.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Side {
    Parents,
    Children,
}

impl Side {
    fn of(hop: &Hop) -> Self {
        if hop.to_parent {
            Self::Parents
        } else {
            Self::Children
        }
    }
}

/// The nested rows beyond one join.
pub(super) struct Level<'s> {
    pub hop: &'s Hop,
    /// See [`Nest::onward`].
    pub onward: Option<&'s Hop>,
    /// For each of the rows, the position of the row that held it.
    pub holders: Vec<usize>,
    /// The positions of the rows that hold a list, even an empty one.
    pub owners: Vec<usize>,
    pub rows: Vec<Draft<'s>>,
}

/// A nested child that is in the database, and goes to another parent.
pub(super) struct Moved<'s> {
    /// Its key before the move, if it gives one.
    pub key: Option<Vec<(SharedColumn, Value)>>,
    pub draft: Draft<'s>,
}

/// Takes the nested rows of one side out of their holders.
pub(super) fn take_levels<'s>(rows: &mut [Draft<'s>], side: Side) -> Vec<Level<'s>> {
    let mut levels: Vec<Level<'s>> = vec![];
    for (holder, row) in rows.iter_mut().enumerate() {
        for nest in row.nested.extract_if(.., |nest| Side::of(nest.hop) == side) {
            let known = levels
                .iter()
                .position(|level| std::ptr::eq(level.hop, nest.hop));
            let at = known.unwrap_or(levels.len());
            if known.is_none() {
                levels.push(Level {
                    hop: nest.hop,
                    onward: nest.onward,
                    holders: vec![],
                    owners: vec![],
                    rows: vec![],
                });
            }
            levels[at]
                .holders
                .extend(std::iter::repeat_n(holder, nest.rows.len()));
            levels[at].owners.push(holder);
            levels[at].rows.extend(nest.rows);
        }
    }
    levels
}

/// Points a row to the parent that has this key.
pub(super) fn point_to_parent(
    source: &SourceRef,
    row: &mut Draft<'_>,
    hop: &Hop,
    key: Vec<Value>,
    dialect: Dialect,
) -> Result<()> {
    for ((near, _), value) in hop.on.iter().zip(key) {
        let value = near.fit(value, dialect).map_err(|error| row.blame(error))?;
        row.columns[source.position(near)] = Assigned::Value(value);
    }
    Ok(())
}

/// Replaces each stored parent that a new row or its new children nest by that parent's key, which
/// needs no statement.
pub(super) fn point_to_stored_parents(
    source: &SourceRef,
    row: &mut Draft<'_>,
    dialect: Dialect,
) -> Result<()> {
    point_to_own_stored_parents(source, row, dialect)?;
    for nest in row.nested.iter_mut().filter(|nest| !nest.hop.to_parent) {
        let far = source.across(nest.hop);
        for child in nest.rows.iter_mut().filter(|child| !child.is_stored) {
            point_to_own_stored_parents(&far, child, dialect)?;
        }
        if nest.onward.is_some() {
            drop_repeated_links(&mut nest.rows);
        }
    }
    Ok(())
}

/// Keeps one of the links that lead to the same row with the same values.
pub(super) fn drop_repeated_links(links: &mut Vec<Draft<'_>>) {
    let mut seen = HashSet::default();
    links.retain(|link| {
        let computes = link
            .columns
            .iter()
            .any(|assigned| matches!(assigned, Assigned::Expr(_)));
        let values: Vec<_> = link
            .columns
            .iter()
            .map(|assigned| assigned.value().cloned())
            .collect();
        computes || !link.nested.is_empty() || seen.insert(values)
    });
}

fn point_to_own_stored_parents(
    source: &SourceRef,
    row: &mut Draft<'_>,
    dialect: Dialect,
) -> Result<()> {
    // Two parents may share a column, of which the later one decides.
    let mut keys = vec![];
    for nest in row.nested.iter().filter(|nest| nest.hop.to_parent) {
        let Some(key) = key_of_stored_parent(source, nest) else {
            return Ok(());
        };
        keys.push((nest.hop, key));
    }
    row.nested.retain(|nest| !nest.hop.to_parent);
    for (hop, key) in keys {
        point_to_parent(source, row, hop, key, dialect)?;
    }
    Ok(())
}

fn key_of_stored_parent(source: &SourceRef, nest: &Nest<'_>) -> Option<Vec<Value>> {
    let parent = nest
        .rows
        .first()
        .filter(|parent| parent.is_stored && parent.nested.is_empty())?;
    let far = source.across(nest.hop);
    let value =
        |(_, column): &(_, SharedColumn)| parent.columns[far.position(column)].value().cloned();
    nest.hop.on.iter().map(value).collect()
}

impl<'s> Level<'s> {
    /// Gives each child the key of its stored holder, and takes out those that are not new.
    pub fn point_to_holders(
        &mut self,
        source: &SourceRef,
        far: &SourceRef,
        holders: &[Draft<'_>],
        dialect: Dialect,
    ) -> Result<Vec<Moved<'s>>> {
        let mut positions = vec![];
        for (near, own) in &self.hop.on {
            positions.push((source.position(near), far.position(own)));
        }
        let mut old_keys = vec![];
        for (holder, child) in self.holders.iter().zip(&mut self.rows) {
            if child.is_stored {
                let key = child.key(far);
                old_keys.push(key.map(|(key, values)| paired(&key.columns, &values)));
            }
            for ((near, own), (near_at, own_at)) in self.hop.on.iter().zip(&positions) {
                let key = match holders[*holder].columns[*near_at].value() {
                    Some(key) if !key.is_null() => own.fit(key.clone(), dialect),
                    _ => Err(error!(
                        InvalidValue,
                        "{} is NULL, so no {} can belong to the row",
                        near.label(),
                        far.name()
                    )),
                };
                let key = key.map_err(|error| child.blame(error))?;
                child.columns[*own_at] = Assigned::Value(key);
            }
        }
        let stored = self.rows.extract_if(.., |child| child.is_stored);
        Ok(stored
            .zip(old_keys)
            .map(|(draft, key)| Moved { key, draft })
            .collect())
    }
}

/// Splits rows into the runs that are inserted together.
pub(super) fn runs<'r, 's>(
    rows: &'r mut [Draft<'s>],
    facts: &TableFacts,
    wanted: Wanted<'_>,
) -> impl Iterator<Item = &'r mut [Draft<'s>]> + use<'r, 's> {
    // The database may drop or hide a row, which matters only for one whose children need its key.
    let may_lose_rows = facts.may_alter(WriteKind::Insert) || facts.has(Feature::RowSecurity);
    let parts_by_children = may_lose_rows && matches!(wanted, Wanted::Nothing);
    rows.chunk_by_mut(move |a, b| !parts_by_children || a.nested.is_empty() == b.nested.is_empty())
}

/// The positions of the columns that must come back.
pub(super) fn needed_columns(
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
