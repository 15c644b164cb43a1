//! What became of the write of one stored row, and how to tell.

use rowfold_core::find::equalities;
use rowfold_core::model::{Query, SourceRef};
use rowfold_core::write::{Feature, TableFacts, WriteKind};
use rowfold_core::{bail, error};

use super::drafts::{identity_columns, identity_values};
use super::writing::{Writing, whole_rows};
use crate::{Error, Result, Row, Value};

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
    /// The error for a caller that only wants the row gone.
    pub fn unless_declined(self, row: &Row) -> Result<()> {
        if self == Self::Gone {
            return Ok(());
        }
        self.required(row)
    }

    /// The error for a caller that asked for this one row.
    pub fn required(self, row: &Row) -> Result<()> {
        let source = row.source()?;
        let name = source.name();
        let error = match self {
            Self::Done | Self::Replaced => return Ok(()),
            Self::Gone => error!(NotFound, "row {} of {name} is gone", shown_key(row)?),
            Self::Declined => error!(
                Database,
                "the database left row {} of {name} as it was\n\
                 help: check its triggers, rules and row security",
                shown_key(row)?
            ),
        };
        Err(error.at(Some(source.table()), None, vec![]))
    }
}

pub(super) fn shown_key(row: &Row) -> Result<String> {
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
        "row {} of {} has changed since it was read\nhelp: read it again",
        shown_key(row)?,
        source.name()
    );
    Ok(error.at(Some(source.table()), None, vec![]))
}

/// The query of a stored row, as long as its version is the expected one.
pub(super) fn unchanged(row: &Row) -> Result<Query> {
    let source = row.source()?;
    if !row.in_storage() {
        bail!(
            NotFound,
            "this row of {} was deleted\nhelp: `insert` it first",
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
    let key = identity_columns(row.as_stored())?;
    let has_null = identity_values(row.as_stored())?.iter().any(Value::is_null);
    let is_special = facts.may_alter(kind)
        || facts.has(Feature::RowSecurity)
        || facts.has(Feature::StopsHalfway);
    Ok(!is_special && !has_null && facts.enforces(&key))
}

pub(super) fn check_one_row(source: &SourceRef, count: u64) -> Result<()> {
    if count > 1 {
        bail!(
            TooManyRows,
            "{count} rows of {} have the key of this one\nhelp: declare a key that is unique",
            source.name()
        );
    }
    Ok(())
}

impl Writing<'_, '_> {
    /// The row as it is now. It is an error if its version is not the expected one.
    pub async fn current_of(self, row: &Row) -> Result<Option<Row>> {
        let source = row.source()?;
        let Some(current) = self.current(source, &row.as_stored().identity()?).await? else {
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
    pub async fn gone_or_stale(self, row: &Row) -> Result<Effect> {
        if row.source()?.version.is_some() && self.current_of(row).await?.is_some() {
            return Err(stale(row)?);
        }
        Ok(Effect::Gone)
    }

    /// Reads a row again, or says that it is gone.
    pub async fn reload(self, row: &mut Row) -> Result<()> {
        let source = row.source()?.clone();
        let mut query = source.unscoped();
        query.search(equalities(&row.as_stored().identity()?));
        match self.single(&whole_rows(query, &source)).await? {
            Some(current) => *row = current,
            None => Effect::Gone.required(row)?,
        }
        Ok(())
    }
}
