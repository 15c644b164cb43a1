//! The ways to begin a transaction, and to run one again after a conflict.

use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use super::session::ended_early;
use super::waiting::block_on;
use super::{Database, Executed, Executor, Handle, StatementLog, Transaction};
use crate::storage::Mode;
use crate::{Error, ErrorKind, Isolation, Result};

/// Why one run of a transaction failed.
enum Failure<E> {
    /// It met a conflict, and nothing of it is stored.
    Repeatable(E),
    Final(E),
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
    mode: Mode,
    retries: u32,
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
                Err(Failure::Repeatable(error) | Failure::Final(error)) => return Err(error),
            }
            // A random pause keeps the rivals from meeting again.
            let longest = 1000 << retry.min(8);
            let pause = RandomState::new().hash_one(retry) % longest;
            std::thread::sleep(Duration::from_micros(pause));
        }
    }

    fn run_once<T, E: From<Error>>(
        self,
        handle: &mut Handle<'_>,
        work: impl FnOnce(&Transaction<'_>) -> Result<T, E>,
    ) -> Result<T, Failure<E>> {
        let mut transaction = match self.begin(handle) {
            Ok(transaction) => transaction,
            Err(error) if error.kind() == ErrorKind::Conflict => {
                return Err(Failure::Repeatable(error.into()));
            }
            Err(error) => return Err(Failure::Final(error.into())),
        };
        let error = match work(&transaction) {
            Ok(value) => match block_on(transaction.finish()) {
                Ok(()) => return Ok(value),
                Err(error) if error.kind() == ErrorKind::OutcomeUnknown => {
                    return Err(Failure::Final(error.into()));
                }
                Err(error) => error.into(),
            },
            Err(_) if transaction.is_partly_committed() => {
                return Err(Failure::Final(ended_early().into()));
            }
            Err(error) => error,
        };
        if transaction.may_succeed_if_repeated() {
            return Err(Failure::Repeatable(error));
        }
        Err(Failure::Final(error))
    }
}

impl Database {
    /// Begins a transaction. [`TransactionOptions`] has the other ways to.
    pub fn begin(&self) -> Result<Transaction<'static>> {
        TransactionOptions::new().begin(self.clone())
    }

    /// Runs `work` in a transaction, which commits if it returns `Ok` and rolls back on an error or
    /// a panic.
    pub fn transaction<T, E: From<Error>>(
        &self,
        work: impl FnOnce(&Transaction<'_>) -> Result<T, E>,
    ) -> Result<T, E> {
        self.begin()?.around(work)
    }

    /// Runs `work` in a transaction that is always rolled back, and returns the statements that it
    /// ran.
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
