//! The calls of a driver, on an async connection.
//!
//! It counts open transactions itself, and changes the count before it sends the statement. So it
//! always knows what a call that is dropped must undo.

use std::borrow::Cow;

use diesel::QueryResult;
use diesel::result::Error as DieselError;
use rowfold_core::error;

use super::link::{Answer, Link, Request, Rows, Step};
use crate::storage::errors::{holds_nul, of_diesel, refusal_in};
use crate::storage::{EachRow, Keep, mysql, postgres};
use crate::{Dialect, Error, Result, Sql};

pub struct AwaitedDriver {
    link: Box<dyn Link>,
    dialect: Dialect,
    depth: u32,
    /// On a connection of the application's, how many of the open levels are its own.
    outer_depth: Option<u32>,
    /// See [`Wire::begin_cleanup`](crate::storage::Wire::begin_cleanup).
    pub(in crate::storage) cleanups: Vec<&'static str>,
    before_next: Option<&'static str>,
    forgets_statements: bool,
}

impl AwaitedDriver {
    /// For a connection that rowfold has opened.
    pub fn new(link: Box<dyn Link>, dialect: Dialect) -> Self {
        Self {
            link,
            dialect,
            depth: 0,
            outer_depth: None,
            cleanups: vec![],
            before_next: None,
            forgets_statements: false,
        }
    }

    /// For a connection of the application's, which has so many levels open.
    pub async fn borrowing(link: Box<dyn Link>, dialect: Dialect, depth: u32) -> Result<Self> {
        let mut driver = Self::new(link, dialect);
        driver.depth = depth;
        driver.outer_depth = Some(depth);
        // Many reach MariaDB through MySQL's type of connection, which does not tell the version.
        if dialect == Dialect::Mysql {
            driver.dialect = driver.ask_for_dialect().await?;
        }
        Ok(driver)
    }

    async fn ask_for_dialect(&mut self) -> Result<Dialect> {
        let mut major = 0;
        let question = Sql::plain("SELECT CAST(SUBSTRING_INDEX(VERSION(), '.', 1) AS SIGNED)");
        self.query(&question, Keep::Prepared, &mut |row| {
            major = row.int(0).ok().flatten().unwrap_or(0);
            Ok(())
        })
        .await?;
        Ok(mysql::settings::dialect_of(major.unsigned_abs()))
    }

    pub fn dialect(&self) -> Dialect {
        self.dialect
    }

    pub fn depth(&self) -> u32 {
        self.depth
    }

    pub fn forget_transaction(&mut self) {
        self.depth = 0;
    }

    pub fn clear_statement_cache(&mut self) {
        self.forgets_statements = true;
    }

    /// The SQL that ends what rowfold has begun on a connection of the application's.
    fn undo(&self) -> Option<String> {
        let outer_depth = self.outer_depth?;
        let mut statements = vec![];
        if self.depth > outer_depth {
            statements.push(rollback_to(outer_depth));
        }
        statements.extend(self.cleanups.iter().rev().map(|sql| sql.to_string()));
        if statements.is_empty() {
            return None;
        }
        Some(statements.join("; "))
    }

    /// Gives the answers in their order, or the failure that caused any others, with its position.
    async fn send(
        &mut self,
        mut steps: Vec<Step<'_>>,
    ) -> Result<Vec<Answer>, (usize, DieselError)> {
        let mut added = 0;
        if let Some(sql) = self.before_next.take() {
            steps.insert(0, Step::Script(sql.into()));
            added = 1;
        }
        let request = Request {
            steps,
            forgets_statements: std::mem::take(&mut self.forgets_statements),
            undo: self.undo(),
        };
        let mut answers = vec![];
        let mut failures = vec![];
        for (position, outcome) in self.link.exchange(request).await.into_iter().enumerate() {
            match outcome {
                Ok(answer) if position >= added => answers.push(answer),
                Ok(_) => {}
                Err(cause) => failures.push((position.saturating_sub(added), cause)),
            }
        }
        // A statement that is prepared overtakes one that is not.
        failures.sort_by_key(|(_, cause)| postgres::errors::follows_another(cause));
        match failures.into_iter().next() {
            Some(failure) => Err(failure),
            None => Ok(answers),
        }
    }

    async fn send_one(&mut self, step: Step<'_>) -> QueryResult<Option<Answer>> {
        match self.send(vec![step]).await {
            Ok(mut answers) => Ok(answers.pop()),
            Err((_, cause)) => Err(cause),
        }
    }

    pub async fn explain(&mut self, cause: DieselError) -> Error {
        let Some(refusal) = refusal_in(&cause) else {
            return of_diesel(cause);
        };
        let dialect = self.dialect;
        let ask = async |sql: &'static str| self.script_unexplained(sql).await;
        if dialect == Dialect::Postgres {
            return postgres::errors::classify(&refusal, ask).await;
        }
        mysql::errors::classify(&refusal, ask).await
    }

