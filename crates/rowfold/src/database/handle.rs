//! An executor as the engine sees it, and the ways to a connection.

use std::borrow::Cow;

use rowfold_core::compile::Target;
use rowfold_core::model::Tables;

use super::options::Settings;
use super::pool::Pooled;
use super::servers::{Database, Server};
use super::session::{Holder, Lease, Session};
use super::snapshot::Snapshot;
use crate::storage::{Mode, Sent, is_stale_statement};
use crate::{Dialect, Result};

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

/// A handle's connection, for a few statements.
pub(crate) enum Connection<'h> {
    Pooled(Pooled),
    Lent(Lease<'h>),
    Borrowed(Session<'h>),
}

impl Holder for Connection<'_> {
    fn session(&mut self) -> Session<'_> {
        match self {
            Self::Pooled(pooled) => pooled.session(),
            Self::Lent(lease) => lease.session(),
            Self::Borrowed(session) => session.session(),
        }
    }
}

impl<'a> Handle<'a> {
    /// The same executor, for a call that takes one by value.
    pub(crate) fn reborrow(&mut self) -> Handle<'_> {
        match self {
            Self::Database(db) => Handle::Database(Cow::Borrowed(db)),
            Self::Transaction(transaction) => Handle::Transaction(*transaction),
            Self::Connection(lease) => Handle::Connection(Box::new(lease.session())),
        }
    }

    /// Looks at the dialect and settings, without taking a connection from a pool.
    pub(crate) fn peek<T>(&mut self, look: impl FnOnce(Dialect, &Settings) -> T) -> Result<T> {
        let mut lent;
        let session = match self {
            Self::Database(db) => return Ok(look(db.dialect(), &db.settings)),
            Self::Transaction(transaction) => {
                lent = transaction.lend()?;
                lent.session()
            }
            Self::Connection(lease) => lease.session(),
        };
        Ok(look(session.dialect(), session.settings))
    }

    pub(crate) fn dialect(&mut self) -> Result<Dialect> {
        self.peek(|dialect, _| dialect)
    }

    pub(crate) fn target(&mut self) -> Result<Target> {
        self.peek(|dialect, settings| Target {
            strategy: settings.strategy,
            tables: Tables::Unread,
            ..dialect.into()
        })
    }

    pub(crate) fn is_in_transaction(&mut self) -> Result<bool> {
        Ok(match self {
            Self::Database(_) => false,
            Self::Transaction(transaction) => transaction.lend()?.session().is_in_transaction(),
            Self::Connection(lease) => lease.session().is_in_transaction(),
        })
    }

    /// A connection to the primary, for something that is run only once.
    pub(crate) async fn connection(&mut self) -> Result<Connection<'_>> {
        Ok(match self {
            Self::Database(db) => Connection::Pooled(db.lease_for(Mode::default()).await?),
            Self::Transaction(transaction) => Connection::Lent(transaction.lend()?),
            Self::Connection(lease) => Connection::Borrowed(lease.session()),
        })
    }

    /// Runs something that only reads, and may be run again after a fault.
    pub(crate) async fn read<T>(
        &mut self,
        server: Server,
        mut read: impl AsyncFnMut(&mut Session<'_>) -> Result<T>,
    ) -> Result<T> {
        let Self::Database(db) = self else {
            let mut connection = self.connection().await?;
            return read_again_if_stale(&mut connection.session(), &mut read).await;
        };
        let mut route = db.route(server);
        loop {
            let mut lease = route.next_lease().await?;
            let outcome = read_again_if_stale(&mut lease.session(), &mut read).await;
            drop(lease);
            match outcome {
                Err(error) if route.goes_on_after(&error) => {}
                outcome => return outcome,
            }
        }
    }

    /// A handle whose reads all see one state of the database, or the caller's transaction.
    pub(crate) async fn into_snapshot(self, server: Server) -> Result<Self> {
        let db = match self {
            Self::Database(db) => db,
            Self::Transaction(_) => return Ok(self),
            Self::Connection(lease) => {
                let snapshot = Snapshot::begin(lease, Sent::Now).await?;
                return Ok(Self::Connection(Box::new(snapshot)));
            }
        };
        let mut route = db.route(server);
        loop {
            let lease = route.next_lease().await?;
            match Snapshot::begin(lease, Sent::Now).await {
                Ok(snapshot) => return Ok(Self::Connection(Box::new(snapshot))),
                Err(error) if route.goes_on_after(&error) => {}
                Err(error) => return Err(error),
            }
        }
    }

    /// A connection to the primary, for as long as the executor lives.
    pub(super) async fn into_lease(self, mode: Mode) -> Result<Lease<'a>> {
        match self {
            Self::Database(db) => Ok(Box::new(db.lease_for(mode).await?)),
            Self::Transaction(transaction) => transaction.lend(),
            Self::Connection(lease) => Ok(lease),
        }
    }
}

async fn read_again_if_stale<T>(
    session: &mut Session<'_>,
    read: &mut impl AsyncFnMut(&mut Session<'_>) -> Result<T>,
) -> Result<T> {
    match read(session).await {
        Err(error) if is_stale_statement(&error) && !session.is_in_transaction() => {}
        outcome => return outcome,
    }
    read(session).await
}
