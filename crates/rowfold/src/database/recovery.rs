//! Removes the causes of failure that lie in prepared statements, and runs the statement again.

use std::time::Duration;

use rowfold_core::error;

use super::prepared::{Kept, Prepared};
use super::session::Session;
use super::statements::Exchange;
use crate::storage::Cause;
use crate::waiting::pause;
use crate::{Error, ErrorKind, Result, Sql};

/// How often a call waits for other connections to release their statements.
pub(super) const WAITS_FOR_ROOM: u32 = 8;

/// The pauses double, and take a quarter of a second together.
pub(super) fn pause_for_room(attempt: u32) -> Duration {
    Duration::from_millis(1 << attempt)
}

impl Session<'_> {
    /// The statement that failed has had no effect. If it is run again, it is not kept.
    pub(super) async fn recover(
        &mut self,
        error: Error,
        sql: &Sql,
        kept: Kept,
        exchange: &mut Exchange<'_>,
    ) -> Result<u64> {
        let Some(cause) = Cause::of(&error) else {
            return Err(error);
        };
        if cause == Cause::TooManyStatements {
            return self.make_room(error, sql, exchange).await;
        }
        // A bad value is far likelier than a replaced type, and the application's connections
        // cannot be reset.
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
            return self.send(sql, Kept::No, exchange).await;
        }
        if is_bad_value || (kept == Kept::Perhaps && cause == Cause::MismatchedType) {
            return Err(error);
        }
        let conflict = error!(
            Conflict,
            "a table or type was altered under a prepared statement ({error})\nhelp: run it again"
        );
        Err(conflict.caused_by(Cause::StaleStatement))
    }

    /// The server's limit is for all its connections together, so the whole pool releases its
    /// statements.
    async fn make_room(
        &mut self,
        mut error: Error,
        sql: &Sql,
        exchange: &mut Exchange<'_>,
    ) -> Result<u64> {
        self.driver.forget_statements().await?;
        if let Some(prepared) = &mut self.state.prepared {
            *prepared = Prepared::closed();
        }
        for attempt in 0..WAITS_FOR_ROOM {
            if let Some(pool) = self.state.home_pool() {
                pool.release_statements();
            }
            match self.send(sql, Kept::No, exchange).await {
                Err(next) if Cause::of(&next) == Some(Cause::TooManyStatements) => error = next,
                outcome => return outcome,
            }
            pause(pause_for_room(attempt)).await;
        }
        Err(error)
    }
}
