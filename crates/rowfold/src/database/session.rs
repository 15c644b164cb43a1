//! One connection in use: every statement passes through here.

use std::cell::RefMut;
use std::sync::Weak;
use std::time::Instant;

use rowfold_core::{bail, error};

use super::fate::Fates;
use super::options::Settings;
use super::own_sql::ended_early;
use super::pool::Pool;
use super::prepared::{Kept, Prepared, admitted_everywhere};
use super::trace::Traced;
use crate::storage::{Cause, Deadline, Driver, EachRow, Mode, WriteRows};
use crate::{ColumnType, Dialect, Error, ErrorKind, Result, Sql, Value};

/// What is known about a connection.
pub struct State {
    pub dialect: Dialect,
    /// Present if the connection belongs to rowfold's pool.
    pub(super) prepared: Option<Prepared>,
    pub(super) pool: Weak<Pool>,
    pub(super) deadline: Option<Deadline>,
    /// The most bytes in one statement, where that is known.
    pub(super) size_limit: Option<usize>,
    /// How rowfold began the outermost transaction, while that is open.
    pub(super) mode: Option<Mode>,
    pub(super) is_lost: bool,
    /// The application's SQL has run, and what it left behind is not known yet.
    pub(super) is_unchecked: bool,
    /// The application's SQL has run in a transaction, where a change to autocommit cannot be undone.
    pub(super) may_have_left_autocommit: bool,
    /// How often the application's SQL has ended the open transaction. A rollback undoes only what came after.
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
    pub(super) fn new(dialect: Dialect) -> Self {
        Self {
            dialect,
            prepared: None,
            pool: Weak::new(),
            deadline: None,
            size_limit: None,
            mode: None,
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
    pub driver: &'a mut dyn Driver,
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
            driver: self.driver,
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

impl Holder for RefMut<'_, Lease<'_>> {
    fn session(&mut self) -> Session<'_> {
        (**self).session()
    }
}

impl Session<'_> {
    pub fn dialect(&self) -> Dialect {
        self.state.dialect
    }

    pub fn is_in_transaction(&mut self) -> bool {
        self.state.is_in_snapshot || !matches!(self.driver.depth(), Ok(0))
    }

    /// Runs a statement that only reads.
    pub fn query(&mut self, sql: &Sql, each: EachRow<'_>) -> Result<()> {
        self.fetch(sql, false, each)
    }

    /// The rows of a statement of rowfold's own, as the database types them.
    pub fn values(&mut self, sql: &Sql) -> Result<Vec<Vec<Value>>> {
        let mut rows = vec![];
        self.query(sql, &mut |row| {
            let read = |at| {
                row.value(at, &ColumnType::Any)
                    .map_err(|found| error!(TypeMismatch, "the database answered with {}", found.0))
            };
            (0..row.width())
                .map(read)
                .collect::<Result<_>>()
                .map(|values| rows.push(values))
        })?;
        Ok(rows)
    }

    /// Asks the catalog something for the planner, which is no statement of the caller's.
    pub fn has_row_untraced(&mut self, sql: &Sql) -> Result<bool> {
        self.check_alive()?;
        let kept = self.keeps(sql);
        let mut has_row = false;
        let asked = self.run_with_recovery(kept, |driver, keep| {
            driver.query(sql, keep, &mut |_| {
                has_row = true;
                Ok(())
            })
        });
        asked.map(|()| has_row).map_err(|error| self.noted(error))
    }

    /// Runs a statement that is not worth keeping, or that may change the tables.
    pub fn execute_once(&mut self, sql: &Sql) -> Result<u64> {
        let sql = &*self.completed(sql)?;
        self.statement(sql, true, Kept::No, |driver, keep| driver.run(sql, keep))
    }

    /// Runs a statement that writes and returns rows.
    pub fn execute_returning(&mut self, sql: &Sql, each: EachRow<'_>) -> Result<()> {
        self.fetch(sql, true, each)
    }

    /// Runs a statement that writes, and returns how many rows it matched.
    pub fn execute(&mut self, sql: &Sql) -> Result<u64> {
        let sql = &*self.completed(sql)?;
        let kept = self.keeps(sql);
        self.statement(sql, true, kept, |driver, keep| driver.run(sql, keep))
    }

    /// Runs statements that bind nothing and need not be prepared.
    pub fn script(&mut self, sql: &Sql) -> Result<()> {
        // A part of a script may have had its effect, so its error gets no cause that would have it run again.
        let run = |driver: &mut dyn Driver, _| match driver.script(sql.text()) {
            Ok(()) => Ok(0),
            Err(error) if Cause::of(&error).is_some() => {
                Err(Error::new(error.kind(), error.to_string()))
            }
            Err(error) => Err(error),
        };
        self.statement(sql, true, Kept::No, run).map(drop)
    }

    pub fn copy_in(&mut self, sql: &Sql, rows: WriteRows<'_>) -> Result<u64> {
        self.statement(sql, true, Kept::No, |driver, _| driver.copy_in(sql, rows))
    }

    fn fetch(&mut self, sql: &Sql, is_write: bool, each: EachRow<'_>) -> Result<()> {
        let sql = &*self.completed(sql)?;
        let kept = self.keeps(sql);
        let fetch = |driver: &mut dyn Driver, keep| {
            let mut rows = 0;
            driver.query(sql, keep, &mut |row| {
                rows += 1;
                each(row)
            })?;
            Ok(rows)
        };
        self.statement(sql, is_write, kept, fetch).map(drop)
    }

    fn keeps(&mut self, sql: &Sql) -> Kept {
        if self.settings.unprepared || !sql.is_reusable() {
            return Kept::No;
        }
        match &mut self.state.prepared {
            Some(prepared) => prepared.admit(sql.text()),
            None if admitted_everywhere(sql.text()) => Kept::Perhaps,
            None => Kept::No,
        }
    }

    /// `run` is told whether to keep its statement.
    fn run_with_recovery<T>(
        &mut self,
        kept: Kept,
        mut run: impl FnMut(&mut dyn Driver, bool) -> Result<T>,
    ) -> Result<T> {
        match run(self.driver, kept != Kept::No) {
            Err(error) => self.recover(error, kept, |session| run(session.driver, false)),
            outcome => outcome,
        }
    }

    fn statement(
        &mut self,
        sql: &Sql,
        is_write: bool,
        kept: Kept,
        run: impl FnMut(&mut dyn Driver, bool) -> Result<u64>,
    ) -> Result<u64> {
        self.check_alive()?;
        self.driver
            .check_size(sql, self.state.size_limit)
            .map_err(|error| self.noted(error))?;
        // A lost connection can no longer tell.
        let is_in_transaction = self.is_in_transaction();
        let traced = Traced::start(sql, self.dialect(), self.settings.traces_values);
        self.set_deadline(true);
        let outcome = self.run_with_recovery(kept, run);
        self.set_deadline(false);
        traced.finish(&outcome);
        outcome.map_err(|error| match error.kind() {
            ErrorKind::Connection if is_write && !is_in_transaction => {
                outcome_unknown(self.noted(error))
            }
            _ => self.noted(error),
        })
    }

    pub(super) fn check_alive(&self) -> Result<()> {
        if self.state.is_doomed && self.state.early_ends > 0 {
            return Err(ended_early());
        }
        if self.state.is_doomed {
            bail!(
                RolledBack,
                "the database rolled the transaction back after an earlier error; run it again"
            );
        }
        Ok(())
    }

    fn set_deadline(&self, starts: bool) {
        if let Some(Ok(mut deadline)) = self.state.deadline.as_ref().map(|deadline| deadline.lock())
        {
            *deadline = self
                .settings
                .statement_timeout
                .filter(|_| starts)
                .and_then(|limit| Instant::now().checked_add(limit));
        }
    }

    /// Records what an error means for the connection.
    #[cold]
    pub(super) fn noted(&mut self, error: Error) -> Error {
        let kind = error.kind();
        self.state.is_lost |= kind == ErrorKind::Connection;
        self.state.has_conflicted |= kind == ErrorKind::Conflict;
        if matches!(kind, ErrorKind::Database | ErrorKind::TypeMismatch) {
            self.settings.forget_tables();
        }
        // Diesel forgets the depth of a connection that is lost.
        self.state.is_doomed |= self.state.is_lost && self.state.mode.is_some();
        if self.driver.depth().is_ok_and(|depth| depth > 0) {
            self.state.is_suspect = true;
            self.state.is_doomed |= self.state.is_lost || self.driver.has_left_transaction(&error);
        }
        error
    }
}

pub(super) fn outcome_unknown(cause: Error) -> Error {
    error!(
        OutcomeUnknown,
        "the connection was lost during a write ({cause}); check whether it took effect"
    )
    .caused_by(cause)
}

/// Makes all reads see one state of the database until it is dropped. Within a transaction it does nothing.
pub(crate) struct Snapshot<H: Holder> {
    holder: H,
    is_own: bool,
}

impl<H: Holder> Snapshot<H> {
    pub fn begin(mut holder: H) -> Result<Self> {
        let mut session = holder.session();
        let is_own = !session.is_in_transaction();
        if is_own {
            let is_ours = session.state.prepared.is_some();
            session
                .driver
                .begin_snapshot(is_ours)
                .map_err(|error| session.noted(error))?;
            session.state.is_in_snapshot = true;
        }
        Ok(Self { holder, is_own })
    }
}

impl<H: Holder> Holder for Snapshot<H> {
    fn session(&mut self) -> Session<'_> {
        self.holder.session()
    }
}

impl<H: Holder> Drop for Snapshot<H> {
    fn drop(&mut self) {
        let session = self.holder.session();
        if self.is_own {
            // What was read stands. A connection that stays in its snapshot is closed by the pool.
            session.state.is_in_snapshot = session.driver.end_snapshot().is_err();
        }
    }
}
