//! Transactions and savepoints.

use std::any::Any;
use std::cell::RefCell;
use std::hash::{BuildHasher, RandomState};
use std::time::Duration;

use rowfold_core::{bail, error};

use super::executor::Lender;
use super::fate::Verdict;
use super::own_sql::{OwnSql, ended_early, partly_committed};
use super::session::{Holder, Lease, Session, outcome_unknown};
use super::{Database, Executed, Executor, Handle, StatementLog};
use crate::storage::{Mode, Restore};
use crate::{Error, ErrorKind, Isolation, Result};

/// An open transaction, or a savepoint within one. Dropping it rolls it back.
///
/// ```
/// # let db = rowfold::Database::connect(":memory:")?;
/// # db.execute_raw("CREATE TABLE note (id INTEGER PRIMARY KEY, text TEXT)", ())?;
/// let notes = rowfold::table("note");
/// db.transaction(|tx| notes.create(tx, [("text", "kept")]))?;
///
/// let tx = db.begin()?;
/// notes.create(&tx, [("text", "undone")])?;
/// drop(tx);
/// assert_eq!(notes.count(&db)?, 1);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[must_use = "a transaction that is dropped rolls back; call `commit`"]
pub struct Transaction<'c> {
    lease: RefCell<Lease<'c>>,
    open: Option<Nesting>,
    early_ends_before: u32,
}

#[derive(Clone, Copy)]
enum Nesting {
    Outermost(Mode, Restore),
    /// A savepoint, and the depth at which it stands.
    Savepoint(u32),
}

/// Why one run of a transaction failed.
enum Failure<E> {
    /// It met a conflict, and nothing of it is stored.
    Repeatable(E),
    Final(E),
}

impl Nesting {
    fn depth(self) -> u32 {
        match self {
            Self::Outermost(..) => 1,
            Self::Savepoint(depth) => depth,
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
    mode: Mode,
    retries: u32,
}

impl TransactionOptions {
    /// The database's default isolation, with writes allowed and no retries.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the isolation level. SQLite's transactions are always serializable.
    pub fn isolation(mut self, nesting: Isolation) -> Self {
        self.mode.isolation = Some(nesting);
        self
    }

    /// Has the database refuse writes.
    pub fn read_only(mut self) -> Self {
        self.mode.read_only = true;
        self
    }

    /// Lets [`run`](Self::run) start again this often after a deadlock, a serialization failure or SQLite's "busy".
    /// A nested transaction is never run again, since only the outermost can get past a conflict. Nor is one
    /// that may have been committed.
    pub fn retries(self, retries: u32) -> Self {
        Self { retries, ..self }
    }

    /// Begins a transaction, or a savepoint if `db` is in one.
    pub fn begin<'c>(self, db: impl Executor + 'c) -> Result<Transaction<'c>> {
        Transaction::on(db.handle()?, self.mode)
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
            std::thread::sleep(Duration::from_micros(
                RandomState::new().hash_one(retry) % (1000 << retry.min(8)),
            ));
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
            Ok(value) => match transaction.finish() {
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
        let is_outermost = matches!(transaction.open, Some(Nesting::Outermost(..)));
        let has_conflicted = transaction.lease.get_mut().session().state.has_conflicted;
        Err(if is_outermost && has_conflicted {
            Failure::Repeatable(error)
        } else {
            Failure::Final(error)
        })
    }
}

impl<'c> Transaction<'c> {
    fn on(handle: Handle<'c>, mode: Mode) -> Result<Self> {
        let begin = |handle: Handle<'c>| {
            let mut transaction = Self::implicit(handle)?;
            let mut session = transaction.lease.get_mut().session();
            transaction.open = Some(open(&mut session, mode)?);
            transaction.early_ends_before = session.state.early_ends;
            Ok::<_, Error>(transaction)
        };
        match handle {
            // Nothing has happened yet, so another connection will do.
            Handle::Database(db) => match begin(Handle::Database(db.clone())) {
                Err(error) if error.kind() == ErrorKind::Connection => begin(Handle::Database(db)),
                outcome => outcome,
            },
            handle => begin(handle),
        }
    }

    /// A connection for a write of one statement, which needs no transaction of its own.
    pub(crate) fn implicit(handle: Handle<'c>) -> Result<Self> {
        Ok(Self {
            lease: RefCell::new(handle.into_lease()?),
            open: None,
            early_ends_before: 0,
        })
    }

