//! Begins and ends the transactions of MySQL and MariaDB.

use diesel::result::Error as DieselError;

use crate::storage::errors::sqlstate;
use crate::storage::{Cause, Isolation, Keep, Mode, Owner, Restore, Wire};
use crate::{Dialect, Error, ErrorKind, Result, Sql, Value};

pub const ABANDON: &str = "ROLLBACK AND NO CHAIN NO RELEASE; UNLOCK TABLES";
pub const AUTOCOMMIT: &str = "SET autocommit = 1, completion_type = 'NO_CHAIN'";

/// Inside a transaction the first statement fails. Outside one, the second takes back what the
/// first has set.
const ASK_FOR_TRANSACTION: &str = "SET TRANSACTION READ ONLY; ROLLBACK AND NO CHAIN NO RELEASE";
const ACTIVE_TRANSACTION: &str = "25001";

pub async fn begin(wire: &mut Wire<'_>, mode: Mode) -> Result<()> {
    let start = if mode.read_only {
        "START TRANSACTION READ ONLY"
    } else {
        "START TRANSACTION"
    };
    if let Some(level) = mode.isolation {
        return wire
            .begin_with(&format!("SET TRANSACTION {}; {start}", level.sql()))
            .await;
    }
    // MySQL cannot prepare this statement.
    if wire.dialect() == Dialect::Mysql || !wire.is_blocking() {
        return wire.begin_with(start).await;
    }
    run_quickly(wire, start).await?;
    if let Wire::Blocking(driver) = wire {
        driver.assume_transaction();
    }
    Ok(())
}

pub async fn commit(wire: &mut Wire<'_>) -> Result<()> {
    if wire.depth()? != 1 || !wire.is_blocking() {
        return wire.commit().await;
    }
    run_quickly(wire, "COMMIT").await?;
    wire.forget_transaction();
    Ok(())
}

pub async fn is_open(wire: &mut Wire<'_>) -> Result<bool> {
    match wire.script_unexplained(ASK_FOR_TRANSACTION).await {
        Ok(()) => Ok(false),
        Err(DieselError::DatabaseError(_, details))
            if sqlstate(&*details) == ACTIVE_TRANSACTION =>
        {
            Ok(true)
        }
        Err(cause) => Err(wire.explain(cause).await),
    }
}

pub async fn borrow_autocommit(wire: &mut Wire<'_>) -> Result<Restore> {
    let question = Sql::plain("SELECT CAST(@@autocommit AS SIGNED)");
    if wire.first_value(&question).await? != Value::Int(0) {
        return Ok(None);
    }
    wire.script("SET autocommit = 1").await?;
    Ok(Some("SET autocommit = 0"))
}

pub async fn begin_snapshot(wire: &mut Wire<'_>, owner: Owner) -> Result<()> {
    if owner == Owner::Application {
        let level = Isolation::RepeatableRead.sql();
        return wire
            .script(&format!("SET TRANSACTION {level}; START TRANSACTION"))
            .await;
    }
    // MySQL cannot prepare this statement.
    if wire.dialect() == Dialect::Mysql {
        return wire.script("START TRANSACTION").await;
    }
    run_quickly(wire, "START TRANSACTION").await
}

pub async fn end_snapshot(wire: &mut Wire<'_>) -> Result<()> {
    run_quickly(wire, "COMMIT AND NO CHAIN NO RELEASE").await
}

/// A prepared statement takes one round trip, where a script on a blocking connection takes three.
async fn run_quickly(wire: &mut Wire<'_>, sql: &str) -> Result<()> {
    if !wire.is_blocking() {
        return wire.script(sql).await;
    }
    match wire.run(&Sql::plain(sql), Keep::Prepared).await {
        Err(error) if Cause::of(&error) == Some(Cause::TooManyStatements) => wire.script(sql).await,
        outcome => outcome.map(drop),
    }
}

/// After any other error the server is asked, since what it undoes may depend on its settings.
pub fn undoes_only_its_statement(error: &Error) -> bool {
    matches!(
        error.kind(),
        ErrorKind::UniqueViolation
            | ErrorKind::ForeignKeyViolation
            | ErrorKind::NotNullViolation
            | ErrorKind::CheckViolation
            | ErrorKind::InvalidValue
    )
}
