//! Hands the rows of a write to its caller.

use rowfold_core::error;

use crate::{Entity, Result, Row};

/// Takes rows as the caller's type. It does so before the commit, so that a row which does not fit
/// that type undoes the write.
pub(crate) trait Receiver {
    fn receive(&mut self, row: &Row) -> Result<()>;

    /// Drops the rows that it was given, since their commit has failed.
    fn forget(&mut self);
}

impl<S: Entity> Receiver for Vec<Row<S>> {
    fn receive(&mut self, row: &Row) -> Result<()> {
        self.push(Row::from_dynamic(row)?);
        Ok(())
    }

    fn forget(&mut self) {
        self.clear();
    }
}

/// Keeps the last row.
impl<S: Entity> Receiver for Option<Row<S>> {
    fn receive(&mut self, row: &Row) -> Result<()> {
        *self = Some(Row::from_dynamic(row)?);
        Ok(())
    }

    fn forget(&mut self) {
        *self = None;
    }
}

/// The row of a write that gives one.
pub(super) fn received<S>(row: Option<Row<S>>) -> Result<Row<S>> {
    row.ok_or_else(|| error!(NotFound, "the row was neither found nor created"))
}
