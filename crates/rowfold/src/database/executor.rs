//! What a final call can run on.

use std::borrow::Cow;
use std::ops::DerefMut;

use once_cell::sync::Lazy;

use super::handle::Handle;
use super::options::Settings;
use super::servers::Database;
use super::session::{Holder, Session, State};
use crate::Result;
use crate::storage::{Driver, Restore, Wire};
use crate::waiting::block_on;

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

#[diagnostic::do_not_recommend]
impl Executor for &mut Handle<'_> {
    fn handle<'a>(self) -> Result<Handle<'a>>
    where
        Self: 'a,
    {
        Ok(self.reborrow())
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

/// The application's connections may lead to different databases, so nothing that is read through
/// one is kept.
static SETTINGS: Lazy<Settings> = Lazy::new(Settings::default);

/// One of the application's own connections.
struct Foreign<C: DerefMut<Target: Driver + Sized>> {
    connection: C,
    state: State,
    restore: Restore,
}

impl<C: DerefMut<Target: Driver + Sized>> Holder for Foreign<C> {
    fn session(&mut self) -> Session<'_> {
        Session {
            driver: Wire::Blocking(&mut *self.connection),
            state: &mut self.state,
            settings: &SETTINGS,
        }
    }
}

impl<C: DerefMut<Target: Driver + Sized>> Drop for Foreign<C> {
    fn drop(&mut self) {
        if let Some(sql) = self.restore {
            // Only a lost connection refuses it, and that has no settings left.
            let _ = crate::storage::Transacts::script(&mut *self.connection, sql);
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

#[cfg(feature = "async-sqlite")]
pub(crate) fn foreign_holder(connection: &mut impl Driver) -> impl Holder + Send {
    Foreign {
        state: State::new(connection.dialect()),
        connection,
        restore: None,
    }
}

/// One of the application's own async connections.
#[cfg(any(feature = "async-postgres", feature = "async-mysql"))]
pub(crate) struct AwaitedForeign {
    driver: crate::storage::awaited::AwaitedDriver,
    state: State,
}

#[cfg(any(feature = "async-postgres", feature = "async-mysql"))]
impl AwaitedForeign {
    pub fn new(driver: crate::storage::awaited::AwaitedDriver) -> Self {
        Self {
            state: State::new(driver.dialect()),
            driver,
        }
    }
}

#[cfg(any(feature = "async-postgres", feature = "async-mysql"))]
impl Holder for AwaitedForeign {
    fn session(&mut self) -> Session<'_> {
        Session {
            driver: Wire::Awaited(&mut self.driver),
            state: &mut self.state,
            settings: &SETTINGS,
        }
    }
}

/// A connection that rowfold took from the application's pool. Nobody else could commit what is
/// written on it.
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
    let restore = block_on(Wire::Blocking(&mut *connection).borrow_autocommit())?;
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
