//! Whether a server is a replica, and how far it is behind.

use std::time::Duration;

use rowfold_core::sql::{Dialect, Sql};

use super::galera;
use crate::storage::{Keep, Replication, Standing, Wire};
use crate::{ColumnType, Result, Value};

const IDENTITY: &str = "SELECT CONCAT_WS(' ', @@hostname, @@port, @@datadir, @@server_id)";

pub async fn standing(wire: &mut Wire<'_>) -> Result<Standing> {
    if let Some(node) = galera::node(wire).await?
        && node.standing != Standing::Primary
    {
        return Ok(node.standing);
    }
    // MariaDB 12 answers with a word.
    let question = Sql::plain("SELECT CAST(@@read_only AS CHAR)");
    match wire.first_value(&question).await?.as_str() {
        Some("0" | "OFF") => Ok(Standing::Primary),
        _ => Ok(Standing::Standby),
    }
}

/// The nodes of a cluster that are ready count as one server.
pub async fn identity(wire: &mut Wire<'_>) -> Result<Value> {
    match galera::node(wire).await? {
        Some(node) if node.standing == Standing::Primary => Ok(node.cluster.into()),
        _ => wire.first_value(&Sql::plain(IDENTITY)).await,
    }
}

/// A replica is as far behind as the slowest of its sources.
pub async fn replication(wire: &mut Wire<'_>) -> Result<Replication> {
    // Without ALL, MariaDB leaves out the sources that have a name.
    let sql = if wire.dialect() == Dialect::MariaDb {
        "SHOW ALL REPLICAS STATUS"
    } else {
        "SHOW REPLICA STATUS"
    };
    let mut lags = vec![];
    wire.query(&Sql::plain(sql), Keep::Nothing, &mut |row| {
        let is_lag = |position: &usize| {
            row.name(*position)
                .is_some_and(|name| name.starts_with("Seconds_Behind_"))
        };
        let position = (0..row.width()).find(is_lag);
        let seconds = position.and_then(|position| row.value(position, &ColumnType::Any).ok());
        lags.push(seconds.and_then(|seconds| seconds.as_i64()));
        Ok(())
    })
    .await?;
    if lags.contains(&None) {
        return Ok(Replication::Stopped);
    }
    Ok(match lags.into_iter().flatten().max() {
        Some(seconds) => Replication::Behind(Duration::from_secs(seconds.max(0).unsigned_abs())),
        None => Replication::FollowsNothing,
    })
}