    pub(crate) fn session<T>(&self, run: impl FnOnce(&mut Session<'_>) -> Result<T>) -> Result<T> {
        run(&mut self.lease.try_borrow_mut().map_err(|_| busy())?.session())
    }

    /// Runs `work`, and commits if it returns `Ok`.
    pub(crate) fn around<T, E: From<Error>>(
        mut self,
        work: impl FnOnce(&Self) -> Result<T, E>,
    ) -> Result<T, E> {
        let value = match work(&self) {
            Err(_) if self.is_partly_committed() => return Err(ended_early().into()),
            outcome => outcome?,
        };
        self.commit()?;
        Ok(value)
    }

    /// Whether raw SQL has ended the transaction since this level began.
    fn is_partly_committed(&mut self) -> bool {
        let early_ends = self.lease.get_mut().session().state.early_ends;
        self.open.is_some() && early_ends > self.early_ends_before
    }

    /// Makes the changes permanent, or part of the enclosing transaction. It fails if the database has rolled back.
    pub fn commit(mut self) -> Result<()> {
        self.finish()
    }

    /// Undoes the changes.
    pub fn rollback(mut self) -> Result<()> {
        if self.is_partly_committed() {
            return Err(ended_early());
        }
        self.undo()
    }

    /// Begins a savepoint. This transaction cannot be used until that one ends.
    pub fn begin(&self) -> Result<Transaction<'_>> {
        TransactionOptions::new().begin(self)
    }

    /// Runs `work` in a savepoint, so that its failure leaves this transaction usable.
    pub fn transaction<T, E: From<Error>>(
        &self,
        work: impl FnOnce(&Transaction<'_>) -> Result<T, E>,
    ) -> Result<T, E> {
        self.begin()?.around(work)
    }

    /// Lends the Diesel connection, for queries of Diesel's own within this transaction.
    ///
    /// `C` is `SqliteConnection`, `PgConnection` or `MysqlConnection`; any other is an error.
    pub fn with_diesel<C: diesel::Connection + 'static, T>(
        &self,
        work: impl FnOnce(&mut C) -> T,
    ) -> Result<T> {
        let lend = |session: &mut Session<'_>| {
            let dialect = session.dialect();
            let driver: &mut dyn Any = session.driver;
            let Some(connection) = driver.downcast_mut() else {
                bail!(
                    Unsupported,
                    "this {dialect} connection is no `{}`",
                    std::any::type_name::<C>()
                );
            };
            session.state.is_suspect = self.open.is_some();
            Ok(work(connection))
        };
        self.session(|session| session.run_own_sql(OwnSql::Unseen, lend))
    }

    fn finish(&mut self) -> Result<()> {
        let is_partly_committed = self.is_partly_committed();
        match self.try_to_commit() {
            Err(error) if is_partly_committed => Err(partly_committed(error)),
            outcome => outcome,
        }
    }

    fn try_to_commit(&mut self) -> Result<()> {
        let Some(nesting) = self.open else {
            return Ok(());
        };
        let mut session = self.lease.get_mut().session();
        session.check_alive()?;
        // PostgreSQL answers the COMMIT of an aborted transaction with a rollback, and calls that success.
        if session.state.is_suspect && session.dialect().capabilities().errors_abort {
            session
                .driver
                .script("SELECT 1")
                .map_err(|error| session.noted(error))?;
        }
        if let Err(error) = session.driver.commit() {
            let error = session.noted(error);
            let may_have_written =
                matches!(nesting, Nesting::Outermost(mode, _) if !mode.read_only);
            if may_have_written && error.kind() == ErrorKind::Connection {
                session.state.fates.end(nesting.depth(), Verdict::Unknown);
                return Err(outcome_unknown(error));
            }
            return Err(error);
        }
        session.state.fates.end(nesting.depth(), Verdict::Committed);
        self.open = None;
        close(&mut session, nesting)
    }

    fn undo(&mut self) -> Result<()> {
        let Some(nesting) = self.open.take() else {
            return Ok(());
        };
        let mut session = self.lease.get_mut().session();
        // The application's SQL may have committed a part.
        let verdict = if session.state.early_ends > 0 {
            Verdict::Unknown
        } else {
            Verdict::RolledBack
        };
        session.state.fates.end(nesting.depth(), verdict);
        // After a failed commit Diesel may have rolled back already.
        let is_open = session
            .driver
            .depth()
            .is_ok_and(|depth| depth >= nesting.depth());
        let undone = if is_open {
            session.driver.rollback()
        } else {
            Ok(())
        };
        let was_doomed = session.state.is_doomed;
        let undone = undone.map_err(|error| session.noted(error));
        session.state.is_doomed |= undone.is_err();
        let closed = close(&mut session, nesting);
        if was_doomed {
            Ok(())
        } else {
            undone.and(closed)
        }
    }
}

