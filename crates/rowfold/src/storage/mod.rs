//! Runs SQL on Diesel's connections, and reads the databases' catalogs.
//!
//! Each backend has a folder, which is reached through [`Driver`] and [`catalog`].

// A build without a backend can still render SQL, and has no use for the shared parts.
#![cfg_attr(
    not(any(feature = "sqlite", feature = "postgres", feature = "mysql")),
    allow(unused)
)]

mod cached_key;
pub(crate) mod catalog;
mod check_type;
mod connect;
mod diesel_calls;
mod errors;
mod mysql;
mod opening;
mod postgres;
pub(crate) mod sqlite;
mod url;

use std::any::Any;
use std::time::Duration;

use rowfold_core::collapse::DriverRow;
use rowfold_core::sql::{Dialect, Sql};

pub(crate) use self::connect::Address;
pub(crate) use self::errors::{Cause, is_stale_statement};
pub(crate) use self::opening::{Deadline, Opening};
use crate::{ColumnType, Error, Result, Value};

/// Takes the rows of a statement, one by one.
pub type EachRow<'a> = &'a mut dyn FnMut(&dyn DriverRow) -> Result<()>;

/// Writes the rows of a COPY.
pub type WriteRows<'a> = &'a dyn Fn(&mut dyn std::io::Write) -> std::io::Result<()>;

/// What a transaction promises about the changes of others.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Isolation {
    /// Each statement sees what was committed before it began.
    ReadCommitted,
    /// All statements see one snapshot.
    RepeatableRead,
    /// Transactions behave as if they ran one after another.
    Serializable,
}

impl Isolation {
    #[cfg(any(feature = "postgres", feature = "mysql"))]
    fn sql(self) -> &'static str {
        match self {
            Self::ReadCommitted => "ISOLATION LEVEL READ COMMITTED",
            Self::RepeatableRead => "ISOLATION LEVEL REPEATABLE READ",
            Self::Serializable => "ISOLATION LEVEL SERIALIZABLE",
        }
    }
}

/// How an outermost transaction begins.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Mode {
    pub(crate) isolation: Option<Isolation>,
    pub(crate) read_only: bool,
}

/// A statement that puts a setting of the connection back.
pub type Restore = Option<&'static str>;

/// How a server that is named as a replica stands to its source.
#[derive(Debug, Clone, Copy)]
pub enum Replication {
    Behind(Duration),
    Stopped,
    /// It was promoted, or never was a replica.
    FollowsNothing,
}

/// What stays of a statement once it has run.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Keep {
    /// The prepared statement, for the next time.
    Prepared,
    Nothing,
}

/// Who opened a connection.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Owner {
    /// rowfold's pool, so it has the settings that rowfold relies on.
    Pool,
    Application,
}

/// One of Diesel's connections.
pub trait Driver: Transacts + Any + Send {
    fn dialect(&self) -> Dialect;

    /// Runs a statement that returns rows.
    fn query(&mut self, sql: &Sql, keep: Keep, each: EachRow<'_>) -> Result<()>;

    /// Runs a statement, and returns how many rows it matched.
    fn run(&mut self, sql: &Sql, keep: Keep) -> Result<u64>;

    /// Begins the outermost transaction.
    fn begin(&mut self, mode: Mode) -> Result<Restore>;

    /// Commits the innermost transaction or savepoint.
    fn commit_level(&mut self) -> Result<()> {
        self.commit()
    }

    /// Makes all reads see one state of the database, until [`end_snapshot`](Self::end_snapshot).
    fn begin_snapshot(&mut self, owner: Owner) -> Result<()>;

    fn end_snapshot(&mut self) -> Result<()>;

    /// Asks the database whether a transaction is open, whoever began it.
    fn has_open_transaction(&mut self) -> Result<bool>;

    /// After an error in a transaction: whether the database ended it, so that later statements would commit alone.
    fn has_left_transaction(&mut self, error: &Error) -> bool;

    /// Rolls back a transaction that rowfold did not begin.
    fn abandon_transaction(&mut self) -> Result<()> {
        self.forget_transaction();
        self.script("ROLLBACK")
    }

    /// Makes each statement outside a transaction commit, on a backend where SQL can turn that off.
    fn restore_autocommit(&mut self) -> Result<()> {
        Ok(())
    }

    /// Turns autocommit on if it is off, until what is returned has run.
    fn borrow_autocommit(&mut self) -> Result<Restore> {
        Ok(None)
    }

    /// Asks for the most bytes that one statement may take, on a backend that hangs up on a larger one.
    fn size_limit(&mut self) -> Result<Option<usize>> {
        Ok(None)
    }

    /// Refuses a statement that the server would hang up on. A limit that is not known is asked for if it may matter.
    fn check_size(&mut self, _sql: &Sql, _limit: Option<usize>) -> Result<()> {
        Ok(())
    }

    /// How far a primary's log has come, on a backend whose replicas cannot tell.
    fn log_position(&mut self) -> Result<Value> {
        Ok(Value::Null)
    }

    /// How this server stands to a primary that has come to `position`.
    fn replication(&mut self, _position: &Value) -> Result<Replication> {
        Ok(Replication::Behind(Duration::ZERO))
    }

    /// Something that is the same for two connections only if they lead to one server.
    fn server_identity(&mut self) -> Result<Value> {
        Ok(Value::Null)
    }

    /// Runs a `COPY … FROM STDIN` with these rows.
    fn copy_in(&mut self, _sql: &Sql, _rows: WriteRows<'_>) -> Result<u64> {
        Err(rowfold_core::error!(
            Unsupported,
            "{} has no COPY",
            self.dialect()
        ))
    }

    /// Drops all prepared statements, on both sides.
    fn forget_statements(&mut self) -> Result<()> {
        self.clear_statement_cache();
        Ok(())
    }
}

/// What all of Diesel's connections do alike.
pub trait Transacts {
    fn script(&mut self, sql: &str) -> Result<()>;
    /// How many transactions and savepoints are open.
    fn depth(&mut self) -> Result<u32>;
    fn begin_with(&mut self, sql: &str) -> Result<()>;
    fn savepoint(&mut self) -> Result<()>;
    fn commit(&mut self) -> Result<()>;
    fn rollback(&mut self) -> Result<()>;
    /// Has Diesel take it that one transaction is open.
    fn assume_transaction(&mut self);

    /// Has Diesel take it that no transaction is open.
    fn forget_transaction(&mut self);
    fn clear_statement_cache(&mut self);
}

/// The first cell of a statement's last row, or NULL.
fn first_value(driver: &mut dyn Driver, sql: &Sql) -> Result<Value> {
    let mut found = Value::Null;
    driver.query(sql, Keep::Nothing, &mut |row| {
        found = row.value(0, &ColumnType::Any).unwrap_or_default();
        Ok(())
    })?;
    Ok(found)
}
