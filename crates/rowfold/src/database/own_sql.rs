//! Watches the application's own SQL, which may begin or end a transaction behind rowfold's back.

use rowfold_core::bail;

use super::session::{Session, outcome_unknown, partly_committed};
use crate::Result;

/// What is known of the SQL that the application runs.
#[derive(Clone, Copy)]
pub(crate) enum OwnSql<'a> {
    Statement(&'a str),
    Script(&'a str),
    /// Whatever a closure does with the Diesel connection.
    Unseen,
}

impl OwnSql<'_> {
    /// Whether it only reads and writes rows.
    fn leaves_transactions_alone(self) -> bool {
        match self {
            Self::Statement(text) => only_touches_rows(text),
            // A semicolon in a string only costs a needless check.
            Self::Script(text) => text
                .split(';')
                .filter(|part| !part.trim().is_empty())
                .all(only_touches_rows),
            Self::Unseen => false,
        }
    }

    /// Whether a transaction that it ended without an error can only have been committed.
    fn can_only_commit(self) -> bool {
        let (Self::Statement(text) | Self::Script(text)) = self else {
            return false;
        };
        let mut words = text.split(|c: char| !c.is_alphanumeric() && c != '_');
        !words.any(|word| is_one_of(word, &["ROLLBACK", "ABORT", "CALL", "EXECUTE", "PREPARE"]))
    }
}

fn only_touches_rows(statement: &str) -> bool {
    let first = without_leading_comments(statement)
        .split_whitespace()
        .next()
        .unwrap_or_default();
    is_one_of(
        first,
        &[
            "SELECT", "INSERT", "UPDATE", "DELETE", "REPLACE", "MERGE", "WITH",
        ],
    )
}

fn without_leading_comments(mut text: &str) -> &str {
    loop {
        text = text.trim_start();
        // MySQL runs what stands in a comment that starts with `/*!`.
        let end = if text.starts_with("/* ") {
            "*/"
        } else if text.starts_with("--") {
            "\n"
        } else {
            return text;
        };
        text = text.split_once(end).map_or("", |(_, rest)| rest);
    }
}

fn is_one_of(word: &str, keywords: &[&str]) -> bool {
    keywords
        .iter()
        .any(|keyword| word.eq_ignore_ascii_case(keyword))
}

impl Session<'_> {
    /// Runs the application's SQL, and then sees to it that a transaction is open only if one was
    /// before.
    pub(crate) async fn run_own_sql<T>(
        &mut self,
        sql: OwnSql<'_>,
        run: impl AsyncFnOnce(&mut Self) -> Result<T>,
    ) -> Result<T> {
        self.check_alive()?;
        self.settings.forget_tables();
        if sql.leaves_transactions_alone() {
            return run(self).await;
        }
        let depth = self.driver.depth()?;
        // It stays set after a panic.
        self.state.is_unchecked = true;
        let checked = if depth == 0 {
            self.driver.begin_cleanup("ROLLBACK");
            let outcome = run(self).await;
            let checked = self.check_outside(outcome).await;
            self.driver.end_cleanup();
            checked
        } else {
            let outcome = run(self).await;
            self.check_inside(sql, depth, outcome).await
        };
        self.state.is_unchecked = false;
        checked
    }

    async fn check_outside<T>(&mut self, outcome: Result<T>) -> Result<T> {
        if self.state.is_lost {
            return outcome;
        }
        let is_open = self.driver.has_open_transaction().await;
        let mut restored = Ok(());
        if !matches!(is_open, Ok(false)) {
            restored = self.driver.abandon_transaction().await;
        }
        if restored.is_ok() {
            restored = self.driver.restore_autocommit().await;
        }
        self.state.is_lost |= restored.is_err();
        let value = outcome?;
        if is_open.map_err(outcome_unknown)? {
            bail!(
                InvalidQuery,
                "the SQL left a transaction open, which was rolled back\n\
                 help: end it with COMMIT, or use `transaction`"
            );
        }
        Ok(value)
    }

    async fn check_inside<T>(
        &mut self,
        sql: OwnSql<'_>,
        depth: u32,
        outcome: Result<T>,
    ) -> Result<T> {
        self.state.may_have_left_autocommit = true;
        let is_open = self.driver.has_open_transaction().await;
        if matches!(is_open, Ok(true)) && !self.state.is_doomed {
            return outcome;
        }
        self.state.early_ends += 1;
        // PostgreSQL answers the COMMIT of an aborted transaction with a rollback.
        let was_aborted = self.state.is_suspect && self.dialect().capabilities().errors_abort;
        let was_committed =
            outcome.is_ok() && is_open.is_ok() && sql.can_only_commit() && !was_aborted;
        if !was_committed || self.begin_again(depth).await.is_err() {
            self.state.is_doomed = true;
        }
        outcome.map_err(partly_committed)
    }

    /// Opens the transaction and its savepoints anew, so that what follows is stored together.
    async fn begin_again(&mut self, depth: u32) -> Result<()> {
        self.driver.forget_transaction();
        let mode = self.state.mode.unwrap_or_default();
        self.driver.begin(mode).await?;
        for _ in 1..depth {
            self.driver.savepoint().await?;
        }
        Ok(())
    }
}
