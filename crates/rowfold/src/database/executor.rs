//! What a final call can run on.

use std::borrow::Cow;
use std::ops::DerefMut;

use once_cell::sync::Lazy;
use rowfold_core::compile::Target;
use rowfold_core::model::Tables;

use super::Database;
use super::options::Settings;
use super::session::{Holder, Lease, Session, Snapshot, State};
use crate::storage::{Driver, Restore, is_stale_statement};
use crate::{Dialect, Result};

/// Where a final call runs:
///
/// - a [`Database`], by reference or by value;
/// - a reference to a [`Transaction`](crate::Transaction);
/// - a mutable reference to a Diesel connection, pooled or not, which may be inside the application's own transaction;
/// - a reference to an r2d2 pool of Diesel connections.
///
/// A function that makes several calls can take `db: impl Executor + Copy`.
#[diagnostic::on_unimplemented(
    message = "a query cannot run on `{Self}`",
    label = "pass `&db`, a transaction, `&mut connection` or `&pool` here"
)]
pub trait Executor {
    #[doc(hidden)]
    fn handle<'a>(self) -> Result<Handle<'a>>
    where
        Self: 'a;
}

/// Lends its connection for one call at a time.
pub trait Lender {
    fn lend(&self) -> Result<Lease<'_>>;
}

/// An executor, whatever its type.
pub enum Handle<'a> {
    Database(Cow<'a, Database>),
    Transaction(&'a dyn Lender),
    Connection(Lease<'a>),
}

impl<'a> Handle<'a> {
    /// Looks at the dialect and settings, without taking a connection from a pool.
    pub(crate) fn peek<T>(&mut self, look: impl FnOnce(Dialect, &Settings) -> T) -> Result<T> {
        match self {
            Self::Database(db) => Ok(look(db.dialect(), &db.settings)),
            _ => self.on_connection(|session| Ok(look(session.dialect(), session.settings))),
        }
    }

    pub(crate) fn target(&mut self) -> Result<Target> {
        self.peek(|dialect, settings| Target {
            strategy: settings.strategy,
            tables: Tables::Unread,
            ..dialect.into()
        })
    }

    /// Runs something once, on the primary.
    pub(crate) fn on_connection<T>(
        &mut self,
        run: impl FnOnce(&mut Session<'_>) -> Result<T>,
    ) -> Result<T> {
        match self {
            Self::Database(db) => run(&mut db.lease_for_write()?.session()),
            Self::Transaction(transaction) => run(&mut transaction.lend()?.session()),
            Self::Connection(lease) => run(&mut lease.session()),
        }
    }

    /// Runs something that only reads, and may be run again after a fault.
    pub(crate) fn read<T>(
        &mut self,
        needs_primary: bool,
        mut read: impl FnMut(&mut Session<'_>) -> Result<T>,
    ) -> Result<T> {
        let mut read = |session: &mut Session<'_>| match read(session) {
            Err(error) if is_stale_statement(&error) && !session.is_in_transaction() => {
                read(session)
            }
            outcome => outcome,
        };
        match self {
            Self::Database(db) => db.read(needs_primary, |mut lease| read(&mut lease.session())),
            _ => self.on_connection(read),
        }
    }

    /// A handle whose reads all see one state of the database, or the caller's transaction.
    pub(crate) fn into_snapshot(self, needs_primary: bool) -> Result<Self> {
        Ok(match self {
            Self::Database(db) => {
                Self::Connection(Box::new(db.read(needs_primary, Snapshot::begin)?))
            }
            Self::Connection(lease) => Self::Connection(Box::new(Snapshot::begin(lease)?)),
            transaction => transaction,
        })
    }

    /// A connection to the primary, for as long as the executor lives.
    pub(super) fn into_lease(self) -> Result<Lease<'a>> {
        match self {
            Self::Database(db) => Ok(Box::new(db.lease_for_write()?)),
            Self::Transaction(transaction) => transaction.lend(),
            Self::Connection(lease) => Ok(lease),
        }
    }
}

#[diagnostic::do_not_recommend]
impl Executor for &mut Handle<'_> {
    fn handle<'a>(self) -> Result<Handle<'a>>
    where
        Self: 'a,
    {
        Ok(match self {
            Handle::Database(db) => Handle::Database(Cow::Borrowed(db)),
            Handle::Transaction(transaction) => Handle::Transaction(*transaction),
            Handle::Connection(lease) => Handle::Connection(Box::new(lease.session())),
        })
    }
}

impl Executor for &Database {
    fn handle<'a>(self) -> Result<Handle<'a>>
    where
        Self: 'a,
    {
        Ok(Handle::Database(Cow::Borrowed(self)))
    }
}

#[diagnostic::do_not_recommend]
impl Executor for Database {
    fn handle<'a>(self) -> Result<Handle<'a>> {
        Ok(Handle::Database(Cow::Owned(self)))
    }
}

/// One of the application's own connections.
struct Foreign<C: DerefMut<Target: Driver + Sized>> {
    connection: C,
    state: State,
    restore: Restore,
}

impl<C: DerefMut<Target: Driver + Sized>> Holder for Foreign<C> {
    fn session(&mut self) -> Session<'_> {
        // They may lead to different databases, so nothing that is read through one is kept.
        static SETTINGS: Lazy<Settings> = Lazy::new(Settings::default);
        Session {
            driver: &mut *self.connection,
            state: &mut self.state,
            settings: &SETTINGS,
        }
    }
}

