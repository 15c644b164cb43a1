//! The connections to one server, or to whichever of several hosts takes writes.

use std::cell::RefCell;
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::thread::ThreadId;
use std::time::{Duration, Instant};

use rowfold_core::{bail, error};

use super::DatabaseOptions;
use super::hosts::{Host, Hosts, Opened, Purpose};
use super::options::Settings;
use super::places::{Place, Places};
use super::prepared::Prepared;
use super::recovery::{WAITS_FOR_ROOM, pause_for_room};
use super::session::{Holder, HomePool, Session, State};
use crate::storage::{Cause, OwnedDriver, Standing};
use crate::waiting::{block_on, boxed, may_block, pause};
use crate::{Dialect, Result};

/// A write cannot be repeated, so a connection that was idle for longer is tested before one.
const TRUSTED_IDLE: Duration = Duration::from_secs(1);

pub(super) struct Pool {
    places: Places<Box<Connection>>,
    size: u32,
    hosts: Hosts,
    dialect: Option<Dialect>,
    /// How many connections were lost. A connection that is older than the last loss is tested.
    losses: AtomicU64,
    /// How often the server had no room for a statement. Each time, every connection releases its
    /// own.
    shortages: AtomicU64,
    /// The thread that has a write transaction open on a database in memory.
    writer: Mutex<Option<ThreadId>>,
    /// Keeps a database in memory alive.
    _keeper: Option<Mutex<OwnedDriver>>,
}

struct Connection {
    driver: OwnedDriver,
    host: Host,
    state: State,
    losses_seen: u64,
    shortages_seen: u64,
    last_used: Instant,
}

thread_local! {
    /// The pools of the connections that this thread holds, by address. A worker holds those of
    /// many callers, and lists none.
    static HELD: RefCell<Vec<usize>> = const { RefCell::new(Vec::new()) };
}

impl Pool {
    pub async fn new(url: &str, options: &DatabaseOptions) -> Result<Arc<Self>> {
        let hosts = Hosts::new(url, &options.opening)?;
        let mut keeper = None;
        if hosts.is_in_memory() {
            keeper = Some(Mutex::new(hosts.open(Purpose::Once).await?.driver));
        }
        let size = options.pool_size;
        let places = match hosts.are_awaited() {
            #[cfg(feature = "async-drivers")]
            true => Places::awaited(size),
            _ => Places::blocking(size)?,
        };
        Ok(Arc::new(Self {
            places,
            size,
            hosts,
            dialect: options.dialect,
            losses: AtomicU64::new(0),
            shortages: AtomicU64::new(0),
            writer: Mutex::new(None),
            _keeper: keeper,
        }))
    }

    #[cfg(feature = "async-drivers")]
    pub fn is_awaited(&self) -> bool {
        self.hosts.are_awaited()
    }

    fn identity(&self) -> usize {
        std::ptr::from_ref(self).addr()
    }

    pub async fn lease(
        self: &Arc<Self>,
        settings: &Arc<Settings>,
        patience: Duration,
        purpose: Purpose,
    ) -> Result<Pooled> {
        self.check_not_writing()?;
        let mut place = match self.places.try_take() {
            Some(place) => place,
            None => boxed(|| self.wait_for_place(patience)).await?,
        };
        let losses = self.losses.load(Ordering::Relaxed);
        let mut used = place
            .take()
            .filter(|used| self.hosts.still_suits(used.host, purpose));
        if let Some(connection) = &mut used
            && connection.needs_care(losses, purpose)
            && !boxed(|| self.revive(connection, losses, purpose)).await
        {
            used = None;
        }
        let connection = match used {
            Some(connection) => connection,
            None => boxed(|| self.connect(losses, purpose)).await?,
        };
        if may_block() {
            let _ = HELD.try_with(|held| held.borrow_mut().push(self.identity()));
        }
        Ok(Pooled {
            connection: Some(connection),
            place,
            pool: self.clone(),
            settings: settings.clone(),
        })
    }

    /// In memory a writer locks out even readers, so its own thread would wait in vain.
    fn check_not_writing(&self) -> Result<()> {
        if !self.hosts.is_in_memory() {
            return Ok(());
        }
        if self
            .writer
            .lock()
            .is_ok_and(|writer| *writer == Some(std::thread::current().id()))
        {
            bail!(
                Connection,
                "this thread has a transaction open, which locks the whole database in memory\n\
                 help: pass the transaction in place of the database"
            );
        }
        Ok(())
    }

    /// Releases the connection's statements if the server has run short since, and says whether
    /// the connection can be kept.
    fn release_if_asked(&self, connection: &mut Connection) -> bool {
        let shortages = self.shortages.load(Ordering::Relaxed);
        if connection.shortages_seen == shortages {
            return true;
        }
        connection.shortages_seen = shortages;
        connection.state.prepared = Some(Prepared::closed());
        block_on(connection.forget_statements())
    }

    /// Readies a connection for its next caller, and says whether it may have one.
    fn take_back(&self, connection: &mut Connection) -> bool {
        let Connection { driver, state, .. } = connection;
        if state.is_lost {
            self.losses.fetch_add(1, Ordering::Relaxed);
            return false;
        }
        if state.is_unchecked || state.is_in_snapshot || !matches!(driver.wire().depth(), Ok(0)) {
            return false;
        }
        if state.dialect.capabilities().remote {
            connection.last_used = Instant::now();
        }
        self.release_if_asked(connection)
    }

