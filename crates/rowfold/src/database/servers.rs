//! A database: its primary, its replicas, and which of them a call goes to.

use std::ops::Range;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::Duration;

use super::DatabaseOptions;
use super::hosts::Purpose;
use super::options::Settings;
use super::pool::{Pool, Pooled};
use super::replicas::Replica;
use super::session::Holder;
use crate::storage::{Mode, Replication, Wire};
use crate::waiting::{block_on, boxed};
use crate::{Dialect, Error, ErrorKind, Result, Strategy};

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

/// Where a read may go.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Server {
    Any,
    Primary,
}

impl DatabaseOptions {
    /// Connects as [`Database::connect`] does, with these settings. A replica that is down is no
    /// error.
    pub fn connect(&self, url: &str) -> Result<Database> {
        block_on(self.open(url))
    }

    /// Connects as [`Database::connect_async`] does, with these settings.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// let options = rowfold::DatabaseOptions::new().pool_size(4);
    /// let db = options.connect_async("sqlite://:memory:").await?;
    /// assert_eq!(db.dialect(), rowfold::Dialect::Sqlite);
    /// # Ok(()) })
    /// ```
    #[cfg(feature = "tokio")]
    pub async fn connect_async(&self, url: &str) -> Result<Database> {
        let mut options = self.clone();
        options.opening.drivers = crate::storage::Drivers::Awaited;
        let url = url.to_string();
        let connecting = tokio::task::spawn_blocking(move || options.connect(&url));
        super::caller::joined(connecting).await?
    }

