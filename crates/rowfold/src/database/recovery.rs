//! Removes the causes of failure that lie in prepared statements, and runs the statement again.

use std::time::Duration;

use rowfold_core::error;

use super::prepared::{Kept, Prepared};
use super::session::Session;
use crate::storage::Cause;
use crate::{Error, ErrorKind, Result};

/// How often a call waits for other connections to release their statements.
pub(super) const WAITS_FOR_ROOM: u32 = 8;

/// The pauses double, and take a quarter of a second together.
pub(super) fn wait_for_room(attempt: u32) {
    std::thread::sleep(Duration::from_millis(1 << attempt));
}

impl Session<'_> {
    /// `again` runs the statement that failed, which has had no effect, without keeping it.
    #[cold]
    pub(super) fn recover<T>(
        &mut self,
        error: Error,
        kept: Kept,
        mut again: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<T> {
        let Some(cause) = Cause::of(&error) else {
            return Err(error);
        };
        if cause == Cause::TooManyStatements {
            return self.make_room(error, again);
        }
        // A bad value is far likelier than a replaced type, and the application's connections cannot be reset.
        let is_bad_value = error.kind() == ErrorKind::InvalidValue;
        if kept == Kept::No || (kept == Kept::Perhaps && is_bad_value) {
            return Err(error);
        }
        self.driver.clear_statement_cache();
        if let Some(prepared) = &mut self.state.prepared {
            prepared.ask_for_reset();
        }
        self.settings.forget_tables();
        if kept == Kept::FromNowOn {
            return Err(error);
        }
        let is_aborted = self.is_in_transaction() && self.dialect().capabilities().errors_abort;
        if !is_aborted {
            return again(self);
        }
        if is_bad_value || (kept == Kept::Perhaps && cause == Cause::MismatchedType) {
            return Err(error);
        }
        let conflict = error!(
            Conflict,
            "a table or type was altered under a prepared statement ({error}); run it again"
        );
        Err(conflict.caused_by(Cause::StaleStatement))
    }

    /// The server's limit is for all its connections together, so the whole pool releases its statements.
    fn make_room<T>(
        &mut self,
        mut error: Error,
        mut again: impl FnMut(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.driver.forget_statements()?;
        if let Some(prepared) = &mut self.state.prepared {
            *prepared = Prepared::closed();
        }
        for attempt in 0..WAITS_FOR_ROOM {
            if let Some(pool) = self.state.pool.upgrade() {
                pool.release_statements();
            }
            match again(self) {
                Err(next) if Cause::of(&next) == Some(Cause::TooManyStatements) => error = next,
                outcome => return outcome,
            }
            wait_for_room(attempt);
        }
        Err(error)
    }
}
