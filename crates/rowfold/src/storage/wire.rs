//! A connection as the engine awaits it, whether its driver blocks or not.

use std::any::Any;

use diesel::QueryResult;
use diesel::result::Error as DieselError;

use super::awaited::{AwaitedDriver, Rows};
use super::{Driver, EachRow, Keep, WriteRows};
use crate::{ColumnType, Dialect, Error, Result, Sql, Value};

/// A connection that rowfold has opened.
pub(crate) enum OwnedDriver {
    Blocking(Box<dyn Driver>),
    #[cfg_attr(
        not(any(feature = "async-postgres", feature = "async-mysql")),
        allow(dead_code)
    )]
    Awaited(Box<AwaitedDriver>),
}

impl OwnedDriver {
    pub fn wire(&mut self) -> Wire<'_> {
        match self {
            Self::Blocking(driver) => Wire::Blocking(&mut **driver),
            Self::Awaited(driver) => Wire::Awaited(driver),
        }
    }
}

/// A borrowed connection. A blocking driver is ready at once, and answers before its call returns.
pub enum Wire<'a> {
    Blocking(&'a mut dyn Driver),
    Awaited(&'a mut AwaitedDriver),
}

/// Lets a test see that the engine awaits each call.
async fn ready() {
    #[cfg(all(test, feature = "sqlite"))]
    super::delays::delay().await;
}

/// Calls a method that both kinds of driver have. The future of the awaited one is boxed, so that
/// it does not grow those of the blocking API.
macro_rules! on_either {
    ($wire:ident.$method:ident($($argument:expr),*)) => {
        match $wire {
            Wire::Blocking(driver) => {
                ready().await;
                driver.$method($($argument),*)
            }
            Wire::Awaited(driver) => Box::pin(driver.$method($($argument),*)).await,
        }
    };
}

impl Wire<'_> {
    pub fn reborrow(&mut self) -> Wire<'_> {
        match self {
            Self::Blocking(driver) => Wire::Blocking(&mut **driver),
            Self::Awaited(driver) => Wire::Awaited(driver),
        }
    }

    pub fn dialect(&self) -> Dialect {
        match self {
            Self::Blocking(driver) => driver.dialect(),
            Self::Awaited(driver) => driver.dialect(),
        }
    }

    pub fn is_blocking(&self) -> bool {
        matches!(self, Self::Blocking(_))
    }

    /// The Diesel connection, if it is a blocking one of this type.
    pub fn as_diesel<C: 'static>(&mut self) -> Option<&mut C> {
        let Self::Blocking(driver) = self else {
            return None;
        };
        let driver: &mut dyn Any = &mut **driver;
        driver.downcast_mut()
    }

    /// Runs a statement that returns rows.
    pub async fn query(&mut self, sql: &Sql, keep: Keep, each: EachRow<'_>) -> Result<()> {
        on_either!(self.query(sql, keep, each))
    }

    /// Whether [`query_together`](Self::query_together) can be used.
    pub fn pipelines(&self) -> bool {
        !self.is_blocking() && self.dialect() == Dialect::Postgres
    }

    /// Sends several reads before it waits for any. A failure comes with its statement's position.
    pub async fn query_together(
        &mut self,
        statements: &[(&Sql, Keep)],
    ) -> Result<Vec<Box<dyn Rows>>, (usize, Error)> {
        match self {
            Self::Awaited(driver) => driver.query_together(statements).await,
            Self::Blocking(_) => Err((
                0,
                rowfold_core::error!(Unsupported, "a blocking driver has no pipeline"),
            )),
        }
    }

    /// The first cell of a statement's last row, or NULL.
    pub async fn first_value(&mut self, sql: &Sql) -> Result<Value> {
        let mut found = Value::Null;
        self.query(sql, Keep::Nothing, &mut |row| {
            found = row.value(0, &ColumnType::Any).unwrap_or_default();
            Ok(())
        })
        .await?;
        Ok(found)
    }

    /// Runs a statement, and returns how many rows it matched.
    pub async fn run(&mut self, sql: &Sql, keep: Keep) -> Result<u64> {
        on_either!(self.run(sql, keep))
    }

    pub async fn script(&mut self, sql: &str) -> Result<()> {
        on_either!(self.script(sql))
    }

    /// The same, for a caller that reads the error's code itself.
    pub(super) async fn script_unexplained(&mut self, sql: &str) -> QueryResult<()> {
        on_either!(self.script_unexplained(sql))
    }

    /// Gives the error of the last statement its kind.
    pub(super) async fn explain(&mut self, cause: DieselError) -> Error {
        on_either!(self.explain(cause))
    }

    /// diesel-async has no COPY.
    pub async fn copy_in(&mut self, sql: &Sql, rows: WriteRows<'_>) -> Result<u64> {
        match self {
            Self::Blocking(driver) => {
                ready().await;
                driver.copy_in(sql, rows)
            }
            Self::Awaited(_) => rowfold_core::bail!(Unsupported, "an async driver has no COPY"),
        }
    }

    /// Begins the outermost transaction with this SQL.
    pub(super) async fn begin_with(&mut self, sql: &str) -> Result<()> {
        on_either!(self.begin_with(sql))
    }

    pub async fn savepoint(&mut self) -> Result<()> {
        on_either!(self.savepoint())
    }

    pub(super) async fn commit(&mut self) -> Result<()> {
        on_either!(self.commit())
    }

    pub async fn rollback(&mut self) -> Result<()> {
        on_either!(self.rollback())
    }

    /// How many transactions and savepoints are open.
    pub fn depth(&mut self) -> Result<u32> {
        match self {
            Self::Blocking(driver) => driver.depth(),
            Self::Awaited(driver) => Ok(driver.depth()),
        }
    }

    /// Has the driver take it that no transaction is open.
    pub fn forget_transaction(&mut self) {
        match self {
            Self::Blocking(driver) => driver.forget_transaction(),
            Self::Awaited(driver) => driver.forget_transaction(),
        }
    }

    pub fn clear_statement_cache(&mut self) {
        match self {
            Self::Blocking(driver) => driver.clear_statement_cache(),
            Self::Awaited(driver) => driver.clear_statement_cache(),
        }
    }

    /// Names SQL that puts the application's async connection in order, should its call be dropped
    /// before [`end_cleanup`](Self::end_cleanup).
    pub fn begin_cleanup(&mut self, sql: &'static str) {
        if let Self::Awaited(driver) = self {
            driver.cleanups.push(sql);
        }
    }

    pub fn end_cleanup(&mut self) {
        if let Self::Awaited(driver) = self {
            driver.cleanups.pop();
        }
    }
}
