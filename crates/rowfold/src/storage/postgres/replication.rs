//! How far a standby is behind.

use std::time::Duration;

use rowfold_core::compile;
use rowfold_core::sql::{Dialect, Sql};

use crate::storage::{Driver, Replication, first_value};
use crate::{Result, Value};

pub(super) const IDENTITY: &str = "SELECT CONCAT_WS(' ', EXTRACT(EPOCH FROM pg_postmaster_start_time()), current_setting('port'))";

pub(super) const LOG_POSITION: &str = "SELECT CAST(pg_current_wal_flush_lsn() AS TEXT)";

/// The time of the last transaction says nothing once all is replayed: the primary may be idle.
const MILLISECONDS_BEHIND: &str = "SELECT CAST(CASE \
    WHEN pg_last_wal_replay_lsn() >= COALESCE(CAST(CAST(? AS TEXT) AS PG_LSN), pg_last_wal_receive_lsn()) THEN 0 \
    ELSE EXTRACT(EPOCH FROM clock_timestamp() - pg_last_xact_replay_timestamp()) * 1000 END AS BIGINT)";

/// Where the primary's position is not known, a standby counts as current with what it has received.
pub(super) fn replication(driver: &mut dyn Driver, position: &Value) -> Result<Replication> {
    let is_standby = first_value(driver, &Sql::plain("SELECT pg_is_in_recovery()"))?;
    if is_standby != Value::Bool(true) {
        return Ok(Replication::FollowsNothing);
    }
    let sql = compile::raw(
        MILLISECONDS_BEHIND,
        std::slice::from_ref(position),
        Dialect::Postgres,
    )?;
    Ok(match first_value(driver, &sql)?.as_i64() {
        Some(milliseconds) => {
            Replication::Behind(Duration::from_millis(milliseconds.max(0).unsigned_abs()))
        }
        None => Replication::Stopped,
    })
}
