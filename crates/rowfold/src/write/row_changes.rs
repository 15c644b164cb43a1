//! Updates and deletes one stored row, with its hooks, its version and its cascades.

use foldhash::HashSet;
use rowfold_core::find::equalities;
use rowfold_core::model::{Query, Relationship, SharedColumn, SourceRef};
use rowfold_core::write::{Assigned, Draft, Feature, TableFacts, WriteKind};
use rowfold_core::{Name, bail, error};

use super::hooks::hooks_of;
use super::values::fields_of;
use super::writing::{Writing, adopt, identity_values, whole_rows};
use crate::{Dialect, Error, Record, Result, Row, Value};

/// The rows that one deletion has reached, by source and key.
pub(super) type Reached = HashSet<(Name, Vec<Value>)>;

/// What became of the write of one row.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Effect {
    Done,
    /// A trigger changed the row in place of deleting it.
    Replaced,
    /// A trigger, a rule or row security left the row as it was.
    Declined,
    /// The row was not there.
    Gone,
}

impl Effect {
    /// The error for a caller that asked for this one row.
    pub fn required(self, row: &Row) -> Result<()> {
        let source = row.source()?;
        let name = source.name();
        let error = match self {
            Self::Done | Self::Replaced => return Ok(()),
            Self::Gone => error!(NotFound, "row {} of {name} is gone", shown_key(row)?),
            Self::Declined => error!(
                Database,
                "the database left row {} of {name} as it was; check its triggers, rules and row security",
                shown_key(row)?
            ),
        };
        Err(error.at(Some(source.table()), None, vec![]))
    }
}

fn shown_key(row: &Row) -> Result<String> {
    let values = identity_values(row.as_stored())?;
    Ok(values
        .iter()
        .map(Value::shown)
        .collect::<Vec<_>>()
        .join(", "))
}

fn stale(row: &Row) -> Result<Error> {
    let source = row.source()?;
    let error = error!(
        StaleRow,
        "row {} of {} has changed since it was read; read it again",
        shown_key(row)?,
        source.name()
    );
    Ok(error.at(Some(source.table()), None, vec![]))
}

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

/// The query of a stored row, as long as its version is the expected one.
fn unchanged(row: &Row) -> Result<Query> {
    let source = row.source()?;
    if !row.in_storage() {
        bail!(
            NotFound,
            "this row of {} was deleted; `insert` it first",
            source.name()
        );
    }
    let mut key = row.as_stored().identity()?;
    if let Some(version) = &source.version {
        key.push((version.clone(), row.as_stored().column(version)?.clone()));
    }
    let mut query = source.unscoped();
    query.search(equalities(&key));
    Ok(query)
}

/// Whether one statement that counts one row proves that it did to this row just what it says.
pub(super) fn is_plain_write(row: &Row, facts: &TableFacts, kind: WriteKind) -> Result<bool> {
    let key: Vec<SharedColumn> = row
        .as_stored()
        .identity()?
        .into_iter()
        .map(|(column, _)| column)
        .collect();
    let has_null = identity_values(row.as_stored())?.iter().any(Value::is_null);
    let is_special = facts.may_alter(kind)
        || facts.has(Feature::RowSecurity)
        || facts.has(Feature::StopsHalfway);
    Ok(!is_special && !has_null && facts.enforces(&key))
}

/// Whether the row may hold something else after its update than it was given.
pub(super) fn needs_reading_back(row: &Row, facts: &TableFacts, dialect: Dialect) -> Result<bool> {
    let is_computed = !row.computed().is_empty()
        || row
            .source()?
            .column_list
            .iter()
            .any(|column| column.is_generated());
    let may_differ = |(column, _): &(SharedColumn, Value)| !facts.keeps_values(column, dialect);
    Ok(is_computed
        || facts.may_alter(WriteKind::Update)
        || row.changed_values().iter().any(may_differ))
}

