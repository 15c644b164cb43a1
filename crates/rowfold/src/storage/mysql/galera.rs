//! The nodes of a Galera cluster, each of which takes writes.

use foldhash::HashMap;

use crate::storage::{Keep, Standing, Wire};
use crate::{Result, Sql};

/// A node of a cluster.
pub(super) struct Node {
    pub standing: Standing,
    /// What all nodes of its cluster have in common.
    pub cluster: String,
}

/// Has each statement wait until its node has applied what the cluster committed before it began.
/// Otherwise a row that was just written through another node may be missing.
pub(super) async fn read_after_all_writes(wire: &mut Wire<'_>) -> Result<()> {
    if !is_node(wire).await? {
        return Ok(());
    }
    // The three bits stand for reads, for updates and deletes, and for inserts.
    wire.script("SET wsrep_sync_wait = @@wsrep_sync_wait | 7")
        .await
}

/// Returns `None` for a server that is in no cluster.
pub(super) async fn node(wire: &mut Wire<'_>) -> Result<Option<Node>> {
    if !is_node(wire).await? {
        return Ok(None);
    }
    let status = shown(wire, "SHOW GLOBAL STATUS LIKE 'wsrep%'").await?;
    let value = |name: &str| status.get(name).map_or("", String::as_str);
    let standing = match (value("wsrep_ready"), value("wsrep_local_state_comment")) {
        ("ON", "Synced") => Standing::Primary,
        // It may hold up writes while it sends its data to a node that joins.
        ("ON", "Donor/Desynced") => Standing::Standby,
        _ => Standing::NotReady,
    };
    Ok(Some(Node {
        standing,
        cluster: value("wsrep_cluster_state_uuid").into(),
    }))
}

async fn is_node(wire: &mut Wire<'_>) -> Result<bool> {
    let variables = shown(wire, "SHOW VARIABLES LIKE 'wsrep_on'").await?;
    Ok(variables.values().any(|value| value == "ON"))
}

/// The names and values that a SHOW statement gives. A node that is not ready still answers these.
async fn shown(wire: &mut Wire<'_>, sql: &str) -> Result<HashMap<String, String>> {
    let mut shown = HashMap::default();
    wire.query(&Sql::plain(sql), Keep::Nothing, &mut |row| {
        if let (Ok(Some(name)), Ok(Some(value))) = (row.text(0), row.text(1)) {
            shown.insert(name, value);
        }
        Ok(())
    })
    .await?;
    Ok(shown)
}
