//! Remembers the loads that returned many rows, and how far away the server is.
//!
//! A union saves round trips, and takes longer for each row. The planner knows neither how many
//! rows will come nor what a round trip costs, so a load is sent as a union until both are seen.

use std::hash::BuildHasher;
use std::sync::{Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use foldhash::HashMap;
use foldhash::fast::FixedState;

use super::Session;
use super::learnt::FACTS_HOLD_FOR;
use crate::{Result, Sql};

/// Up to so many rows, a union is the faster way even over loopback.
const FEW_ROWS: u64 = 500;
/// How much longer a union takes for each row, as measured on PostgreSQL and MariaDB.
const NANOSECONDS_FOR_ROW: u64 = 700;
const MOST_REMEMBERED: usize = 1024;

#[derive(Default)]
pub struct LargeLoads(Mutex<Seen>);

#[derive(Default)]
struct Seen {
    /// By the hash of the load's union.
    rows: HashMap<u64, u64>,
    /// Its length, and when it was timed.
    round_trip: Option<(Duration, Instant)>,
}

fn hash(union: &Sql) -> u64 {
    FixedState::default().hash_one(union.text())
}

impl LargeLoads {
    fn seen(&self) -> MutexGuard<'_, Seen> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// Notes how many rows the load with this union has just returned.
    pub fn note(&self, union: &Sql, rows: u64) {
        let mut seen = self.seen();
        if rows <= FEW_ROWS {
            if !seen.rows.is_empty() {
                seen.rows.remove(&hash(union));
            }
            return;
        }
        if seen.rows.len() >= MOST_REMEMBERED {
            seen.rows.clear();
        }
        seen.rows.insert(hash(union), rows);
    }

    fn rows(&self, union: &Sql) -> Option<u64> {
        let seen = self.seen();
        if seen.rows.is_empty() {
            return None;
        }
        seen.rows.get(&hash(union)).copied()
    }
}

impl Session<'_> {
    /// The rows of the load's last run, if they cost its union more than so many statements in turn
    /// cost in round trips.
    pub async fn too_many_rows_for(
        &mut self,
        union: &Sql,
        statements: usize,
    ) -> Result<Option<u64>> {
        let Some(rows) = self.settings.large_loads.rows(union) else {
            return Ok(None);
        };
        let for_snapshot = if self.is_in_transaction() { 0 } else { 2 };
        let trips_saved = (statements - 1 + for_snapshot) as u32;
        let saved = self.round_trip().await? * trips_saved;
        let spent = Duration::from_nanos(rows.saturating_mul(NANOSECONDS_FOR_ROW));
        Ok((spent > saved).then_some(rows))
    }

    /// The quickest of a few tries, since the first is prepared and any may be held up.
    async fn round_trip(&mut self) -> Result<Duration> {
        let known = self.settings.large_loads.seen().round_trip;
        if let Some((length, timed_at)) = known
            && timed_at.elapsed() < FACTS_HOLD_FOR
        {
            return Ok(length);
        }
        let ping = Sql::plain("SELECT 1");
        let mut quickest = Duration::MAX;
        for _ in 0..4 {
            let start = Instant::now();
            self.has_row_untraced(&ping).await?;
            quickest = quickest.min(start.elapsed());
        }
        self.settings.large_loads.seen().round_trip = Some((quickest, Instant::now()));
        Ok(quickest)
    }
}
