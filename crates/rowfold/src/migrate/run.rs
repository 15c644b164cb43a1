//! Applies and reverts migrations, one process at a time.

use std::time::Duration;

use rowfold_core::{bail, compile, quoted};

use super::frame::Frame;
use super::ledger::Ledger;
use super::{MigrationText, Progress};
use crate::database::{Handle, Holder, OwnSql, Session, pause};
use crate::storage::sqlite::migrating::{KeysOff, lock_beside};
use crate::{Error, ErrorKind, Result, Sql, Value, introspect};

const BETWEEN_TRIES: Duration = Duration::from_millis(50);

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Direction {
    Up,
    Down,
}

pub(super) struct Runner<'a> {
    pub migrations: &'a [MigrationText],
    pub direction: Direction,
    pub report: &'a (dyn Fn(Progress<'_>) + Send + Sync),
}

/// One migration on its way.
struct Attempt<'a> {
    migration: &'a MigrationText,
    count: usize,
    /// The statements that have succeeded.
    done: Vec<&'a str>,
    /// How many of those no rollback takes back.
    stored: usize,
    /// The one that is running, if any is.
    running: Option<&'a str>,
}

impl<'a> Runner<'a> {
    /// Returns the names of the migrations that this process has run.
    pub async fn run(&self, handle: &mut Handle<'_>) -> Result<Vec<String>> {
        if handle.is_in_transaction()? {
            bail!(
                InvalidQuery,
                "migrations begin their own transactions\nhelp: run them outside yours"
            );
        }
        let mut connection = handle.connection().await?;
        let mut session = connection.session();
        let Some((lock, unlock)) = introspect::bookkeeping(session.dialect()).lock else {
            return session
                .run_own_sql(OwnSql::Unseen, async |session| self.run_all(session).await)
                .await;
        };

        session.driver.begin_cleanup(unlock);
        // A statement that waited for the lock would hold up the other's CREATE INDEX CONCURRENTLY.
        let mut waits = Waits::default();
        while session.values(&Sql::plain(lock)).await?.is_empty() {
            waits.wait(self).await;
        }
        let outcome = session
            .run_own_sql(OwnSql::Unseen, async |session| self.run_all(session).await)
            .await;
        session.driver.end_cleanup();
        let unlocked = session.script(&Sql::plain(unlock)).await;
        // A migration may have changed the connection's settings.
        if unlocked.is_err() || !outcome.as_ref().is_ok_and(Vec::is_empty) {
            session.retire();
        }
        outcome
    }

    async fn run_all(&self, session: &mut Session<'_>) -> Result<Vec<String>> {
        let mut waits = Waits::default();
        let mut finished = vec![];
        loop {
            match self.run_next(session).await {
                Ok(Next::Ran(name)) => {
                    (self.report)(Progress::Finished(name));
                    finished.push(name.into());
                    if self.direction == Direction::Down {
                        return Ok(finished);
                    }
                }
                Ok(Next::Overtaken) if self.direction == Direction::Up => {}
                Ok(Next::Nothing | Next::Overtaken) => return Ok(finished),
                Ok(Next::Busy) => waits.wait(self).await,
                Err(error) => return Err(error),
            }
        }
    }