impl<C: DerefMut<Target: Driver + Sized>> Drop for Foreign<C> {
    fn drop(&mut self) {
        if let Some(sql) = self.restore {
            // Only a lost connection refuses it, and that has no settings left.
            let _ = self.session().driver.script(sql);
        }
    }
}

#[cfg_attr(
    not(any(feature = "sqlite", feature = "postgres", feature = "mysql")),
    allow(dead_code)
)]
fn foreign<'a>(
    connection: impl DerefMut<Target: Driver + Sized> + 'a,
    restore: Restore,
) -> Handle<'a> {
    let state = State::new(connection.dialect());
    Handle::Connection(Box::new(Foreign {
        connection,
        state,
        restore,
    }))
}

/// A connection that rowfold took from the application's pool. Nobody else could commit what is written on it.
#[cfg_attr(
    not(any(feature = "sqlite", feature = "postgres", feature = "mysql")),
    allow(dead_code)
)]
fn from_foreign_pool<'a, M>(mut connection: r2d2::PooledConnection<M>) -> Result<Handle<'a>>
where
    M: r2d2::ManageConnection<Connection: Driver>,
{
    /// Marks a connection that need not be asked again.
    struct HasAutocommit;

    if r2d2::PooledConnection::extensions(&connection)
        .get::<HasAutocommit>()
        .is_some()
    {
        return Ok(foreign(connection, None));
    }
    // Turning autocommit on would commit a test transaction that the pool has begun.
    if crate::storage::Transacts::depth(&mut *connection)? > 0 {
        return Ok(foreign(connection, None));
    }
    let restore = connection.borrow_autocommit()?;
    if restore.is_none() {
        r2d2::PooledConnection::extensions_mut(&mut connection).insert(HasAutocommit);
    }
    Ok(foreign(connection, restore))
}

macro_rules! diesel_executors {
    ($($feature:literal: $connection:ty),*) => {$(
        #[cfg(feature = $feature)]
        #[diagnostic::do_not_recommend]
        impl Executor for &mut $connection {
            fn handle<'a>(self) -> Result<Handle<'a>> where Self: 'a {
                Ok(foreign(self, None))
            }
        }

        #[cfg(feature = $feature)]
        #[diagnostic::do_not_recommend]
        impl Executor for &mut r2d2::PooledConnection<diesel::r2d2::ConnectionManager<$connection>> {
            fn handle<'a>(self) -> Result<Handle<'a>> where Self: 'a {
                Ok(foreign(&mut **self, None))
            }
        }

        #[cfg(feature = $feature)]
        #[diagnostic::do_not_recommend]
        impl Executor for &r2d2::Pool<diesel::r2d2::ConnectionManager<$connection>> {
            fn handle<'a>(self) -> Result<Handle<'a>> where Self: 'a {
                // r2d2's message repeats the driver's, which may quote the URL.
                let late = |_| rowfold_core::error!(Timeout, "the application's pool gave no connection in time");
                from_foreign_pool(self.get().map_err(late)?)
            }
        }
    )*};
}

diesel_executors!(
    "sqlite": diesel::SqliteConnection,
    "postgres": diesel::PgConnection,
    "mysql": diesel::MysqlConnection,
    "mysql": diesel::mariadb::MariadbConnection
);
