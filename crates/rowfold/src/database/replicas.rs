//! Read replicas, and which of them may be read at present.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use rowfold_core::{compile, error};

use super::pool::Pool;
use super::session::Session;
use crate::{ColumnType, Dialect, Result, Sql, Value};

pub(super) struct Replica {
    pub pool: Arc<Pool>,
    is_usable: AtomicBool,
    checked: Mutex<Option<Instant>>,
}

impl Replica {
    pub fn new(pool: Arc<Pool>) -> Self {
        Self { pool, is_usable: AtomicBool::new(false), checked: Mutex::new(None) }
    }

    /// One caller renews what is known once it is older than `interval`. The others go by it meanwhile.
    pub fn is_usable(&self, interval: Duration, check: impl FnOnce() -> bool) -> bool {
        if let Ok(mut checked) = self.checked.try_lock()
            && checked.is_none_or(|checked| checked.elapsed() >= interval)
        {
            let started = Instant::now();
            self.set_usable(check());
            // A check that hung is not repeated for ten times as long, since a caller waits for it.
            *checked = Some(Instant::now() + started.elapsed().saturating_sub(interval) * 10);
        }
        self.is_usable.load(Ordering::Relaxed)
    }

    pub fn set_usable(&self, is_usable: bool) {
        if self.is_usable.swap(is_usable, Ordering::Relaxed) && !is_usable {
            tracing::warn!(target: "rowfold", "a replica is down or behind, and is passed over until it is back");
        }
    }
}

/// How far the primary's log has come, on a backend whose replicas cannot tell.
pub(super) fn position(primary: &mut Session<'_>) -> Result<Value> {
    match primary.dialect() {
        Dialect::Postgres => first_cell(primary, &Sql::plain("SELECT CAST(pg_current_wal_flush_lsn() AS TEXT)"), ""),
        _ => Ok(Value::Null),
    }
}

/// How far a replica is behind. Where the primary's position is not known, it counts as current with what it received.
pub(super) fn lag(replica: &mut Session<'_>, position: Value) -> Result<Duration> {
    // The time of the last transaction says nothing once all is replayed: the primary may be idle.
    const POSTGRES: &str = "SELECT CAST(CASE WHEN NOT pg_is_in_recovery() \
        OR pg_last_wal_replay_lsn() >= COALESCE(CAST(CAST(? AS TEXT) AS PG_LSN), pg_last_wal_receive_lsn()) THEN 0 \
        ELSE EXTRACT(EPOCH FROM clock_timestamp() - pg_last_xact_replay_timestamp()) * 1000 END AS BIGINT)";
    let (lag, unit) = match replica.dialect() {
        Dialect::Postgres => (first_cell(replica, &compile::raw(POSTGRES, &[position], Dialect::Postgres)?, "")?, 1),
        Dialect::Sqlite => (Value::Int(0), 0),
        _ => (first_cell(replica, &Sql::plain("SHOW REPLICA STATUS"), "Seconds_Behind_")?, 1000),
    };
    let lag = lag.as_i64().ok_or_else(|| error!(Connection, "the replica is not replicating"))?;
    Ok(Duration::from_millis(lag.max(0).unsigned_abs().saturating_mul(unit)))
}

/// The first cell whose name starts so, or 0 where there is no row.
fn first_cell(session: &mut Session<'_>, sql: &Sql, name: &str) -> Result<Value> {
    let mut found = Value::Int(0);
    session
        .driver
        .query(sql, false, &mut |row| {
            let position = (0..row.width()).find(|at| row.name(*at).is_some_and(|own| own.starts_with(name)));
            found = position.and_then(|at| row.value(at, &ColumnType::Any).ok()).unwrap_or_default();
            Ok(())
        })
        .map_err(|error| session.noted(error))?;
    Ok(found)
}