    async fn run_next(&self, session: &mut Session<'_>) -> Result<Next<'a>> {
        let Some(migration) = unless_busy(self.next(session).await)? else {
            return Ok(Next::Busy);
        };
        let Some(migration) = migration else {
            return Ok(Next::Nothing);
        };
        let script = match (self.direction, &migration.down) {
            (Direction::Up, _) => &migration.up,
            (Direction::Down, Some(down)) => down,
            (Direction::Down, None) => bail!(
                File,
                "the migration {} has no `down.sql`\nhelp: write one",
                quoted(&migration.name)
            ),
        };
        let frame = Frame::of(script, migration.runs_in_transaction(), session.dialect());
        let mut attempt = Attempt {
            migration,
            count: frame.count(),
            done: vec![],
            stored: 0,
            running: None,
        };

        let Some(lock) = unless_busy(lock_beside(session, frame.is_atomic).await)? else {
            return Ok(Next::Busy);
        };
        let keys = KeysOff::around(session, frame.drops_a_table()).await?;
        let outcome = self.run_frame(session, &frame, &keys, &mut attempt).await;
        let outcome = match outcome {
            Err(error) => Err(attempt.explain(error, session, self.direction).await),
            ran => ran,
        };
        let restored = keys.restore(session).await;
        drop(lock);
        outcome.and_then(|next| restored.map(|()| next))
    }

    async fn next(&self, session: &mut Session<'_>) -> Result<Option<&'a MigrationText>> {
        let applied = Ledger(session).versions().await?;
        if self.direction == Direction::Up {
            let next = self
                .migrations
                .iter()
                .find(|migration| !applied.contains(&migration.version()));
            if next.is_some() {
                Ledger(session).create_unless_there().await?;
            }
            return Ok(next);
        }
        let Some(newest) = applied.last() else {
            return Ok(None);
        };
        match self
            .migrations
            .iter()
            .find(|migration| migration.version() == *newest)
        {
            None => bail!(
                File,
                "the newest applied version, {}, is not among the migrations\nhelp: add its folder",
                quoted(newest)
            ),
            found => Ok(found),
        }
    }

    async fn run_frame(
        &self,
        session: &mut Session<'_>,
        frame: &Frame<'a>,
        keys: &KeysOff,
        attempt: &mut Attempt<'a>,
    ) -> Result<Next<'a>> {
        let bookkeeping = introspect::bookkeeping(session.dialect());
        let migration = attempt.migration;
        let setting = match bookkeeping.setting {
            Some((read, _)) => session.values(&Sql::plain(read)).await?.concat(),
            None => vec![],
        };
        self.run_statements(session, &frame.before, Storing::AtOnce, attempt)
            .await?;
        if frame.is_atomic
            && unless_busy(session.script(&Sql::plain(bookkeeping.begin)).await)?.is_none()
        {
            return Ok(Next::Busy);
        }
        // Where the transaction is the lock, another process may have come first.
        if self
            .next(session)
            .await?
            .is_none_or(|next| next.name != migration.name)
        {
            roll_back(session).await;
            return Ok(Next::Overtaken);
        }

        let orphans = keys.orphans(session).await;
        let storing = if frame.is_atomic {
            Storing::OnCommit
        } else {
            Storing::AtOnce
        };
        self.run_statements(session, &frame.inside, storing, attempt)
            .await?;
        if keys
            .orphans(session)
            .await
            .zip(orphans)
            .is_some_and(|(now, before)| now > before)
        {
            bail!(
                ForeignKeyViolation,
                "it leaves rows whose parent is gone\n\
                 help: it drops a table, so no delete cascades in it"
            );
        }
        restore_setting(session, &setting).await?;
        Ledger(session)
            .record(migration.version(), self.direction)
            .await?;
        if frame.is_atomic {
            session.script(&Sql::plain("COMMIT")).await?;
        }
        attempt.stored = attempt.done.len();
        self.run_statements(session, &frame.after, Storing::AtOnce, attempt)
            .await?;
        Ok(Next::Ran(&migration.name))
    }

    async fn run_statements(
        &self,
        session: &mut Session<'_>,
        statements: &[&'a str],
        storing: Storing,
        attempt: &mut Attempt<'a>,
    ) -> Result<()> {
        let may_commit_alone = !session.dialect().capabilities().transactional_ddl;
        for sql in statements {
            (self.report)(Progress::Statement {
                migration: &attempt.migration.name,
                number: attempt.done.len() + 1,
                count: attempt.count,
                sql,
            });
            attempt.running = Some(sql);
            session.script(&Sql::plain(*sql)).await?;
            attempt.running = None;
            attempt.done.push(sql);
            let is_setting = rowfold_core::sql_text::starts_with_word(sql, "PRAGMA");
            if (storing == Storing::AtOnce && !is_setting)
                || (may_commit_alone && !session.has_open_transaction().await?)
            {
                attempt.stored = attempt.done.len();
            }
        }
        Ok(())
    }
}

enum Next<'a> {
    Ran(&'a str),
    /// Another process has run it meanwhile.
    Overtaken,
    /// Another process holds the database.
    Busy,
    Nothing,
}

/// When a statement's effect becomes permanent.
#[derive(Clone, Copy, PartialEq)]
enum Storing {
    AtOnce,
    OnCommit,
}

#[derive(Default)]
struct Waits {
    is_reported: bool,
}

impl Waits {
    async fn wait(&mut self, runner: &Runner<'_>) {
        if !std::mem::replace(&mut self.is_reported, true) {
            (runner.report)(Progress::Waiting);
        }
        pause(BETWEEN_TRIES).await;
    }
}

/// Returns `None` where a lock could not be had.
fn unless_busy<T>(outcome: Result<T>) -> Result<Option<T>> {
    match outcome {
        Err(error) if error.kind() == ErrorKind::Conflict => Ok(None),
        outcome => outcome.map(Some),
    }
}

async fn restore_setting(session: &mut Session<'_>, value: &[Value]) -> Result<()> {
    if let Some((_, write)) = introspect::bookkeeping(session.dialect()).setting {
        session
            .values(&compile::raw(write, value, session.dialect())?)
            .await?;
    }
    Ok(())
}

/// Returns whether a transaction was open.
async fn roll_back(session: &mut Session<'_>) -> bool {
    let is_open = session.has_open_transaction().await.unwrap_or(true);
    if is_open {
        // A connection that is lost has rolled back too.
        let _ = session.script(&Sql::plain("ROLLBACK")).await;
    }
    is_open
}

impl Attempt<'_> {
    /// Rolls back what can be, and says where the migration stands.
    async fn explain(
        &mut self,
        cause: Error,
        session: &mut Session<'_>,
        direction: Direction,
    ) -> Error {
        let was_open = roll_back(session).await;
        // DDL commits what came before it, even if it fails itself. A deadlock rolls that back.
        if !was_open
            && !session.dialect().capabilities().transactional_ddl
            && cause.kind() != ErrorKind::Conflict
        {
            self.stored = self.done.len();
        }
        let file = if direction == Direction::Up {
            "up.sql"
        } else {
            "down.sql"
        };
        let mut message = format!("migration {} failed", quoted(&self.migration.name));
        if let Some(sql) = self.running {
            message.push_str(&format!(
                " at statement {} of {} in {file}, {}",
                self.done.len() + 1,
                self.count,
                shortened(sql)
            ));
        }
        message.push_str(&format!(": {cause}"));

        if self.stored > 0 {
            message.push_str("\nnote: these statements ran, and cannot be rolled back:");
            for (at, sql) in self.done[..self.stored].iter().enumerate() {
                message.push_str(&format!("\n  {}. {}", at + 1, shortened(sql)));
            }
            message.push_str(&format!(
                "\nhelp: undo them by hand, or take them out of {file}, before you try again"
            ));
        } else if cause.kind() != ErrorKind::OutcomeUnknown {
            message.push_str("\nnote: it has changed nothing");
        }
        Error::new(cause.kind(), message)
            .at(cause.table(), cause.constraint(), cause.columns().to_vec())
            .caused_by(cause)
    }
}

/// The start of a statement, on one line.
pub(super) fn shortened(sql: &str) -> String {
    let words: Vec<&str> = sql.split_whitespace().take(30).collect();
    let shown = quoted(&words.join(" "));
    // MySQL's own backticks would be lost among these.
    shown[1..shown.len() - 1].into()
}