    async fn answer_to(&mut self, text: &str, step: Step<'_>) -> Result<Option<Answer>> {
        if self.dialect == Dialect::Postgres && text.contains('\0') {
            return Err(holds_nul());
        }
        match self.send_one(step).await {
            Ok(answer) => Ok(answer),
            Err(cause) => Err(Box::pin(self.explain(cause)).await),
        }
    }

    pub async fn query(&mut self, sql: &Sql, keep: Keep, each: EachRow<'_>) -> Result<()> {
        match self
            .answer_to(sql.text(), Step::Load(Cow::Borrowed(sql), keep))
            .await?
        {
            Some(Answer::Rows(rows)) => rows.hand_to(each),
            Some(Answer::Count(_)) | None => Ok(()),
        }
    }

    pub async fn query_together(
        &mut self,
        statements: &[(&Sql, Keep)],
    ) -> Result<Vec<Box<dyn Rows>>, (usize, Error)> {
        let mut steps = vec![];
        for (sql, keep) in statements {
            steps.push(Step::Load(Cow::Borrowed(*sql), *keep));
        }
        let answers = match self.send(steps).await {
            Ok(answers) => answers,
            Err((position, cause)) => return Err((position, self.explain(cause).await)),
        };
        let mut all = vec![];
        for (position, answer) in answers.into_iter().enumerate() {
            let Answer::Rows(rows) = answer else {
                return Err((
                    position,
                    error!(Database, "a read returned no rows to read"),
                ));
            };
            all.push(rows);
        }
        Ok(all)
    }

    pub async fn run(&mut self, sql: &Sql, keep: Keep) -> Result<u64> {
        match self
            .answer_to(sql.text(), Step::Execute(Cow::Borrowed(sql), keep))
            .await?
        {
            Some(Answer::Count(rows)) => Ok(rows),
            Some(Answer::Rows(_)) | None => Ok(0),
        }
    }

    pub async fn script(&mut self, sql: &str) -> Result<()> {
        self.answer_to(sql, Step::Script(sql.into())).await?;
        Ok(())
    }

    pub async fn script_unexplained(&mut self, sql: &str) -> QueryResult<()> {
        self.send_one(Step::Script(sql.into())).await?;
        Ok(())
    }

    /// Has a script go out with the next statement, which fails if the script does.
    pub fn send_before_next(&mut self, sql: &'static str) {
        self.before_next = Some(sql);
    }

    /// Sends what ends the work that [`send_before_next`](Self::send_before_next) may have begun.
    pub async fn send_unanswered(&mut self, sql: &'static str) {
        if self.before_next.take().is_none() {
            // It fails only on a connection that is lost, which the next statement finds too.
            let _ = self.send_one(Step::Unanswered(sql)).await;
        }
    }

    /// Runs SQL that leaves so many levels open.
    async fn move_to(&mut self, depth: u32, sql: &str) -> Result<()> {
        let before = std::mem::replace(&mut self.depth, depth);
        let outcome = self.script_unexplained(sql).await;
        let Err(cause) = outcome else {
            return Ok(());
        };
        self.depth = before;
        Err(Box::pin(self.explain(cause)).await)
    }

    pub async fn begin_with(&mut self, sql: &str) -> Result<()> {
        self.move_to(1, sql).await
    }

    pub async fn savepoint(&mut self) -> Result<()> {
        let sql = format!("SAVEPOINT {}", savepoint_name(self.depth));
        self.move_to(self.depth + 1, &sql).await
    }

    pub async fn commit(&mut self) -> Result<()> {
        let outer = self.depth.saturating_sub(1);
        if outer == 0 {
            return self.move_to(0, "COMMIT").await;
        }
        let sql = format!("RELEASE SAVEPOINT {}", savepoint_name(outer));
        self.move_to(outer, &sql).await
    }

    pub async fn rollback(&mut self) -> Result<()> {
        let outer = self.depth.saturating_sub(1);
        let outcome = self.move_to(outer, &rollback_to(outer)).await;
        // A savepoint that cannot be reached went with its transaction.
        if outer > 0 {
            self.depth = outer;
        }
        outcome
    }
}

/// The name that Diesel would give it.
fn savepoint_name(outer_depth: u32) -> String {
    format!("diesel_savepoint_{outer_depth}")
}

fn rollback_to(outer_depth: u32) -> String {
    if outer_depth == 0 {
        return "ROLLBACK".into();
    }
    format!("ROLLBACK TO SAVEPOINT {}", savepoint_name(outer_depth))
}

impl Drop for AwaitedDriver {
    fn drop(&mut self) {
        let undo = self.undo();
        self.link.leave(undo);
    }
}
