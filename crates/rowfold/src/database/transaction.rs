//! Transactions and savepoints.

use std::cell::{RefCell, RefMut};

use rowfold_core::{bail, error};

use super::executor::Executor;
use super::handle::{Handle, Lender};
use super::nesting::Nesting;
use super::own_sql::OwnSql;
use super::session::{Holder, Lease, Session, ended_early, partly_committed};
use crate::storage::Mode;
use crate::waiting::{block_on, may_block};
use crate::{Error, ErrorKind, Result};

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

/// An open transaction between two calls, which may run on different threads.
#[cfg(feature = "tokio")]
#[derive(Clone, Copy)]
pub(crate) struct Level {
    open: Option<Nesting>,
    early_ends_before: u32,
}

/// A transaction's connection, while a statement runs on it.
pub(crate) struct InUse<'t, 'c>(RefMut<'t, Lease<'c>>);

impl Holder for InUse<'_, '_> {
    fn session(&mut self) -> Session<'_> {
        self.0.session()
    }
}

impl Transaction<'_> {
    /// Makes the changes permanent, or part of the enclosing transaction. It fails if the database
    /// has rolled back.
    pub fn commit(self) -> Result<()> {
        block_on(self.keep())
    }

    /// Undoes the changes.
    pub fn rollback(self) -> Result<()> {
        block_on(self.undo())
    }

    /// Begins a savepoint. This transaction cannot be used until that one ends.
    pub fn begin(&self) -> Result<Transaction<'_>> {
        block_on(self.savepoint())
    }

    /// Runs `work` in a savepoint, so that its failure leaves this transaction usable.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// db.transaction(|tx| {
    ///     let duplicate = tx.transaction(|tx| Tag::values().name("gift").insert(tx));
    ///     assert!(duplicate.is_err());
    ///     Tag::values().name("sale").insert(tx)
    /// })?;
    /// assert_eq!(Tag::resultset().count(&db)?, 3);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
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
        let lend = async |session: &mut Session<'_>| {
            let dialect = session.dialect();
            let Some(connection) = session.driver.as_diesel() else {
                bail!(
                    Unsupported,
                    "expected `{}`, found another type of {dialect} connection\n\
                     help: name the backend's type, on a database from `connect`",
                    std::any::type_name::<C>()
                );
            };
            session.state.is_suspect = self.open.is_some();
            Ok(work(connection))
        };
        let mut connection = self.connection()?;
        block_on(connection.session().run_own_sql(OwnSql::Unseen, lend))
    }

    /// Runs the application's `work`, and commits if it returns `Ok`.
    pub(super) fn around<T, E: From<Error>>(
        mut self,
        work: impl FnOnce(&Self) -> Result<T, E>,
    ) -> Result<T, E> {
        match work(&self) {
            Ok(value) => {
                self.commit()?;
                Ok(value)
            }
            Err(_) if self.is_partly_committed() => Err(ended_early().into()),
            Err(error) => Err(error),
        }
    }
}

impl<'c> Transaction<'c> {
    pub(super) async fn open(handle: Handle<'c>, mode: Mode) -> Result<Self> {
        if let Handle::Database(db) = &handle {
            match Self::open_once(Handle::Database(db.clone()), mode).await {
                // Nothing has happened yet, so another connection will do.
                Err(error) if error.kind() == ErrorKind::Connection => {}
                outcome => return outcome,
            }
        }
        Self::open_once(handle, mode).await
    }

    async fn open_once(handle: Handle<'c>, mode: Mode) -> Result<Self> {
        let mut transaction = Self::without_level(handle.into_lease(mode).await?);
        let mut session = transaction.lease.get_mut().session();
        transaction.open = Some(session.begin_level(mode).await?);
        transaction.early_ends_before = session.state.early_ends;
        Ok(transaction)
    }

    /// A connection for a write of one statement, which needs no transaction of its own.
    pub(crate) async fn implicit(handle: Handle<'c>) -> Result<Self> {
        Ok(Self::without_level(
            handle.into_lease(Mode::default()).await?,
        ))
    }

    fn without_level(lease: Lease<'c>) -> Self {
        Self {
            lease: RefCell::new(lease),
            open: None,
            early_ends_before: 0,
        }
    }