    async fn wait_for_place(&self, patience: Duration) -> Result<Place<Box<Connection>>> {
        let size = self.size;
        let held = HELD.try_with(|held| {
            held.borrow()
                .iter()
                .filter(|pool| **pool == self.identity())
                .count()
        });
        if held.is_ok_and(|held| held >= size as usize) {
            bail!(
                Connection,
                "this thread holds all {size} connections of the pool, and would wait for itself\n\
                 help: inside a transaction, pass the transaction in place of the database"
            );
        }
        let late = || {
            error!(
                Timeout,
                "all {size} connections stayed busy for {patience:?}\nhelp: inside a transaction use the transaction, \
                 or raise `pool_size` or `pool_timeout`"
            )
        };
        self.places.take(patience).await?.ok_or_else(late)
    }

    /// Readies a connection that was used before, and says whether it still works.
    async fn revive(&self, connection: &mut Connection, losses: u64, purpose: Purpose) -> bool {
        if connection.is_doubtful(losses, purpose) && !self.passes_test(connection).await {
            return false;
        }
        connection.losses_seen = losses;
        if std::mem::take(&mut connection.state.may_have_left_autocommit)
            && connection.driver.wire().restore_autocommit().await.is_err()
        {
            return false;
        }
        if connection.is_due_for_reset() {
            connection.state.prepared = Some(Prepared::default());
            return connection.forget_statements().await;
        }
        true
    }

    async fn passes_test(&self, connection: &mut Connection) -> bool {
        let mut wire = connection.driver.wire();
        if self.hosts.can_fail_over() && matches!(connection.host, Host::Primary(_)) {
            return matches!(wire.standing().await, Ok(Standing::Primary));
        }
        wire.script("SELECT 1").await.is_ok()
    }

    async fn connect(
        self: &Arc<Self>,
        losses_seen: u64,
        purpose: Purpose,
    ) -> Result<Box<Connection>> {
        for attempt in 0..WAITS_FOR_ROOM {
            match self.connect_once(losses_seen, purpose).await {
                Err(error) if Cause::of(&error) == Some(Cause::TooManyStatements) => {
                    self.release_statements()
                }
                outcome => return outcome,
            }
            pause(pause_for_room(attempt)).await;
        }
        self.connect_once(losses_seen, purpose).await
    }

    async fn connect_once(
        self: &Arc<Self>,
        losses_seen: u64,
        purpose: Purpose,
    ) -> Result<Box<Connection>> {
        let Opened {
            mut driver,
            deadline,
            host,
        } = self.hosts.open(purpose).await?;
        let mut wire = driver.wire();
        let state = State {
            prepared: Some(Prepared::default()),
            pool: Some(Arc::<Self>::downgrade(self)),
            deadline,
            size_limit: wire.size_limit().await?,
            has_other_hosts: self.hosts.can_fail_over(),
            ..State::new(self.dialect.unwrap_or_else(|| wire.dialect()))
        };
        Ok(Box::new(Connection {
            driver,
            host,
            state,
            losses_seen,
            shortages_seen: self.shortages.load(Ordering::Relaxed),
            last_used: Instant::now(),
        }))
    }
}

impl Connection {
    fn needs_care(&self, losses: u64, purpose: Purpose) -> bool {
        self.is_doubtful(losses, purpose)
            || self.state.may_have_left_autocommit
            || self.is_due_for_reset()
    }

    fn is_doubtful(&self, losses: u64, purpose: Purpose) -> bool {
        let is_remote = self.state.dialect.capabilities().remote;
        let is_long_idle =
            purpose != Purpose::Repeatable && is_remote && self.last_used.elapsed() > TRUSTED_IDLE;
        self.losses_seen != losses || is_long_idle
    }

    fn is_due_for_reset(&self) -> bool {
        self.state
            .prepared
            .as_ref()
            .is_some_and(Prepared::is_due_for_reset)
    }

    /// Says whether the connection can be kept. diesel-async releases MySQL's statements only with
    /// their connection, so an async one is closed, and this never waits for it.
    async fn forget_statements(&mut self) -> bool {
        let mut wire = self.driver.wire();
        wire.is_blocking() && wire.forget_statements().await.is_ok()
    }
}

/// A connection that goes back to its pool when dropped, unless it is lost or in a transaction.
pub(crate) struct Pooled {
    connection: Option<Box<Connection>>,
    place: Place<Box<Connection>>,
    pool: Arc<Pool>,
    settings: Arc<Settings>,
}

impl HomePool for Pool {
    fn set_writer(&self, thread: Option<ThreadId>) {
        if !self.hosts.is_in_memory() {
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
        let idle: Vec<_> = std::iter::from_fn(|| self.places.try_take())
            .take(self.size as usize)
            .collect();
        // The place that was taken first goes back last, and so stays the next to be used.
        for mut place in idle.into_iter().rev() {
            if let Some(connection) = &mut *place
                && !self.release_if_asked(connection)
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
            driver: connection.driver.wire(),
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
