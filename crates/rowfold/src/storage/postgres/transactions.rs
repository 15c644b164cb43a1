//! Begins and ends PostgreSQL's transactions.

use crate::storage::{Mode, Sent, Wire};
use crate::{ErrorKind, Result, Sql, Value};

const BEGIN_SNAPSHOT: &str = "BEGIN ISOLATION LEVEL REPEATABLE READ";

pub async fn begin(wire: &mut Wire<'_>, mode: Mode) -> Result<()> {
    let mut words = vec!["BEGIN"];
    if let Some(level) = mode.isolation {
        words.push(level.sql());
    }
    if mode.read_only {
        words.push("READ ONLY");
    }
    wire.begin_with(&words.join(" ")).await
}

pub async fn is_open(wire: &mut Wire<'_>) -> Result<bool> {
    // With libpq, Diesel notices the end of a transaction that it began.
    if wire.is_blocking() && wire.depth().is_ok_and(|depth| depth > 0) {
        return Ok(true);
    }
    // A local setting outlives its statement only in a transaction.
    match wire
        .script("SELECT set_config('rowfold.in_transaction', 'yes', true)")
        .await
    {
        Err(error) if error.kind() == ErrorKind::RolledBack => return Ok(true),
        outcome => outcome?,
    }
    let question = Sql::plain("SELECT current_setting('rowfold.in_transaction', true) = 'yes'");
    Ok(wire.first_value(&question).await? == Value::Bool(true))
}

pub async fn begin_snapshot(wire: &mut Wire<'_>, sent: Sent) -> Result<()> {
    if let Wire::Awaited(driver) = wire
        && sent == Sent::WithNext
    {
        driver.send_before_next(BEGIN_SNAPSHOT);
        return Ok(());
    }
    wire.script(BEGIN_SNAPSHOT).await
}

/// What was read stands whatever the answer, so an async driver does not wait for it.
pub async fn end_snapshot(wire: &mut Wire<'_>) -> Result<()> {
    if let Wire::Awaited(driver) = wire {
        driver.send_unanswered("COMMIT").await;
        return Ok(());
    }
    wire.script("COMMIT").await
}
