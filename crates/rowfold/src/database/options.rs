//! The settings of a pool.

use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use rowfold_core::model::Catalog;

use super::large_loads::LargeLoads;
use super::learnt::Learnt;
use crate::storage::{Drivers, Opening};
use crate::{Dialect, Strategy};

/// The settings of a [`Database`](crate::Database).
///
/// ```
/// # use std::time::Duration;
/// let db = rowfold::DatabaseOptions::new()
///     .pool_size(4)
///     .statement_timeout(Duration::from_secs(5))
///     .connect("sqlite://:memory:")?;
/// # Ok::<(), rowfold::Error>(())
/// ```
#[derive(Clone)]
#[must_use]
pub struct DatabaseOptions {
    pub(super) opening: Opening,
    pub(super) pool_size: u32,
    pub(super) pool_timeout: Duration,
    pub(super) dialect: Option<Dialect>,
    pub(super) replicas: Vec<String>,
    pub(super) max_replica_lag: Duration,
    pub(super) replica_check_interval: Duration,
    pub(super) settings: Settings,
}

/// What a connection needs to know while it runs statements.
#[derive(Clone, Default)]
pub struct Settings {
    pub strategy: Strategy,
    pub unprepared: bool,
    pub traces_values: bool,
    pub statement_timeout: Option<Duration>,
    pub repeats_warned_at: Option<u32>,
    pub large_loads: Arc<LargeLoads>,
    learnt: Option<Arc<Mutex<Learnt>>>,
}

impl Settings {
    /// Returns `None` where nothing is kept.
    pub fn learnt(&self) -> Option<MutexGuard<'_, Learnt>> {
        self.learnt.as_ref()?.lock().ok()
    }

    pub fn tables(&self) -> Option<Arc<Catalog>> {
        self.learnt()?.tables.clone()
    }

    pub fn forget_tables(&self) {
        if let Some(mut learnt) = self.learnt() {
            *learnt = Learnt::default();
        }
    }

    /// The same settings for another database.
    pub(super) fn anew(&self) -> Self {
        Self {
            large_loads: Arc::default(),
            learnt: Some(Arc::default()),
            ..self.clone()
        }
    }
}

impl Default for DatabaseOptions {
    fn default() -> Self {
        let seconds = Duration::from_secs;
        Self {
            opening: Opening {
                drivers: Drivers::Blocking,
                connect_timeout: seconds(10),
                busy_timeout: seconds(10),
                statement_timeout: None,
                read_only: false,
                must_exist: false,
            },
            pool_size: 10,
            pool_timeout: seconds(30),
            dialect: None,
            replicas: vec![],
            max_replica_lag: seconds(5),
            replica_check_interval: seconds(1),
            settings: Settings::default(),
        }
    }
}

impl DatabaseOptions {
    /// The defaults, which each method names.
    pub fn new() -> Self {
        Self::default()
    }

    /// The most connections to each server, from 1 to 10,000. They are made when needed. Default:
    /// 10.
    pub fn pool_size(self, connections: u32) -> Self {
        Self {
            pool_size: connections.clamp(1, 10_000),
            ..self
        }
    }

    /// How long a call waits for a free connection. Default: 30 seconds.
    pub fn pool_timeout(self, timeout: Duration) -> Self {
        // A year is as good as forever, and can be added to an instant.
        Self {
            pool_timeout: timeout.min(Duration::from_secs(365 * 86_400)),
            ..self
        }
    }

    /// How long connecting to a server may take. Default: 10 seconds.
    pub fn connect_timeout(mut self, timeout: Duration) -> Self {
        self.opening.connect_timeout = timeout;
        self
    }

    /// How long one statement may run. MySQL, unlike MariaDB, limits only reads. Default: no limit.
    pub fn statement_timeout(mut self, timeout: Duration) -> Self {
        self.opening.statement_timeout = Some(timeout);
        self.settings.statement_timeout = Some(timeout);
        self
    }

    /// How long SQLite waits for another connection's lock. Default: 10 seconds.
    pub fn busy_timeout(mut self, timeout: Duration) -> Self {
        self.opening.busy_timeout = timeout;
        self
    }

    /// Has the database refuse writes. A missing SQLite file is then an error, and is not created.
    pub fn read_only(mut self) -> Self {
        self.opening.read_only = true;
        self
    }

    /// Makes a missing SQLite file an error. Default: it is created.
    pub fn must_exist(mut self) -> Self {
        self.opening.must_exist = true;
        self
    }

    /// Whether statements stay prepared. Turn it off behind PgBouncer in transaction mode. Default:
    /// on.
    pub fn prepared_statements(mut self, are_kept: bool) -> Self {
        self.settings.unprepared = !are_kept;
        self
    }

    /// Writes this dialect whatever the server says that it is, for a proxy that hides MySQL or
    /// MariaDB.
    pub fn dialect(self, dialect: Dialect) -> Self {
        Self {
            dialect: Some(dialect),
            ..self
        }
    }

    /// Adds a read replica, to which reads outside transactions go.
    pub fn replica(mut self, url: impl Into<String>) -> Self {
        self.replicas.push(url.into());
        self
    }

    /// How far a replica may be behind before it is passed over. Default: 5 seconds.
    pub fn max_replica_lag(self, lag: Duration) -> Self {
        Self {
            max_replica_lag: lag,
            ..self
        }
    }

    /// How long what is known of a replica's health holds. Default: 1 second.
    pub fn replica_check_interval(self, interval: Duration) -> Self {
        Self {
            replica_check_interval: interval,
            ..self
        }
    }

    /// Records bound values in tracing spans. They may be personal data. Default: off.
    pub fn trace_values(mut self) -> Self {
        self.settings.traces_values = true;
        self
    }

    /// Warns through `tracing` when one thread loads the same relationship this often in a row, and
    /// names the prefetch that would load them all at once. Default: off.
    pub fn warn_on_repeats(mut self, times: u32) -> Self {
        self.settings.repeats_warned_at = Some(times.max(2));
        self
    }
}

/// Shows no URL, since it may hold a password.
impl std::fmt::Debug for DatabaseOptions {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let mut shown = f.debug_struct("DatabaseOptions");
        shown
            .field("pool_size", &self.pool_size)
            .field("replicas", &self.replicas.len())
            .finish_non_exhaustive()
    }
}