fn check_one_row(source: &SourceRef, count: u64) -> Result<()> {
    if count > 1 {
        bail!(
            TooManyRows,
            "{count} rows of {} have the key of this one; declare a key that is unique",
            source.name()
        );
    }
    Ok(())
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
                    "the key {label} is set to an expression, so the row would be lost; give a value"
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

impl Writing<'_, '_> {
    /// The row as it is now. It is an error if its version is not the expected one.
    fn current_of(self, row: &Row) -> Result<Option<Row>> {
        let source = row.source()?;
        let Some(current) = self.current(source, &row.as_stored().identity()?)? else {
            return Ok(None);
        };
        if let Some(version) = &source.version
            && current.column(version)? != row.as_stored().column(version)?
        {
            return Err(stale(row)?);
        }
        Ok(Some(current))
    }

    /// After a statement on a plain table that matched no row.
    fn gone_or_stale(self, row: &Row) -> Result<Effect> {
        if row.source()?.version.is_some() && self.current_of(row)?.is_some() {
            return Err(stale(row)?);
        }
        Ok(Effect::Gone)
    }

    pub fn update_row(self, row: &mut Row) -> Result<Effect> {
        let source = row.source()?.clone();
        let gives_version = row.expect_given_version()?;
        let query = unchanged(row)?;
        if let Some(hooks) = hooks_of(&source)
            && row.is_dirty()
        {
            hooks.before_update(row, self.tx)?;
        }
        if !row.is_dirty() {
            let is_gone = gives_version && self.current_of(row)?.is_none();
            return Ok(if is_gone { Effect::Gone } else { Effect::Done });
        }

        let mut fields = fields_of(
            row.changed_values()
                .iter()
                .map(|(column, value)| (column, value)),
        );
        fields.entries.extend(
            row.computed()
                .iter()
                .map(|(name, expr)| (name.clone(), expr.clone().into())),
        );
        let assignments = self.assignments(&query, fields)?;
        let changed: Vec<SharedColumn> = assignments
            .iter()
            .map(|(column, _)| column.clone())
            .collect();
        let expected = after_update(row, &assignments)?;
        let facts = self.facts(&source)?;

        // SQLite counts the rows that a view's trigger is given, whatever it does with them.
        let before = if facts.counts_by_returning(self.target.dialect) {
            self.current_of(row)?
        } else {
            None
        };
        let count = self.update(&source, &query, assignments)?;
        check_one_row(&source, count)?;
        let is_as_before =
            before.is_some() && self.current(&source, &row.as_stored().identity()?)? == before;
        let stored = if count == 0 || (is_as_before && row.computed().is_empty()) {
            if is_plain_write(row, &facts, WriteKind::Update)? {
                return self.gone_or_stale(row);
            }
            let Some(current) = self.current_of(row)? else {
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
            self.read_updated(row, expected, &facts)?
        } else {
            expected
        };
        row.mark_stored(columns_of(&stored));

        let is_changed =
            |column: &SharedColumn| changed.iter().any(|other| other.name() == column.name());
        let is_outdated = |relationship: &Relationship| {
            relationship
                .first_hop()
                .on
                .iter()
                .any(|(near, _)| is_changed(near))
        };
        row.loaded.retain(|loaded| {
            !source
                .relationships
                .get(&loaded.name)
                .is_some_and(is_outdated)
        });
        if let Some(hooks) = hooks_of(&source) {
            hooks.after_update(row, self.tx)?;
        }
        Ok(Effect::Done)
    }

    fn read_updated(self, row: &Row, expected: Record, facts: &TableFacts) -> Result<Record> {
        let source = row.source()?;
        // A trigger may have kept the old key.
        for key in [expected.identity()?, row.as_stored().identity()?] {
            if let Some(current) = self.current(source, &key)? {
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
            "row {key} of {} cannot be found after its update, which was undone; check its triggers",
            source.name()
        )
    }

    /// Writes a draft to a stored row, with the rows that are nested in it.
    pub fn apply(self, source: &SourceRef, draft: &mut Draft<'_>, row: &mut Row) -> Result<Effect> {
        self.store_parents(source, std::slice::from_mut(draft))?;
        for (column, assigned) in source
            .column_list
            .iter()
            .zip(std::mem::take(&mut draft.columns))
        {
            match assigned {
                Assigned::Value(value) => row.put(column, value),
                Assigned::Expr(expr) => row.compute(column.name().into(), *expr),
                Assigned::Absent | Assigned::ByRow(_) => {}
            }
        }
        let effect = self.update_row(row)?;
        if effect != Effect::Done {
            return Ok(effect);
        }
        adopt(draft, row);
        let side_effects = self.side_effects();
        self.update_only_children(source, draft)?;
        self.store_children(source, std::slice::from_mut(draft))?;
        if self.side_effects() != side_effects
            && let Some(current) = self.current(source, &row.identity()?)?
        {
            row.mark_stored(columns_of(&current));
        }
        Ok(Effect::Done)
    }

    /// Deletes a row after all that it cascades to. It keeps its own stack, since a chain of rows may be long.
    ///
    /// If the row is [`Effect::Declined`], the caller must undo the deletion of its children.
    pub fn delete_row(self, mut row: Row, reached: &mut Reached) -> Result<Effect> {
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
                effect = self.delete_childless(&row)?;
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
                    self.delete(&far, &children)?;
                    continue;
                }
                for child in whole_rows(children, &far).all(self.tx)? {
                    stack.push((child, Step::DeleteChildren));
                }
            }
        }
        Ok(effect)
    }

    fn delete_childless(self, row: &Row) -> Result<Effect> {
        let source = row.source()?;
        let query = unchanged(row)?;
        let is_plain = is_plain_write(row, &*self.facts(source)?, WriteKind::Delete)?;
        let before = if is_plain {
            None
        } else {
            self.current_of(row)?
        };
        if !is_plain && before.is_none() {
            return Ok(Effect::Gone);
        }

        let count = self.delete(source, &query)?;
        check_one_row(source, count)?;
        if count == 0 || self.facts(source)?.counts_by_returning(self.target.dialect) {
            if is_plain {
                return self.gone_or_stale(row);
            }
            match self.current(source, &row.as_stored().identity()?)? {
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

    /// Reads a row again, or says that it is gone.
    pub fn reload(self, row: &mut Row) -> Result<()> {
        let source = row.source()?.clone();
        let mut query = source.unscoped();
        query.search(equalities(&row.as_stored().identity()?));
        match whole_rows(query, &source).single(self.tx)? {
            Some(current) => *row = current,
            None => Effect::Gone.required(row)?,
        }
        Ok(())
    }
}
