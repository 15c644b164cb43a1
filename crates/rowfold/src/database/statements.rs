//! Sends statements. Each of the caller's passes through here, to be checked, timed and traced.

use std::time::{Duration, Instant};

use rowfold_core::error;
use tracing::Instrument;

use super::prepared::{Kept, admitted_everywhere};
use super::session::{Session, outcome_unknown};
use super::trace::Traced;
use crate::storage::{Cause, EachRow, WriteRows};
use crate::waiting::boxed;
use crate::{ColumnType, Error, ErrorKind, Result, Sql, Value};

/// How a statement is sent, and what comes back.
pub(super) enum Exchange<'a> {
    /// It only reads.
    Read(EachRow<'a>),
    /// It writes, and returns rows.
    Returning(EachRow<'a>),
    /// It writes, and tells how many rows it matched.
    Count,
    Script,
    Copy(WriteRows<'a>),
}

impl Exchange<'_> {
    fn may_write(&self) -> bool {
        match self {
            Self::Read(_) => false,
            Self::Returning(_) | Self::Count | Self::Script | Self::Copy(_) => true,
        }
    }
}

impl Session<'_> {
    /// Runs a statement that only reads.
    pub async fn query(&mut self, sql: &Sql, each: EachRow<'_>) -> Result<()> {
        self.prepared(sql, Exchange::Read(each)).await?;
        Ok(())
    }

    /// The rows of a statement of rowfold's own, as the database types them.
    pub async fn values(&mut self, sql: &Sql) -> Result<Vec<Vec<Value>>> {
        let mut rows = vec![];
        self.query(sql, &mut |row| {
            let mut values = Vec::with_capacity(row.width());
            for position in 0..row.width() {
                match row.value(position, &ColumnType::Any) {
                    Ok(value) => values.push(value),
                    Err(found) => {
                        return Err(error!(
                            TypeMismatch,
                            "the database answered with {}", found.0
                        ));
                    }
                }
            }
            rows.push(values);
            Ok(())
        })
        .await?;
        Ok(rows)
    }

    /// Asks the catalog something for the planner, which is no statement of the caller's.
    pub async fn has_row_untraced(&mut self, sql: &Sql) -> Result<bool> {
        self.check_alive()?;
        let kept = self.keeps(sql);
        let outcome = self
            .send_with_recovery(sql, kept, &mut Exchange::Read(&mut |_| Ok(())))
            .await;
        let rows = self.noting(outcome).await?;
        Ok(rows > 0)
    }

    /// Runs a statement that is not worth keeping, or that may change the tables.
    pub async fn execute_once(&mut self, sql: &Sql) -> Result<u64> {
        let completed = self.completed(sql).await?;
        let sql = completed.as_deref().unwrap_or(sql);
        self.statement(sql, Kept::No, Exchange::Count).await
    }

    /// Runs a statement that writes and returns rows, and returns how many those were.
    pub async fn execute_returning(&mut self, sql: &Sql, each: EachRow<'_>) -> Result<u64> {
        self.prepared(sql, Exchange::Returning(each)).await
    }

    /// Runs a statement that writes, and returns how many rows it matched.
    pub async fn execute(&mut self, sql: &Sql) -> Result<u64> {
        self.prepared(sql, Exchange::Count).await
    }

    /// Runs statements that bind nothing and need not be prepared.
    pub async fn script(&mut self, sql: &Sql) -> Result<()> {
        self.statement(sql, Kept::No, Exchange::Script).await?;
        Ok(())
    }

    pub async fn copy_in(&mut self, sql: &Sql, rows: WriteRows<'_>) -> Result<u64> {
        self.statement(sql, Kept::No, Exchange::Copy(rows)).await
    }

    /// Runs a statement that stays prepared if there is room for it.
    async fn prepared(&mut self, sql: &Sql, exchange: Exchange<'_>) -> Result<u64> {
        let completed = self.completed(sql).await?;
        let sql = completed.as_deref().unwrap_or(sql);
        let kept = self.keeps(sql);
        self.statement(sql, kept, exchange).await
    }

    pub(super) fn keeps(&mut self, sql: &Sql) -> Kept {
        if self.settings.unprepared || !sql.is_reusable() {
            return Kept::No;
        }
        let dialect = self.dialect();
        match &mut self.state.prepared {
            Some(prepared) => prepared.admit(sql, dialect),
            None if admitted_everywhere(sql, dialect) => Kept::Perhaps,
            None => Kept::No,
        }
    }

    async fn statement(
        &mut self,
        sql: &Sql,
        kept: Kept,
        mut exchange: Exchange<'_>,
    ) -> Result<u64> {
        self.check_alive()?;
        let size_limit = self.state.size_limit;
        if let Err(error) = self.driver.check_size(sql, size_limit).await {
            return Err(self.noted(error).await);
        }
        // A lost connection can no longer tell.
        let is_in_transaction = self.is_in_transaction();
        let traced = Traced::start(sql, self.dialect(), self.settings);
        self.set_deadline(self.settings.statement_timeout);
        let sent = self.send_with_recovery(sql, kept, &mut exchange);
        let outcome = sent.instrument(traced.span()).await;
        self.set_deadline(None);
        traced.finish(&outcome);

        let error = match outcome {
            Ok(rows) => return Ok(rows),
            Err(error) => self.noted(error).await,
        };
        if error.kind() == ErrorKind::Connection && exchange.may_write() && !is_in_transaction {
            return Err(outcome_unknown(error));
        }
        Err(error)
    }

    async fn send_with_recovery(
        &mut self,
        sql: &Sql,
        kept: Kept,
        exchange: &mut Exchange<'_>,
    ) -> Result<u64> {
        match self.send(sql, kept, exchange).await {
            Ok(rows) => Ok(rows),
            Err(error) => boxed(|| self.recover(error, sql, kept, exchange)).await,
        }
    }

    /// Returns how many rows the statement returned or matched.
    pub(super) async fn send(
        &mut self,
        sql: &Sql,
        kept: Kept,
        exchange: &mut Exchange<'_>,
    ) -> Result<u64> {
        let wire = &mut self.driver;
        match exchange {
            Exchange::Read(each) | Exchange::Returning(each) => {
                let mut rows = 0;
                wire.query(sql, kept.into(), &mut |row| {
                    rows += 1;
                    each(row)
                })
                .await?;
                Ok(rows)
            }
            Exchange::Count => wire.run(sql, kept.into()).await,
            Exchange::Script => {
                wire.script(sql.text()).await.map_err(without_cause)?;
                Ok(0)
            }
            Exchange::Copy(rows) => wire.copy_in(sql, *rows).await,
        }
    }

    fn set_deadline(&self, timeout: Option<Duration>) {
        if let Some(deadline) = &self.state.deadline
            && let Ok(mut deadline) = deadline.lock()
        {
            *deadline = timeout.and_then(|timeout| Instant::now().checked_add(timeout));
        }
    }
}

/// A part of a script may have had its effect, so its error gets no cause that would have it run
/// again.
fn without_cause(error: Error) -> Error {
    match Cause::of(&error) {
        Some(_) => Error::new(error.kind(), error.to_string()),
        None => error,
    }
}
