//! Whether a server is a standby, and how far it is behind.

use std::time::Duration;

use rowfold_core::compile;
use rowfold_core::sql::{Dialect, Sql};

use crate::storage::{Replication, Standing, Wire};
use crate::{Result, Value};

const IDENTITY: &str = "SELECT CONCAT_WS(' ', EXTRACT(EPOCH FROM pg_postmaster_start_time()), current_setting('port'))";

const LOG_POSITION: &str = "SELECT CAST(pg_current_wal_flush_lsn() AS TEXT)";

/// The time of the last transaction says nothing once all is replayed: the primary may be idle.
const MILLISECONDS_BEHIND: &str = "SELECT CAST(CASE \
    WHEN pg_last_wal_replay_lsn() >= COALESCE(CAST(CAST(? AS TEXT) AS PG_LSN), pg_last_wal_receive_lsn()) THEN 0 \
    ELSE EXTRACT(EPOCH FROM clock_timestamp() - pg_last_xact_replay_timestamp()) * 1000 END AS BIGINT)";

/// A primary that is being taken out of service is often made read-only first.
const TAKES_WRITES: &str = "SELECT current_setting('transaction_read_only') = 'off'";

pub async fn standing(wire: &mut Wire<'_>) -> Result<Standing> {
    match wire.first_value(&Sql::plain(TAKES_WRITES)).await? {
        Value::Bool(true) => Ok(Standing::Primary),
        _ => Ok(Standing::Standby),
    }
}

pub async fn identity(wire: &mut Wire<'_>) -> Result<Value> {
    wire.first_value(&Sql::plain(IDENTITY)).await
}

pub async fn log_position(wire: &mut Wire<'_>) -> Result<Value> {
    wire.first_value(&Sql::plain(LOG_POSITION)).await
}

/// Where the primary's position is not known, a standby counts as current with what it has received.
pub async fn replication(wire: &mut Wire<'_>, position: &Value) -> Result<Replication> {
    let is_standby = wire
        .first_value(&Sql::plain("SELECT pg_is_in_recovery()"))
        .await?;
    if is_standby != Value::Bool(true) {
        return Ok(Replication::FollowsNothing);
    }
    let sql = compile::raw(
        MILLISECONDS_BEHIND,
        std::slice::from_ref(position),
        Dialect::Postgres,
    )?;
    Ok(match wire.first_value(&sql).await?.as_i64() {
        Some(milliseconds) => {
            Replication::Behind(Duration::from_millis(milliseconds.max(0).unsigned_abs()))
        }
        None => Replication::Stopped,
    })
}
