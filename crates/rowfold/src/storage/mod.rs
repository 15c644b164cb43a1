//! Runs SQL on Diesel's connections. Nothing above this module knows which backend it talks to.

// A build without a backend can still render SQL, and has no use for the shared parts.
#![cfg_attr(not(any(feature = "sqlite", feature = "postgres", feature = "mysql")), allow(unused))]

mod conform;
mod connect;
mod diesel_calls;
mod errors;
#[cfg(feature = "mysql")]
pub(crate) mod mysql;
#[cfg(feature = "postgres")]
pub(crate) mod postgres;
mod remembering;
#[cfg(feature = "sqlite")]
pub(crate) mod sqlite;

use std::any::Any;

use rowfold_core::collapse::Row;
use rowfold_core::sql::{Dialect, Sql};

pub(crate) use self::connect::{Address, Deadline, Opening};
pub(crate) use self::errors::is_stale_statement;
use crate::{Error, Result};

/// Takes the rows of a statement, one by one.
pub type EachRow<'a> = &'a mut dyn FnMut(&dyn Row) -> Result<()>;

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

/// One of Diesel's connections.
pub trait Driver: Transacts + Any + Send {
    fn dialect(&self) -> Dialect;

    /// Runs a statement that returns rows. With `keep`, it stays prepared.
    fn query(&mut self, sql: &Sql, keep: bool, each: EachRow<'_>) -> Result<()>;

    /// Runs a statement, and returns how many rows it matched.
    fn run(&mut self, sql: &Sql, keep: bool) -> Result<u64>;

    /// Begins the outermost transaction.
    fn begin(&mut self, mode: Mode) -> Result<()>;

    /// Undoes what [`begin`](Self::begin) set for longer than the transaction.
    fn after_transaction(&mut self, _: Mode) -> Result<()> {
        Ok(())
    }

    /// Makes all reads see one state of the database, until [`end_snapshot`](Self::end_snapshot).
    ///
    /// With `is_ours`, the connection has the settings that rowfold's pool gives it.
    fn begin_snapshot(&mut self, is_ours: bool) -> Result<()>;

    fn end_snapshot(&mut self) -> Result<()> {
        self.run(&Sql::plain("COMMIT"), true).map(drop)
    }

    /// After an error in a transaction: whether the database ended it, so that later statements would commit alone.
    fn has_left_transaction(&mut self, error: &Error) -> bool;

    /// Runs a `COPY … FROM STDIN` with rows in the text format.
    fn copy_in(&mut self, _sql: &Sql, _rows: WriteRows<'_>) -> Result<u64> {
        Err(rowfold_core::error!(Unsupported, "{} has no COPY", self.dialect()))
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
    fn clear_statement_cache(&mut self);
}
