//! A database: its primary, its replicas, and which of them a call goes to.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use super::DatabaseOptions;
use super::options::Settings;
use super::pool::{Pool, Pooled};
use super::replicas::Replica;
use super::session::Holder;
use crate::storage::{Driver, Replication};
use crate::{Dialect, ErrorKind, Result, Strategy};

/// A pool of connections to a database. Clones share the pool.
///
/// ```
/// let db = rowfold::Database::connect("sqlite://:memory:")?;
/// db.execute_raw("CREATE TABLE note (id INTEGER PRIMARY KEY, text TEXT NOT NULL)", ())?;
/// rowfold::table("note").create(&db, [("text", "hello")])?;
/// assert_eq!(rowfold::table("note").count(&db)?, 1);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[derive(Clone)]
pub struct Database {
    servers: Arc<Servers>,
    pub(crate) settings: Arc<Settings>,
    /// Whether reads go to the primary. Without it they never do while a replica is usable.
    is_pinned: Option<Arc<AtomicBool>>,
}

struct Servers {
    dialect: Dialect,
    primary: Arc<Pool>,
    replicas: Vec<Replica>,
    turn: AtomicUsize,
    pool_timeout: Duration,
    max_replica_lag: Duration,
    replica_check_interval: Duration,
    /// One for each connection, so that waiting calls hold no thread.
    #[cfg(feature = "tokio")]
    permits: Arc<tokio::sync::Semaphore>,
}

impl DatabaseOptions {
    /// Connects as [`Database::connect`] does, with these settings. A replica that is down is no error.
    pub fn connect(&self, url: &str) -> Result<Database> {
        let (primary, settings) = (Pool::new(url, self)?, Arc::new(self.settings.anew()));
        let dialect = primary
            .lease(&settings, self.pool_timeout, false)?
            .session()
            .dialect();
        let replicas = self
            .replicas
            .iter()
            .map(|url| Pool::new(url, self).map(Replica::new))
            .collect::<Result<_>>()?;
        let servers = Servers {
            dialect,
            primary,
            replicas,
            turn: AtomicUsize::new(0),
            pool_timeout: self.pool_timeout,
            max_replica_lag: self.max_replica_lag,
            replica_check_interval: self.replica_check_interval,
            #[cfg(feature = "tokio")]
            permits: Arc::new(tokio::sync::Semaphore::new(
                self.pool_size as usize * (1 + self.replicas.len()),
            )),
        };
        Ok(Database {
            servers: Arc::new(servers),
            settings,
            is_pinned: None,
        })
    }
}

impl Database {
    /// Connects to `sqlite://PATH` (or a bare path, or `:memory:`), `postgres://…` or `mysql://…`.
    ///
    /// The first connection is made at once, so a bad URL or password fails here.
    pub fn connect(url: &str) -> Result<Self> {
        DatabaseOptions::new().connect(url)
    }

    /// The SQL that the database speaks.
    pub fn dialect(&self) -> Dialect {
        self.servers.dialect
    }

    /// The same pool, with another strategy for resultsets that name none.
    #[must_use]
    pub fn with_strategy(&self, strategy: Strategy) -> Self {
        let mut settings = Settings::clone(&self.settings);
        settings.strategy = strategy;
        Self {
            settings: Arc::new(settings),
            ..self.clone()
        }
    }

    /// The same pool, with all reads sent to the primary.
    #[must_use]
    pub fn primary(&self) -> Self {
        Self {
            is_pinned: Some(Arc::new(true.into())),
            ..self.clone()
        }
    }

    /// The same pool for one unit of work, such as a request. It reads from replicas until it first writes, and from
    /// the primary after that.
    #[must_use]
    pub fn reading_own_writes(&self) -> Self {
        Self {
            is_pinned: Some(Arc::default()),
            ..self.clone()
        }
    }

    /// Forgets what [`table`](crate::table) has read of the database's tables, after something else has altered them.
    pub fn forget_tables(&self) {
        self.settings.forget_tables();
    }

    #[cfg(feature = "tokio")]
    pub(crate) fn permits(&self) -> (Arc<tokio::sync::Semaphore>, Duration) {
        (self.servers.permits.clone(), self.servers.pool_timeout)
    }

    fn lease_from(&self, pool: &Arc<Pool>, is_for_write: bool) -> Result<Pooled> {
        pool.lease(&self.settings, self.servers.pool_timeout, is_for_write)
    }

    pub(super) fn lease_for_write(&self) -> Result<Pooled> {
        self.is_pinned
            .iter()
            .for_each(|is_pinned| is_pinned.store(true, Ordering::Relaxed));
        self.lease_from(&self.servers.primary, true)
    }

    /// Starts a read on a replica or the primary, and starts it again elsewhere if that connection turns out lost.
    pub(super) fn read<T>(
        &self,
        needs_primary: bool,
        mut read: impl FnMut(Pooled) -> Result<T>,
    ) -> Result<T> {
        let Servers {
            replicas,
            turn,
            primary,
            replica_check_interval,
            ..
        } = &*self.servers;
        let is_pinned = || {
            self.is_pinned
                .as_ref()
                .is_some_and(|is_pinned| is_pinned.load(Ordering::Relaxed))
        };
        if !(replicas.is_empty() || needs_primary || is_pinned()) {
            let first = turn.fetch_add(1, Ordering::Relaxed) % replicas.len();
            for replica in replicas[first..].iter().chain(&replicas[..first]) {
                if !replica.is_usable(*replica_check_interval, || self.is_current(replica)) {
                    continue;
                }
                let Ok(lease) = self
                    .lease_from(&replica.pool, false)
                    .inspect_err(|_| replica.set_usable(false))
                else {
                    continue;
                };
                match read(lease) {
                    Err(error) if error.kind() == ErrorKind::Connection => {
                        replica.set_usable(false)
                    }
                    // Replaying the primary's changes cancels reads that stand in its way.
                    Err(error) if error.kind() == ErrorKind::Conflict => {}
                    outcome => return outcome,
                }
            }
        }
        match read(self.lease_from(primary, false)?) {
            Err(error) if error.kind() == ErrorKind::Connection => {
                read(self.lease_from(primary, false)?)
            }
            outcome => outcome,
        }
    }

    fn is_current(&self, replica: &Replica) -> bool {
        let primary = &self.servers.primary;
        let position = self
            .ask(primary, |driver| driver.log_position())
            .unwrap_or_default();
        match self.ask(&replica.pool, |driver| driver.replication(&position)) {
            Ok(Replication::Behind(lag)) => lag <= self.servers.max_replica_lag,
            // Such a server has the primary's rows only if it is the primary.
            Ok(Replication::FollowsNothing) => {
                let identity = |pool| self.ask(pool, |driver| driver.server_identity()).ok();
                identity(&replica.pool).is_some_and(|own| identity(primary) == Some(own))
            }
            Ok(Replication::Stopped) | Err(_) => false,
        }
    }

    fn ask<T>(
        &self,
        pool: &Arc<Pool>,
        question: impl FnOnce(&mut dyn Driver) -> Result<T>,
    ) -> Result<T> {
        let mut lease = self.lease_from(pool, true)?;
        let mut session = lease.session();
        question(session.driver).map_err(|error| session.noted(error))
    }
}

/// Shows no URL, since it may hold a password.
impl std::fmt::Debug for Database {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Database")
            .field("dialect", &self.dialect())
            .finish_non_exhaustive()
    }
}