fn open(session: &mut Session<'_>, mode: Mode) -> Result<Nesting> {
    session.check_alive()?;
    let depth = session.driver.depth()?;
    if depth > 0 && mode != Mode::default() {
        bail!(
            InvalidQuery,
            "a nested transaction cannot set its isolation or be read-only; set that on the outermost"
        );
    }
    if depth > 0 {
        session
            .driver
            .savepoint()
            .map_err(|error| session.noted(error))?;
        return Ok(Nesting::Savepoint(depth + 1));
    }
    session.state.has_conflicted = false;
    let restore = session
        .driver
        .begin(mode)
        .map_err(|error| session.noted(error))?;
    session.state.mode = Some(mode);
    if !mode.read_only
        && let Some(pool) = session.state.pool.upgrade()
    {
        pool.set_writer(Some(std::thread::current().id()));
    }
    Ok(Nesting::Outermost(mode, restore))
}

fn close(session: &mut Session<'_>, nesting: Nesting) -> Result<()> {
    let Nesting::Outermost(mode, restore) = nesting else {
        return Ok(());
    };
    if !mode.read_only
        && let Some(pool) = session.state.pool.upgrade()
    {
        pool.set_writer(None);
    }
    session.state.mode = None;
    session.state.is_doomed = false;
    session.state.is_suspect = false;
    session.state.early_ends = 0;
    match restore {
        Some(sql) => session.driver.script(sql),
        None => Ok(()),
    }
}

fn busy() -> Error {
    error!(
        InvalidQuery,
        "the transaction is in use by a nested transaction or a cursor; use that one, or end it first"
    )
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        // A connection that cannot roll back is closed by the pool, which rolls back too.
        let _ = self.undo();
    }
}

impl Lender for Transaction<'_> {
    fn lend(&self) -> Result<Lease<'_>> {
        Ok(Box::new(self.lease.try_borrow_mut().map_err(|_| busy())?))
    }
}

#[diagnostic::do_not_recommend]
impl Executor for &Transaction<'_> {
    fn handle<'a>(self) -> Result<Handle<'a>>
    where
        Self: 'a,
    {
        Ok(Handle::Transaction(self))
    }
}

impl std::fmt::Debug for Transaction<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Transaction").finish_non_exhaustive()
    }
}

impl Database {
    /// Begins a transaction. [`TransactionOptions`] has the other ways to.
    pub fn begin(&self) -> Result<Transaction<'static>> {
        TransactionOptions::new().begin(self.clone())
    }

    /// Runs `work` in a transaction, which commits if it returns `Ok` and rolls back on an error or a panic.
    pub fn transaction<T, E: From<Error>>(
        &self,
        work: impl FnOnce(&Transaction<'_>) -> Result<T, E>,
    ) -> Result<T, E> {
        self.begin()?.around(work)
    }

    /// Runs `work` in a transaction that is always rolled back, and returns the statements that it ran.
    pub fn dry_run<T, E: From<Error>>(
        &self,
        work: impl FnOnce(&Transaction<'_>) -> Result<T, E>,
    ) -> Result<Vec<Executed>, E> {
        let (transaction, log) = (self.begin()?, StatementLog::start());
        work(&transaction)?;
        transaction.rollback()?;
        Ok(log.statements())
    }

    /// Lends one of the pool's Diesel connections outside any transaction, for migrations and queries of Diesel's own.
    ///
    /// `C` is `SqliteConnection`, `PgConnection` or `MysqlConnection`; any other is an error.
    pub fn with_diesel<C: diesel::Connection + 'static, T>(
        &self,
        work: impl FnOnce(&mut C) -> T,
    ) -> Result<T> {
        Transaction::implicit(self.handle()?)?.with_diesel(work)
    }
}