    async fn open(&self, url: &str) -> Result<Database> {
        let primary = Pool::new(url, self).await?;
        let settings = Arc::new(self.settings.anew());
        let mut first = primary
            .lease(&settings, self.pool_timeout, Purpose::Repeatable)
            .await?;
        let dialect = first.session().dialect();
        drop(first);
        let mut replicas = vec![];
        for url in &self.replicas {
            replicas.push(Replica::new(Pool::new(url, self).await?));
        }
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
    /// The first connection is made at once, so a bad URL or password fails here. Of several hosts,
    /// as in `postgres://a:5432,b:5432/shop`, the one that takes writes is used, also after a failover.
    pub fn connect(url: &str) -> Result<Self> {
        DatabaseOptions::new().connect(url)
    }

    /// Connects for the calls whose names end in `_async`.
    ///
    /// With the feature `async-postgres` or `async-mysql`, that server's connections are async
    /// ones, and a call holds no thread while it waits. Otherwise, and on SQLite, calls run on
    /// tokio's blocking threads.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// let db = rowfold::Database::connect_async("sqlite://:memory:").await?;
    /// let numbers = rowfold::raw_select("SELECT 1 AS n", ());
    /// assert_eq!(numbers.count_async(&db).await?, 1);
    /// # Ok(()) })
    /// ```
    #[cfg(feature = "tokio")]
    pub async fn connect_async(url: &str) -> Result<Self> {
        DatabaseOptions::new().connect_async(url).await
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

    /// The same pool for one unit of work, such as a request. It reads from replicas until it first
    /// writes, and from the primary after that.
    #[must_use]
    pub fn reading_own_writes(&self) -> Self {
        Self {
            is_pinned: Some(Arc::default()),
            ..self.clone()
        }
    }

    /// Forgets what [`table`](crate::table) has read of the database's tables, after something else
    /// has altered them.
    pub fn forget_tables(&self) {
        self.settings.forget_tables();
    }

    #[cfg(feature = "tokio")]
    pub(crate) fn permits(&self) -> (Arc<tokio::sync::Semaphore>, Duration) {
        (self.servers.permits.clone(), self.servers.pool_timeout)
    }

    async fn lease_from(&self, pool: &Arc<Pool>, purpose: Purpose) -> Result<Pooled> {
        pool.lease(&self.settings, self.servers.pool_timeout, purpose)
            .await
    }

    /// Whether its connections are async ones.
    #[cfg(feature = "async-drivers")]
    pub(crate) fn is_awaited(&self) -> bool {
        self.servers.primary.is_awaited()
    }

    /// A connection for a series of reads, which cannot move to another once it has begun.
    #[cfg(feature = "tokio")]
    pub(crate) async fn lease_for_reads(&self, server: Server) -> Result<Pooled> {
        self.route(server).next_lease().await
    }

    /// A connection to the primary, for a transaction of this kind or a write without one.
    pub(crate) async fn lease_for(&self, mode: Mode) -> Result<Pooled> {
        if let Some(is_pinned) = &self.is_pinned {
            is_pinned.store(true, Ordering::Relaxed);
        }
        let purpose = if mode.read_only {
            Purpose::Once
        } else {
            Purpose::Write
        };
        self.lease_from(&self.servers.primary, purpose).await
    }

    /// The servers that one read tries.
    pub(super) fn route(&self, server: Server) -> Route<'_> {
        let replicas = self.servers.replicas.len();
        let is_pinned = self
            .is_pinned
            .as_ref()
            .is_some_and(|is_pinned| is_pinned.load(Ordering::Relaxed));
        let mut turns = 0..0;
        if replicas > 0 && server == Server::Any && !is_pinned {
            let first = self.servers.turn.fetch_add(1, Ordering::Relaxed) % replicas;
            turns = first..first + replicas;
        }
        Route {
            db: self,
            turns,
            replica: None,
            has_lost_primary: false,
        }
    }

    async fn is_current(&self, replica: &Replica) -> bool {
        let primary = &self.servers.primary;
        let position = self
            .ask(primary, async |wire| wire.log_position().await)
            .await;
        let position = position.unwrap_or_default();
        match self
            .ask(&replica.pool, async |wire| {
                wire.replication(&position).await
            })
            .await
        {
            Ok(Replication::Behind(lag)) => lag <= self.servers.max_replica_lag,
            // Such a server has the primary's rows only if it is the primary, or in its cluster.
            Ok(Replication::FollowsNothing) => {
                let identity = async |wire: &mut Wire<'_>| wire.server_identity().await;
                let Ok(own) = self.ask(&replica.pool, identity).await else {
                    return false;
                };
                self.ask(primary, identity)
                    .await
                    .is_ok_and(|other| other == own)
            }
            Ok(Replication::Stopped) | Err(_) => false,
        }
    }

    async fn ask<T>(
        &self,
        pool: &Arc<Pool>,
        question: impl AsyncFnOnce(&mut Wire<'_>) -> Result<T>,
    ) -> Result<T> {
        let mut lease = self.lease_from(pool, Purpose::Once).await?;
        let mut session = lease.session();
        let answer = question(&mut session.driver).await;
        session.noting(answer).await
    }
}

/// Starts a read on a replica or the primary, and again elsewhere if that connection is lost.
pub(super) struct Route<'d> {
    db: &'d Database,
    /// The replicas that are left, by their positions, which wrap around.
    turns: Range<usize>,
    /// The replica of the last lease, unless that was the primary's.
    replica: Option<&'d Replica>,
    has_lost_primary: bool,
}

impl Route<'_> {
    pub async fn next_lease(&mut self) -> Result<Pooled> {
        let db = self.db;
        let servers = &*db.servers;
        for turn in &mut self.turns {
            let replica = &servers.replicas[turn % servers.replicas.len()];
            let check = async || boxed(|| db.is_current(replica)).await;
            if !replica
                .is_usable(servers.replica_check_interval, check)
                .await
            {
                continue;
            }
            match db.lease_from(&replica.pool, Purpose::Repeatable).await {
                Ok(lease) => {
                    self.replica = Some(replica);
                    return Ok(lease);
                }
                Err(_) => replica.set_usable(false),
            }
        }
        self.replica = None;
        db.lease_from(&servers.primary, Purpose::Repeatable).await
    }

    /// Whether the read that failed on the last lease is to be tried on the next.
    pub fn goes_on_after(&mut self, error: &Error) -> bool {
        let is_lost = error.kind() == ErrorKind::Connection;
        let Some(replica) = self.replica else {
            let is_first_loss = is_lost && !self.has_lost_primary;
            self.has_lost_primary |= is_lost;
            return is_first_loss;
        };
        if is_lost {
            replica.set_usable(false);
        }
        // Replaying the primary's changes cancels reads that stand in its way.
        is_lost || error.kind() == ErrorKind::Conflict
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
