//! How far a replica is behind.

use std::time::Duration;

use rowfold_core::sql::{Dialect, Sql};

use crate::storage::{Driver, Keep, Replication};
use crate::{ColumnType, Result};

pub(super) const IDENTITY: &str =
    "SELECT CONCAT_WS(' ', @@hostname, @@port, @@datadir, @@server_id)";

/// A replica is as far behind as the slowest of its sources.
pub(super) fn replication(driver: &mut dyn Driver) -> Result<Replication> {
    // Without ALL, MariaDB leaves out the sources that have a name.
    let sql = if driver.dialect() == Dialect::MariaDb {
        "SHOW ALL REPLICAS STATUS"
    } else {
        "SHOW REPLICA STATUS"
    };
    let mut lags = vec![];
    driver.query(&Sql::plain(sql), Keep::Nothing, &mut |row| {
        let is_lag = |position: &usize| {
            row.name(*position)
                .is_some_and(|name| name.starts_with("Seconds_Behind_"))
        };
        let position = (0..row.width()).find(is_lag);
        let seconds = position.and_then(|position| row.value(position, &ColumnType::Any).ok());
        lags.push(seconds.and_then(|seconds| seconds.as_i64()));
        Ok(())
    })?;
    if lags.contains(&None) {
        return Ok(Replication::Stopped);
    }
    Ok(match lags.into_iter().flatten().max() {
        Some(seconds) => Replication::Behind(Duration::from_secs(seconds.max(0).unsigned_abs())),
        None => Replication::FollowsNothing,
    })
}
