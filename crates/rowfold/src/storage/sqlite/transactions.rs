//! Begins and ends SQLite's transactions.

use crate::storage::{Keep, Mode, Restore, Wire};
use crate::{ErrorKind, Result, Sql, Value};

/// Every transaction is serializable. One that may write takes the lock at once, since a reader
/// that asks for it later is refused without waiting.
pub async fn begin(wire: &mut Wire<'_>, mode: Mode) -> Result<Restore> {
    if !mode.read_only {
        run_prepared(wire, "BEGIN IMMEDIATE").await?;
        if let Wire::Blocking(driver) = wire {
            driver.assume_transaction();
        }
        return Ok(None);
    }
    let was_read_only = wire.first_value(&Sql::plain("PRAGMA query_only")).await? == Value::Int(1);
    wire.begin_with("BEGIN; PRAGMA query_only = ON").await?;
    if was_read_only {
        return Ok(None);
    }
    Ok(Some("PRAGMA query_only = OFF"))
}

/// A `BEGIN` only succeeds outside a transaction.
pub async fn is_open(wire: &mut Wire<'_>) -> Result<bool> {
    match wire.script("BEGIN").await {
        Ok(()) => wire.script("ROLLBACK").await.map(|()| false),
        Err(error) => Ok(error.kind() != ErrorKind::RolledBack),
    }
}

pub async fn begin_snapshot(wire: &mut Wire<'_>) -> Result<()> {
    run_prepared(wire, "BEGIN").await
}

pub async fn end_snapshot(wire: &mut Wire<'_>) -> Result<()> {
    run_prepared(wire, "COMMIT").await
}

/// Prepared, a statement is not parsed for each transaction.
async fn run_prepared(wire: &mut Wire<'_>, sql: &str) -> Result<()> {
    wire.run(&Sql::plain(sql), Keep::Prepared).await?;
    Ok(())
}
