//! The connections to one server.
//!
//! r2d2 pools places for connections, and each is connected by the first caller that needs it. So a
//! refusal reaches that caller at once, and nothing is tested on checkout while all is well.

use std::cell::RefCell;
use std::convert::Infallible;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::ThreadId;
use std::time::{Duration, Instant};

use once_cell::sync::Lazy;
use rowfold_core::{bail, error};
use scheduled_thread_pool::ScheduledThreadPool;

use super::DatabaseOptions;
use super::options::Settings;
use super::prepared::Prepared;
use super::recovery::{WAITS_FOR_ROOM, pause_for_room};
use super::session::{Holder, HomePool, Session, State};
use crate::storage::{Address, Cause, Driver, Opening};
use crate::{Dialect, Result};

/// A write cannot be repeated, so a connection that was idle for longer is tested before one.
const TRUSTED_IDLE: Duration = Duration::from_secs(1);

/// What a connection is taken for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// Something that can be run again if the connection turns out lost.
    Repeatable,
    Once,
}

pub(super) struct Pool {
    places: r2d2::Pool<Places>,
    address: Address,
    opening: Opening,
    dialect: Option<Dialect>,
    /// How many connections were lost. A connection that is older than the last loss is tested.
    losses: AtomicU64,
    /// How often the server had no room for a statement. Each time, every connection releases its
    /// own.
    shortages: AtomicU64,
    /// The thread that has a write transaction open on a database in memory.
    writer: Mutex<Option<ThreadId>>,
    /// Keeps a database in memory alive.
    _keeper: Option<Mutex<Box<dyn Driver>>>,
}

struct Connection {
    driver: Box<dyn Driver>,
    state: State,
    losses_seen: u64,
    shortages_seen: u64,
    last_used: Instant,
}

struct Places;

impl r2d2::ManageConnection for Places {
    type Connection = Option<Box<Connection>>;
    type Error = Infallible;

    fn connect(&self) -> Result<Self::Connection, Infallible> {
        Ok(None)
    }

    fn is_valid(&self, _: &mut Self::Connection) -> Result<(), Infallible> {
        Ok(())
    }

    fn has_broken(&self, _: &mut Self::Connection) -> bool {
        false
    }
}

thread_local! {
    /// The pools of the connections that this thread holds, by address.
    static HELD: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
}

impl Pool {
    pub fn new(url: &str, options: &DatabaseOptions) -> Result<Arc<Self>> {
        static WORKER: Lazy<Arc<ScheduledThreadPool>> =
            Lazy::new(|| Arc::new(ScheduledThreadPool::new(1)));
        let address = Address::parse(url)?;
        let opening = options.opening.clone();
        let mut keeper = None;
        if address.is_in_memory() {
            let (driver, _) = address.open(&opening)?;
            keeper = Some(Mutex::new(driver));
        }
        let builder = r2d2::Pool::builder()
            .max_size(options.pool_size)
            .thread_pool(WORKER.clone());
        let builder = builder
            .test_on_check_out(false)
            .idle_timeout(None)
            .max_lifetime(None);
        let places = builder
            .build(Places)
            .map_err(|cause| error!(Connection, "the pool cannot start: {cause}"))?;

        Ok(Arc::new(Self {
            places,
            address,
            opening,
            dialect: options.dialect,
            losses: AtomicU64::new(0),
            shortages: AtomicU64::new(0),
            writer: Mutex::new(None),
            _keeper: keeper,
        }))
    }

