//! The ways to begin a transaction, and to run one again after a conflict.

use super::session::ended_early;
use super::{Database, Executed, Executor, Handle, StatementLog, Transaction};
use crate::storage::Mode;
use crate::waiting::{block_on, pause_before};
use crate::{Error, ErrorKind, Isolation, Result};

/// Why one run of a transaction failed.
pub(crate) enum Failure<E> {
    /// It met a conflict, and nothing of it is stored.
    Repeatable(E),
    Final(E),
}

impl<E: From<Error>> Failure<E> {
    pub fn to_begin(error: Error) -> Self {
        if error.kind() == ErrorKind::Conflict {
            return Self::Repeatable(error.into());
        }
        Self::Final(error.into())
    }

    pub fn into_error(self) -> E {
        let (Self::Repeatable(error) | Self::Final(error)) = self;
        error
    }

    /// Joins what the application's work returned with how its transaction ended.
    pub fn of<T>(outcome: Result<T, E>, setback: Setback) -> Result<T, Self> {
        let error = match (outcome, setback.error) {
            (_, Some(error)) => error.into(),
            (Err(error), None) => error,
            (Ok(value), None) => return Ok(value),
        };
        if setback.is_repeatable {
            return Err(Self::Repeatable(error));
        }
        Err(Self::Final(error))
    }
}

/// What became of the application's work in a transaction.
#[derive(Clone, Copy)]
pub(crate) enum Work {
    Succeeded,
    Failed,
}

impl Work {
    pub fn of<T, E>(outcome: &Result<T, E>) -> Self {
        match outcome {
            Ok(_) => Self::Succeeded,
            Err(_) => Self::Failed,
        }
    }
}

/// What the end of a transaction adds to the outcome of its work.
#[derive(Default)]
pub(crate) struct Setback {
    /// It is reported in place of the work's own outcome.
    pub error: Option<Error>,
    pub is_repeatable: bool,
}

impl Transaction<'_> {
    /// Commits after work that succeeded, and otherwise rolls back.
    pub(crate) async fn end_after(mut self, work: Work) -> Setback {
        let error = match work {
            Work::Succeeded => match self.finish().await {
                Ok(()) => return Setback::default(),
                Err(error) => Some(error),
            },
            Work::Failed if self.is_partly_committed() => Some(ended_early()),
            Work::Failed => None,
        };
        let may_be_stored = error
            .as_ref()
            .is_some_and(|error| error.kind() == ErrorKind::OutcomeUnknown);
        let is_repeatable = !may_be_stored && self.may_succeed_if_repeated();
        self.discard().await;
        Setback {
            error,
            is_repeatable,
        }
    }
}

/// How a transaction begins, and whether it is tried again.
///
/// ```
/// # use rowfold::{Isolation, TransactionOptions};
/// # let db = rowfold::Database::connect(":memory:")?;
/// let careful = TransactionOptions::new().isolation(Isolation::Serializable).retries(5);
/// let one = careful.run(&db, |tx| rowfold::raw_select("SELECT 1", ()).count(tx))?;
/// # assert_eq!(one, 1);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default)]
#[must_use]
pub struct TransactionOptions {
    pub(crate) mode: Mode,
    pub(crate) retries: u32,
}

impl TransactionOptions {
    /// The database's default isolation, with writes allowed and no retries.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the isolation level. SQLite's transactions are always serializable.
    pub fn isolation(mut self, isolation: Isolation) -> Self {
        self.mode.isolation = Some(isolation);
        self
    }

    /// Has the database refuse writes.
    pub fn read_only(mut self) -> Self {
        self.mode.read_only = true;
        self
    }

    /// Lets [`run`](Self::run) start again this often after a deadlock, a serialization failure or
    /// SQLite's "busy". A nested transaction is never run again, since only the outermost can get
    /// past a conflict. Nor is one that may have been committed.
    pub fn retries(self, retries: u32) -> Self {
        Self { retries, ..self }
    }

    /// Begins a transaction, or a savepoint if `db` is in one.
    pub fn begin<'c>(self, db: impl Executor + 'c) -> Result<Transaction<'c>> {
        block_on(self.begin_on(db.handle()?))
    }

    pub(crate) async fn begin_on(self, handle: Handle<'_>) -> Result<Transaction<'_>> {
        Transaction::open(handle, self.mode).await
    }

    /// Runs `work` in a transaction, which commits if it returns `Ok` and otherwise rolls back.
    pub fn run<T, E: From<Error>>(
        self,
        db: impl Executor,
        mut work: impl FnMut(&Transaction<'_>) -> Result<T, E>,
    ) -> Result<T, E> {
        let mut handle = db.handle()?;
        let mut retry = 0;
        loop {
            match self.run_once(&mut handle, &mut work) {
                Ok(value) => return Ok(value),
                Err(Failure::Repeatable(_)) if retry < self.retries => retry += 1,
                Err(failure) => return Err(failure.into_error()),
            }
            std::thread::sleep(pause_before(retry));
        }
    }

    fn run_once<T, E: From<Error>>(
        self,
        handle: &mut Handle<'_>,
        work: impl FnOnce(&Transaction<'_>) -> Result<T, E>,
    ) -> Result<T, Failure<E>> {
        let transaction = self.begin(handle).map_err(Failure::to_begin)?;
        let outcome = work(&transaction);
        let setback = block_on(transaction.end_after(Work::of(&outcome)));
        Failure::of(outcome, setback)
    }
}

impl Database {
    /// Begins a transaction. [`TransactionOptions`] has the other ways to.
    pub fn begin(&self) -> Result<Transaction<'static>> {
        TransactionOptions::new().begin(self.clone())
    }

    /// Runs `work` in a transaction, which commits if it returns `Ok` and rolls back on an error or
    /// a panic.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let failed = db.transaction(|tx| {
    ///     Tag::values().name("sale").insert(tx)?;
    ///     Tag::values().name("gift").insert(tx)
    /// });
    /// assert!(failed.is_err());
    /// assert_eq!(Tag::resultset().count(&db)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn transaction<T, E: From<Error>>(
        &self,
        work: impl FnOnce(&Transaction<'_>) -> Result<T, E>,
    ) -> Result<T, E> {
        self.begin()?.around(work)
    }

    /// Runs `work` in a transaction that is always rolled back, and returns the statements that it
    /// ran.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let statements = db.dry_run(|tx| Sale::resultset().delete(tx))?;
    /// assert_eq!(statements[0].sql().text(), r#"DELETE FROM "sale" AS "me""#);
    /// assert_eq!(Sale::resultset().count(&db)?, 3);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn dry_run<T, E: From<Error>>(
        &self,
        work: impl FnOnce(&Transaction<'_>) -> Result<T, E>,
    ) -> Result<Vec<Executed>, E> {
        let transaction = self.begin()?;
        let log = StatementLog::start();
        work(&transaction)?;
        transaction.rollback()?;
        Ok(log.statements())
    }

    /// Lends one of the pool's Diesel connections outside any transaction, for migrations and
    /// queries of Diesel's own.
    ///
    /// `C` is `SqliteConnection`, `PgConnection` or `MysqlConnection`; any other is an error.
    pub fn with_diesel<C: diesel::Connection + 'static, T>(
        &self,
        work: impl FnOnce(&mut C) -> T,
    ) -> Result<T> {
        let connection = block_on(Transaction::implicit(self.handle()?))?;
        connection.with_diesel(work)
    }
}
