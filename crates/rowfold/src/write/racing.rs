//! Finds one row by a unique key or creates it, safely beside other callers that do the same.

use rowfold_core::find::{Lookup, Sought, equalities};
use rowfold_core::model::{Origin, Query, SharedColumn, SourceRef};
use rowfold_core::write::{Draft, Feature, OnDuplicate};
use rowfold_core::{bail, compile};

use super::conflict_key::ConflictKey;
use super::drafts::{adopt, paired, row_maker};
use super::effect::Effect;
use super::hooks::hooks_of;
use super::nested::Wanted;
use super::writing::{Writing, whole_rows};
use crate::database::boxed;
use crate::load::Load;
use crate::{Error, ErrorKind, Lock, Result, Row};

/// How often a row may vanish between being found, or refusing an insert, and being locked.
const ATTEMPTS: usize = 3;

/// Whether the query follows a to-one relationship from one known row, so that the values need not
/// identify anything.
fn has_one_row(query: &Query, target: &compile::Target) -> Result<bool> {
    let Origin::Related(parent, name) = &query.origin else {
        return Ok(query.is_to_one);
    };
    let parent = compile::outline(parent, target)?;
    let relationship = parent.source.relationship(name)?;
    let is_known = |column: &SharedColumn| {
        parent
            .equalities
            .iter()
            .any(|(own, _)| own.name() == column.name())
    };
    let is_one_parent = parent
        .source
        .unique
        .iter()
        .any(|key| key.columns.iter().all(is_known));
    Ok(is_one_parent && !relationship.kind.is_to_many())
}

/// Whether an insert with [`OnDuplicate::RefuseAndLock`] may have failed for a duplicate.
pub(super) fn may_be_duplicate(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::UniqueViolation | ErrorKind::InvalidValue | ErrorKind::Database
    )
}

impl Writing<'_, '_> {
    /// The resultset's rows that a draft's values identify.
    pub async fn identified(
        self,
        query: &Query,
        source: &SourceRef,
        draft: &Draft<'_>,
    ) -> Result<Load> {
        if has_one_row(query, self.target)? {
            return Ok(whole_rows(query.clone(), source));
        }
        let values = self.as_stored(source, draft.values(source)).await?;
        let given = values
            .into_iter()
            .map(|(column, value)| (column.name().into(), value))
            .collect();
        let outline = compile::outline(query, self.target)?;
        let lookup = Lookup::new(&outline, Sought::Columns(given), query.key.as_deref())?;
        // The database may have a key that the schema lacks, or one in which NULL is a value.
        if !lookup.is_unique {
            let facts = self.facts(source).await?;
            if let Some(key) = ConflictKey::of_whole_index(source, &facts, draft) {
                let values = paired(&key.columns, &key.values_of(source, draft)?);
                let values = self.as_stored(source, values).await?;
                return Ok(whole_rows(key.holders(query, source, values), source));
            }
        }
        let mut found = query.clone();
        found.search(lookup.condition());
        Ok(whole_rows(found, source))
    }

    /// Creates a row that `sought` did not find. If another caller was faster, the draft becomes
    /// that caller's row.
    pub async fn create_unless_raced(
        self,
        sought: &Load,
        source: &SourceRef,
        draft: &mut Draft<'_>,
        on_duplicate: OnDuplicate,
    ) -> Result<()> {
        if hooks_of(source).is_none() {
            self.check_complete(source, draft).await?;
        }
        let lock = self.lock_to_see_newest();
        let hides_cause = on_duplicate == OnDuplicate::RefuseAndLock && lock.is_some();
        for _ in 0..ATTEMPTS {
            let mut rows = [draft.clone()];
            let outcome = self
                .attempt(async |writing| {
                    writing
                        .insert_with(source, &mut rows, Wanted::Everything, on_duplicate)
                        .await
                })
                .await;
            let is_duplicate = match outcome {
                Ok(_) => {
                    [*draft] = rows;
                    return Ok(());
                }
                Err(error) if error.kind() == ErrorKind::UniqueViolation => true,
                Err(error) if hides_cause && may_be_duplicate(&error) => false,
                Err(error) => return Err(error),
            };
            let newest = sought.refined(|query| query.lock = lock.or(query.lock));
            if let Some(winner) = self.single(&newest).await? {
                adopt(draft, &winner);
                return Ok(());
            }
            if !is_duplicate {
                break;
            }
        }
        // The key belongs to a row outside the resultset, or another key is taken. A plain insert
        // says which.
        let rows = std::slice::from_mut(draft);
        self.insert_with(source, rows, Wanted::Everything, OnDuplicate::Refuse)
            .await?;
        Ok(())
    }

    /// Writes a draft's values to the row that `sought` finds, or creates it.
    pub async fn update_or_create(
        self,
        sought: &Load,
        source: &SourceRef,
        draft: Draft<'_>,
    ) -> Result<Row> {
        let changes = draft.clone();
        self.create_or_change(sought, source, &draft, changes).await
    }

    /// Creates the draft's row, unless `sought` finds one. That gets the `changes`.
    pub async fn create_or_change(
        self,
        sought: &Load,
        source: &SourceRef,
        draft: &Draft<'_>,
        mut changes: Draft<'_>,
    ) -> Result<Row> {
        let mut found = self.single(sought).await?;
        for _ in 0..ATTEMPTS {
            let row = match found {
                Some(row) => row,
                None => {
                    let mut created = draft.clone();
                    self.create_unless_raced(
                        sought,
                        source,
                        &mut created,
                        OnDuplicate::RefuseAndLock,
                    )
                    .await?;
                    let row = row_maker(source)(&created);
                    if row.is_new() {
                        return Ok(row);
                    }
                    row
                }
            };
            if let Some(mut row) = self.lock_within(sought, &row).await? {
                let effect = boxed(|| self.apply(source, &mut changes, &mut row)).await?;
                effect.required(&row)?;
                return Ok(row);
            }
            // MySQL's snapshot would show the same row again, so there the insert tells whether it
            // is gone.
            found = match self.lock_to_see_newest() {
                Some(_) => None,
                None => self.single(sought).await?,
            };
            // Row security shows the row, and does not let it be changed.
            if found.as_ref() == Some(&row) {
                Effect::Declined.required(&row)?;
            }
        }
        bail!(
            Conflict,
            "other transactions keep changing the row of {}\nhelp: try again",
            source.name()
        )
    }

    /// Locks a row, and returns it if `sought` still finds it.
    async fn lock_within(self, sought: &Load, row: &Row) -> Result<Option<Row>> {
        let source = row.source()?;
        if self.facts(source).await?.has(Feature::NoLocks) {
            return Ok(Some(row.clone()));
        }
        // Locking by the key of a row that is there takes no gap, on which two inserts would
        // deadlock.
        let key = row.identity()?;
        let mut locked = Query::clone(&sought.query);
        locked.search(equalities(&key));
        locked.lock = Some(Lock::UPDATE);
        self.single(&whole_rows(locked, source)).await
    }
}
