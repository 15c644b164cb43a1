//! What each backend does in its own way, once for blocking and async drivers alike.

use std::time::Duration;

use super::{Mode, Owner, Replication, Restore, Sent, Standing, Wire, mysql, postgres, sqlite};
use crate::{Dialect, Error, Result, Sql, Value};

enum Backend {
    Sqlite,
    Postgres,
    Mysql,
}

impl Wire<'_> {
    fn backend(&self) -> Backend {
        match self.dialect() {
            Dialect::Sqlite => Backend::Sqlite,
            Dialect::Postgres => Backend::Postgres,
            _ => Backend::Mysql,
        }
    }

    /// Begins the outermost transaction.
    pub async fn begin(&mut self, mode: Mode) -> Result<Restore> {
        match self.backend() {
            Backend::Sqlite => return sqlite::transactions::begin(self, mode).await,
            Backend::Postgres => postgres::transactions::begin(self, mode).await?,
            Backend::Mysql => mysql::transactions::begin(self, mode).await?,
        }
        Ok(None)
    }

    /// Commits the innermost transaction or savepoint.
    pub async fn commit_level(&mut self) -> Result<()> {
        match self.backend() {
            Backend::Sqlite | Backend::Postgres => self.commit().await,
            Backend::Mysql => mysql::transactions::commit(self).await,
        }
    }

    /// Makes all reads see one state of the database, until [`end_snapshot`](Self::end_snapshot).
    pub async fn begin_snapshot(&mut self, owner: Owner, sent: Sent) -> Result<()> {
        self.begin_cleanup("ROLLBACK");
        let begun = match self.backend() {
            Backend::Sqlite => sqlite::transactions::begin_snapshot(self).await,
            Backend::Postgres => postgres::transactions::begin_snapshot(self, sent).await,
            Backend::Mysql => mysql::transactions::begin_snapshot(self, owner).await,
        };
        if begun.is_err() {
            self.end_cleanup();
        }
        begun
    }

    pub async fn end_snapshot(&mut self) -> Result<()> {
        self.end_cleanup();
        match self.backend() {
            Backend::Sqlite => sqlite::transactions::end_snapshot(self).await,
            Backend::Postgres => postgres::transactions::end_snapshot(self).await,
            Backend::Mysql => mysql::transactions::end_snapshot(self).await,
        }
    }

    /// Asks the database whether a transaction is open, whoever began it.
    pub async fn has_open_transaction(&mut self) -> Result<bool> {
        match self.backend() {
            Backend::Sqlite => sqlite::transactions::is_open(self).await,
            Backend::Postgres => postgres::transactions::is_open(self).await,
            Backend::Mysql => mysql::transactions::is_open(self).await,
        }
    }

    /// After an error in a transaction: whether the database ended it, so that later statements
    /// would commit alone.
    pub async fn has_left_transaction(&mut self, error: &Error) -> bool {
        let surely_stays = match self.backend() {
            Backend::Sqlite => false,
            // It refuses every statement until the rollback.
            Backend::Postgres => true,
            Backend::Mysql => mysql::transactions::undoes_only_its_statement(error),
        };
        !surely_stays && !matches!(self.has_open_transaction().await, Ok(true))
    }

    /// Rolls back a transaction that rowfold did not begin.
    pub async fn abandon_transaction(&mut self) -> Result<()> {
        self.forget_transaction();
        let sql = match self.backend() {
            Backend::Sqlite | Backend::Postgres => "ROLLBACK",
            Backend::Mysql => mysql::transactions::ABANDON,
        };
        self.script(sql).await
    }

    /// Makes each statement outside a transaction commit, on a backend where SQL can turn that off.
    pub async fn restore_autocommit(&mut self) -> Result<()> {
        match self.backend() {
            Backend::Sqlite | Backend::Postgres => Ok(()),
            Backend::Mysql => self.script(mysql::transactions::AUTOCOMMIT).await,
        }
    }

    /// Turns autocommit on if it is off, until what is returned has run.
    pub async fn borrow_autocommit(&mut self) -> Result<Restore> {
        match self.backend() {
            Backend::Sqlite | Backend::Postgres => Ok(None),
            Backend::Mysql => mysql::transactions::borrow_autocommit(self).await,
        }
    }

    /// Asks for the most bytes that one statement may take, on a backend that hangs up on a larger
    /// one.
    pub async fn size_limit(&mut self) -> Result<Option<usize>> {
        match self.backend() {
            Backend::Sqlite | Backend::Postgres => Ok(None),
            Backend::Mysql => mysql::packet::limit(self).await,
        }
    }

    /// Refuses a statement that the server would hang up on. A limit that is not known is asked
    /// for if it may matter.
    pub async fn check_size(&mut self, sql: &Sql, limit: Option<usize>) -> Result<()> {
        match self.backend() {
            Backend::Sqlite | Backend::Postgres => Ok(()),
            Backend::Mysql => mysql::packet::check(self, sql, limit).await,
        }
    }

    /// Whether this server is the one to write to.
    pub async fn standing(&mut self) -> Result<Standing> {
        match self.backend() {
            Backend::Sqlite => Ok(Standing::Primary),
            Backend::Postgres => postgres::replication::standing(self).await,
            Backend::Mysql => mysql::replication::standing(self).await,
        }
    }

    /// How far a primary's log has come, on a backend whose replicas cannot tell.
    pub async fn log_position(&mut self) -> Result<Value> {
        match self.backend() {
            Backend::Sqlite | Backend::Mysql => Ok(Value::Null),
            Backend::Postgres => postgres::replication::log_position(self).await,
        }
    }

    /// How this server stands to a primary that has come to `position`.
    pub async fn replication(&mut self, position: &Value) -> Result<Replication> {
        match self.backend() {
            Backend::Sqlite => Ok(Replication::Behind(Duration::ZERO)),
            Backend::Postgres => postgres::replication::replication(self, position).await,
            Backend::Mysql => mysql::replication::replication(self).await,
        }
    }

    /// Something that is the same for two connections only if they always see the same rows.
    pub async fn server_identity(&mut self) -> Result<Value> {
        match self.backend() {
            Backend::Sqlite => Ok(Value::Null),
            Backend::Postgres => postgres::replication::identity(self).await,
            Backend::Mysql => mysql::replication::identity(self).await,
        }
    }

    /// Drops all prepared statements, on both sides.
    pub async fn forget_statements(&mut self) -> Result<()> {
        // tokio-postgres has statements of its own, and closes each of ours that is dropped.
        if matches!(self.backend(), Backend::Postgres) && self.is_blocking() {
            self.script("DEALLOCATE ALL").await?;
        }
        self.clear_statement_cache();
        // Closing a statement has no reply. After this one, the server has closed them all.
        if matches!(self.backend(), Backend::Mysql) {
            self.script("DO 0").await?;
        }
        Ok(())
    }
}
