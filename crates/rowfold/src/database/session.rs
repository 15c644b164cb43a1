//! One connection in use, and what errors mean for it.

use std::sync::{Arc, Weak};
use std::thread::ThreadId;

use rowfold_core::{bail, error};

use super::fate::{Fate, Fates};
use super::options::Settings;

use super::prepared::Prepared;
use crate::storage::{Deadline, Mode, Wire};
use crate::{Dialect, Error, ErrorKind, Result};

/// The pool that a connection belongs to, as the connection sees it.
pub(super) trait HomePool: Send + Sync {
    /// Notes which thread has a write transaction open on a database in memory.
    fn set_writer(&self, thread: Option<ThreadId>);

    /// Has the idle connections release their prepared statements now, and the busy ones when they
    /// come back.
    fn release_statements(&self);
}

/// What is known about a connection.
pub struct State {
    pub dialect: Dialect,
    /// Present if the connection belongs to rowfold's pool.
    pub(super) prepared: Option<Prepared>,
    pub(super) pool: Option<Weak<dyn HomePool>>,
    pub(super) deadline: Option<Deadline>,
    /// The most bytes in one statement, where that is known.
    pub(super) size_limit: Option<usize>,
    /// How rowfold began the outermost transaction, while that is open.
    pub(super) mode: Option<Mode>,
    /// Its pool can write elsewhere if this server stops taking writes.
    pub(super) has_other_hosts: bool,
    pub(super) is_lost: bool,
    /// The application's SQL has run, and what it left behind is not known yet.
    pub(super) is_unchecked: bool,
    /// The application's SQL has run in a transaction, where a change to autocommit cannot be
    /// undone.
    pub(super) may_have_left_autocommit: bool,
    /// How often the application's SQL has ended the open transaction. A rollback undoes only what
    /// came after.
    pub(super) early_ends: u32,
    pub(super) is_in_snapshot: bool,
    /// The database has ended the open transaction.
    pub(super) is_doomed: bool,
    /// Something failed in the open transaction, which PostgreSQL will then not commit.
    pub(super) is_suspect: bool,
    /// The transaction met a conflict, so that running it again may help.
    pub(super) has_conflicted: bool,
    pub(super) fates: Fates,
}

impl State {
    pub(super) fn home_pool(&self) -> Option<Arc<dyn HomePool>> {
        self.pool.as_ref()?.upgrade()
    }

    pub(super) fn new(dialect: Dialect) -> Self {
        Self {
            dialect,
            prepared: None,
            pool: None,
            deadline: None,
            size_limit: None,
            mode: None,
            has_other_hosts: false,
            is_lost: false,
            is_unchecked: false,
            may_have_left_autocommit: false,
            early_ends: 0,
            is_in_snapshot: false,
            is_doomed: false,
            is_suspect: false,
            has_conflicted: false,
            fates: Fates::default(),
        }
    }
}

/// A connection, borrowed for a few statements.
pub struct Session<'a> {
    pub driver: Wire<'a>,
    pub state: &'a mut State,
    pub settings: &'a Settings,
}

/// Something that owns or borrows a connection.
pub trait Holder {
    fn session(&mut self) -> Session<'_>;
}

/// A connection that is this caller's until it is dropped.
pub type Lease<'a> = Box<dyn Holder + 'a>;

impl Holder for Session<'_> {
    fn session(&mut self) -> Session<'_> {
        Session {
            driver: self.driver.reborrow(),
            state: self.state,
            settings: self.settings,
        }
    }
}

impl Holder for Lease<'_> {
    fn session(&mut self) -> Session<'_> {
        (**self).session()
    }
}

impl Session<'_> {
    /// The fate of the innermost transaction or savepoint, if one is open.
    pub(crate) fn fate(&mut self) -> Option<Fate> {
        let depth = self.driver.depth().ok().filter(|depth| *depth > 0)?;
        Some(self.state.fates.at(depth))
    }

    pub fn dialect(&self) -> Dialect {
        self.state.dialect
    }

    pub fn is_in_transaction(&mut self) -> bool {
        self.state.is_in_snapshot || !matches!(self.driver.depth(), Ok(0))
    }

    /// Asks the database whether a transaction is open, whoever began it.
    pub(crate) async fn has_open_transaction(&mut self) -> Result<bool> {
        self.driver.has_open_transaction().await
    }

    /// Has the pool close the connection, whose settings can no longer be trusted.
    pub(crate) fn retire(&mut self) {
        self.state.is_lost = true;
    }

    /// Fails if nothing more may be sent but a rollback.
    pub(super) fn check_alive(&self) -> Result<()> {
        #[cfg(feature = "tokio")]
        if super::caller::is_gone() {
            bail!(RolledBack, "the call's future was dropped");
        }
        if self.state.is_doomed && self.state.early_ends > 0 {
            return Err(ended_early());
        }
        if self.state.is_doomed {
            bail!(
                RolledBack,
                "the database rolled the transaction back after an earlier error\n\
                 help: run it again"
            );
        }
        Ok(())
    }

    /// Passes on the outcome of a call to the driver, with its error [noted](Self::noted).
    pub(super) async fn noting<T>(&mut self, outcome: Result<T>) -> Result<T> {
        match outcome {
            Ok(value) => Ok(value),
            Err(error) => Err(self.noted(error).await),
        }
    }

    /// Records what an error means for the connection.
    pub(super) async fn noted(&mut self, error: Error) -> Error {
        let kind = error.kind();
        self.state.is_lost |= kind == ErrorKind::Connection;
        self.state.has_conflicted |= kind == ErrorKind::Conflict;
        let is_meant_to_read = self.state.mode.is_some_and(|mode| mode.read_only);
        if kind == ErrorKind::ReadOnly && self.state.has_other_hosts && !is_meant_to_read {
            // Another host has become the primary, and the transaction may succeed there.
            self.state.is_lost = true;
            self.state.has_conflicted = true;
        }
        if matches!(kind, ErrorKind::Database | ErrorKind::TypeMismatch) {
            self.settings.forget_tables();
        }
        // Diesel forgets the depth of a connection that is lost.
        self.state.is_doomed |= self.state.is_lost && self.state.mode.is_some();
        if self.driver.depth().is_ok_and(|depth| depth > 0) {
            self.state.is_suspect = true;
            if self.state.is_lost || self.driver.has_left_transaction(&error).await {
                self.state.is_doomed = true;
            }
        }
        error
    }
}

pub(super) fn outcome_unknown(cause: Error) -> Error {
    error!(
        OutcomeUnknown,
        "the connection was lost during a write ({cause})\nhelp: check whether it took effect"
    )
    .caused_by(cause)
}

const PARTLY_COMMITTED: &str = "raw SQL ended the transaction, so what was written before it may be stored\nhelp: \
    keep COMMIT, ROLLBACK and MySQL's DDL out of transactions";

/// The error of a transaction that failed after the application's SQL had ended it.
pub(super) fn ended_early() -> Error {
    Error::new(ErrorKind::OutcomeUnknown, PARTLY_COMMITTED)
}

pub(super) fn partly_committed(cause: Error) -> Error {
    if cause.kind() == ErrorKind::OutcomeUnknown {
        return cause;
    }
    error!(OutcomeUnknown, "{cause}\nnote: {PARTLY_COMMITTED}").caused_by(cause)
}