    /// Lets go of the connection, and leaves the transaction open.
    #[cfg(feature = "tokio")]
    pub(crate) fn suspend(mut self) -> Level {
        Level {
            open: self.open.take(),
            early_ends_before: self.early_ends_before,
        }
    }

    #[cfg(feature = "tokio")]
    pub(crate) fn resume(lease: Lease<'c>, level: Level) -> Self {
        Self {
            lease: RefCell::new(lease),
            open: level.open,
            early_ends_before: level.early_ends_before,
        }
    }

    pub(crate) async fn savepoint(&self) -> Result<Transaction<'_>> {
        Transaction::open_once(self.as_handle(), Mode::default()).await
    }

    pub(crate) fn as_handle(&self) -> Handle<'_> {
        Handle::Transaction(self)
    }

    pub(crate) fn connection(&self) -> Result<InUse<'_, 'c>> {
        match self.lease.try_borrow_mut() {
            Ok(lease) => Ok(InUse(lease)),
            Err(_) => Err(error!(
                InvalidQuery,
                "the transaction is in use by a nested transaction or a cursor\n\
                 help: use that one, or end it first"
            )),
        }
    }

    /// Commits after work that succeeded, and rolls back after work that failed.
    pub(crate) async fn conclude<T>(mut self, outcome: Result<T>) -> Result<T> {
        let error = match outcome {
            Ok(value) => {
                self.keep().await?;
                return Ok(value);
            }
            Err(_) if self.is_partly_committed() => ended_early(),
            Err(error) => error,
        };
        self.discard().await;
        Err(error)
    }

    /// Commits, or rolls back if that fails.
    pub(crate) async fn keep(mut self) -> Result<()> {
        let committed = self.finish().await;
        self.discard().await;
        committed
    }

    /// Rolls back, and says whether that undid everything.
    pub(crate) async fn undo(mut self) -> Result<()> {
        if self.is_partly_committed() {
            self.discard().await;
            return Err(ended_early());
        }
        self.roll_back().await
    }

    /// Rolls back what is still open, for a caller that has another error to report.
    pub(crate) async fn discard(&mut self) {
        // A connection that cannot roll back is closed by the pool, which rolls back too.
        let _ = self.roll_back().await;
    }

    /// Whether raw SQL has ended the transaction since this level began.
    pub(super) fn is_partly_committed(&mut self) -> bool {
        let early_ends = self.lease.get_mut().session().state.early_ends;
        self.open.is_some() && early_ends > self.early_ends_before
    }

    /// Only the outermost transaction can get past a conflict.
    pub(super) fn may_succeed_if_repeated(&mut self) -> bool {
        let is_outermost = matches!(self.open, Some(Nesting::Outermost { .. }));
        is_outermost && self.lease.get_mut().session().state.has_conflicted
    }

    /// Commits. If the database refuses, the level stays open.
    pub(super) async fn finish(&mut self) -> Result<()> {
        let is_partly_committed = self.is_partly_committed();
        match self.try_to_commit().await {
            Err(error) if is_partly_committed => Err(partly_committed(error)),
            outcome => outcome,
        }
    }

    async fn try_to_commit(&mut self) -> Result<()> {
        let Some(nesting) = self.open else {
            return Ok(());
        };
        let mut session = self.lease.get_mut().session();
        session.commit_level(nesting).await?;
        self.open = None;
        session.leave_level(nesting).await
    }

    async fn roll_back(&mut self) -> Result<()> {
        let Some(nesting) = self.open.take() else {
            return Ok(());
        };
        let mut session = self.lease.get_mut().session();
        session.roll_back_level(nesting).await
    }
}

impl Drop for Transaction<'_> {
    fn drop(&mut self) {
        if self.open.is_none() {
            return;
        }
        if may_block() {
            block_on(self.discard());
        } else {
            // Only a panic leads here. Closing the connection rolls back too.
            self.lease.get_mut().session().retire();
        }
    }
}

impl Lender for Transaction<'_> {
    fn lend(&self) -> Result<Lease<'_>> {
        Ok(Box::new(self.connection()?))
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