    fn identity(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    pub fn lease(
        self: &Arc<Self>,
        settings: &Arc<Settings>,
        patience: Duration,
        purpose: Purpose,
    ) -> Result<Pooled> {
        self.check_not_writing()?;
        let mut place = self.free_place(patience)?;
        let losses = self.losses.load(Ordering::Relaxed);
        let connection = if let Some(mut used) = place.take()
            && self.revive(&mut used, losses, purpose)
        {
            used
        } else {
            self.connect(losses)?
        };
        let _ = HELD.try_with(|held| held.borrow_mut().push(self.identity()));
        Ok(Pooled {
            connection: Some(connection),
            place,
            pool: self.clone(),
            settings: settings.clone(),
        })
    }

    /// In memory a writer locks out even readers, so its own thread would wait in vain.
    fn check_not_writing(&self) -> Result<()> {
        if !self.address.is_in_memory() {
            return Ok(());
        }
        if self
            .writer
            .lock()
            .is_ok_and(|writer| *writer == Some(std::thread::current().id()))
        {
            bail!(
                Connection,
                "this thread has a transaction open, which locks the whole database in memory; \
                 pass the transaction in place of the database"
            );
        }
        Ok(())
    }

    fn release_if_asked(&self, connection: &mut Connection) -> Result<()> {
        let shortages = self.shortages.load(Ordering::Relaxed);
        if connection.shortages_seen == shortages {
            return Ok(());
        }
        connection.shortages_seen = shortages;
        connection.state.prepared = Some(Prepared::closed());
        connection.driver.forget_statements()
    }

    /// Readies a connection for its next caller, and says whether it may have one.
    fn take_back(&self, connection: &mut Connection) -> bool {
        let Connection { driver, state, .. } = connection;
        if state.is_lost {
            self.losses.fetch_add(1, Ordering::Relaxed);
            return false;
        }
        if state.is_unchecked || state.is_in_snapshot || !matches!(driver.depth(), Ok(0)) {
            return false;
        }
        if std::mem::take(&mut state.may_have_left_autocommit)
            && driver.restore_autocommit().is_err()
        {
            return false;
        }
        if state.dialect.capabilities().remote {
            connection.last_used = Instant::now();
        }
        self.release_if_asked(connection).is_ok()
    }

    fn free_place(&self, patience: Duration) -> Result<r2d2::PooledConnection<Places>> {
        if let Some(place) = self.places.try_get() {
            return Ok(place);
        }
        let size = self.places.max_size();
        let held = HELD.try_with(|held| {
            held.borrow()
                .iter()
                .filter(|pool| **pool == self.identity())
                .count()
        });
        if held.is_ok_and(|held| held >= size as usize) {
            bail!(
                Connection,
                "this thread holds all {size} connections of the pool, and would wait for itself; \
                 inside a transaction, pass the transaction in place of the database"
            );
        }
        let late = |_| {
            error!(
                Timeout,
                "all {size} connections stayed busy for {patience:?}; raise `pool_size` or `pool_timeout`"
            )
        };
        self.places.get_timeout(patience).map_err(late)
    }

    /// Readies a connection that was used before, and says whether it still works.
    fn revive(&self, connection: &mut Connection, losses: u64, purpose: Purpose) -> bool {
        let Connection {
            driver,
            state,
            losses_seen,
            last_used,
            ..
        } = connection;
        let is_remote = state.dialect.capabilities().remote;
        let is_long_idle =
            purpose == Purpose::Once && is_remote && last_used.elapsed() > TRUSTED_IDLE;
        let is_doubtful = *losses_seen != losses || is_long_idle;
        if is_doubtful && driver.script("SELECT 1").is_err() {
            return false;
        }
        *losses_seen = losses;
        if state
            .prepared
            .as_ref()
            .is_some_and(Prepared::is_due_for_reset)
        {
            state.prepared = Some(Prepared::default());
            return driver.forget_statements().is_ok();
        }
        true
    }

    fn connect(self: &Arc<Self>, losses_seen: u64) -> Result<Box<Connection>> {
        for attempt in 0..WAITS_FOR_ROOM {
            match self.connect_once(losses_seen) {
                Err(error) if Cause::of(&error) == Some(Cause::TooManyStatements) => {
                    self.release_statements()
                }
                outcome => return outcome,
            }
            std::thread::sleep(pause_for_room(attempt));
        }
        self.connect_once(losses_seen)
    }

    fn connect_once(self: &Arc<Self>, losses_seen: u64) -> Result<Box<Connection>> {
        let (mut driver, deadline) = self.address.open(&self.opening)?;
        let state = State {
            prepared: Some(Prepared::default()),
            pool: Some(Arc::<Self>::downgrade(self)),
            deadline,
            size_limit: driver.size_limit()?,
            ..State::new(self.dialect.unwrap_or_else(|| driver.dialect()))
        };
        let shortages_seen = self.shortages.load(Ordering::Relaxed);
        Ok(Box::new(Connection {
            driver,
            state,
            losses_seen,
            shortages_seen,
            last_used: Instant::now(),
        }))
    }
}

/// A connection that goes back to its pool when dropped, unless it is lost or in a transaction.
pub(crate) struct Pooled {
    connection: Option<Box<Connection>>,
    place: r2d2::PooledConnection<Places>,
    pool: Arc<Pool>,
    settings: Arc<Settings>,
}

impl HomePool for Pool {
    fn set_writer(&self, thread: Option<ThreadId>) {
        if !self.address.is_in_memory() {
            return;
        }
        let Ok(mut writer) = self.writer.lock() else {
            return;
        };
        // The next writer may have begun as soon as this thread's transaction ended.
        if thread.is_some() || *writer == Some(std::thread::current().id()) {
            *writer = thread;
        }
    }

    fn release_statements(&self) {
        self.shortages.fetch_add(1, Ordering::Relaxed);
        let idle: Vec<_> = std::iter::from_fn(|| self.places.try_get())
            .take(self.places.max_size() as usize)
            .collect();
        // The place that was taken first goes back last, and so stays the next to be used.
        for mut place in idle.into_iter().rev() {
            if let Some(connection) = &mut *place
                && self.release_if_asked(connection).is_err()
            {
                *place = None;
            }
        }
    }
}

impl Holder for Pooled {
    fn session(&mut self) -> Session<'_> {
        let Some(connection) = &mut self.connection else {
            unreachable!("only `drop` takes the connection")
        };
        Session {
            driver: &mut *connection.driver,
            state: &mut connection.state,
            settings: &self.settings,
        }
    }
}

impl Drop for Pooled {
    fn drop(&mut self) {
        let _ = HELD.try_with(|held| {
            let mut held = held.borrow_mut();
            if let Some(at) = held.iter().rposition(|pool| *pool == self.pool.identity()) {
                held.swap_remove(at);
            }
        });
        if let Some(mut connection) = self.connection.take()
            && self.pool.take_back(&mut connection)
        {
            *self.place = Some(connection);
        }
    }
}
