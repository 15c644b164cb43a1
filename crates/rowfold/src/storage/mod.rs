//! Runs SQL on Diesel's connections, and reads the databases' catalogs.
//!
//! Each backend has a folder, which is reached through [`Wire`] and [`catalog`].

// A build that lacks a backend has no use for some of the shared parts.
#![cfg_attr(
    not(all(feature = "sqlite", feature = "postgres", feature = "mysql")),
    allow(unused)
)]

pub(crate) mod awaited;
mod cached_key;
pub(crate) mod catalog;
mod check_type;
mod connect;
mod control;
#[cfg(any(feature = "async-postgres", feature = "async-mysql"))]
mod crypto;
#[cfg(all(test, feature = "sqlite"))]
pub(crate) mod delays;
mod diesel_calls;
mod errors;
mod mysql;
mod opening;
mod postgres;
pub(crate) mod sqlite;
mod url;
mod wire;

use std::any::Any;
use std::time::Duration;

use rowfold_core::collapse::DriverRow;
use rowfold_core::sql::{Dialect, Sql};

pub(crate) use self::connect::Address;
use self::errors::Classifies;
pub(crate) use self::errors::{Cause, is_stale_statement};
pub(crate) use self::opening::{Deadline, Drivers, Opening};
pub(crate) use self::wire::{OwnedDriver, Wire};
use crate::Result;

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

/// When a statement that needs no answer goes to the server.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Sent {
    Now,
    /// In one round trip with the next statement, on a connection that can do that.
    WithNext,
}

/// What one of several hosts is good for.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    /// It takes writes.
    Primary,
    /// It answers reads, if no other host does.
    Standby,
    /// It is cut off from its cluster, or is still joining it.
    NotReady,
}

/// One of Diesel's blocking connections.
pub trait Driver: Transacts + Classifies + Any + Send {
    fn dialect(&self) -> Dialect;

    /// Runs a statement that returns rows.
    fn query(&mut self, sql: &Sql, keep: Keep, each: EachRow<'_>) -> Result<()>;

    /// Runs a statement, and returns how many rows it matched.
    fn run(&mut self, sql: &Sql, keep: Keep) -> Result<u64>;

    /// Runs a `COPY … FROM STDIN` with these rows.
    fn copy_in(&mut self, _sql: &Sql, _rows: WriteRows<'_>) -> Result<u64> {
        Err(rowfold_core::error!(
            Unsupported,
            "{} has no COPY",
            self.dialect()
        ))
    }
}

/// What all of Diesel's connections do alike.
pub trait Transacts {
    fn script(&mut self, sql: &str) -> Result<()>;
    fn script_unexplained(&mut self, sql: &str) -> diesel::QueryResult<()>;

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
