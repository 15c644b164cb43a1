//! Every call into Diesel that is the same for all backends, those that its docs hide included.

use diesel::QueryResult;
use diesel::backend::Backend;
use diesel::connection::{
    AnsiTransactionManager, CacheSize, Connection, LoadConnection, TransactionDepthChange,
    TransactionManager, TransactionManagerStatus, ValidTransactionManagerStatus,
};
use diesel::expression::QueryMetadata;
use diesel::query_builder::{AstPass, Query, QueryFragment, QueryId};
use diesel::sql_types::Untyped;
use rowfold_core::sql::{Bind, Sql};

use super::Keep;
use super::Transacts;
use super::errors::Classifies;
use crate::Result;

/// Rendered SQL as a query of Diesel's.
pub(super) struct Statement<'a, B = Bind> {
    pub sql: &'a Sql,
    /// The values, in the form that the backend binds.
    pub binds: &'a [B],
    pub keep: Keep,
}

/// A value that a backend can bind.
pub(super) trait BindsTo<DB: Backend> {
    fn push<'b>(&'b self, pass: &mut AstPass<'_, 'b, DB>) -> QueryResult<()>;
}

impl<B> QueryId for Statement<'_, B> {
    type QueryId = ();
    const HAS_STATIC_QUERY_ID: bool = false;
}

impl<B> Query for Statement<'_, B> {
    type SqlType = Untyped;
}

impl<DB: Backend, B: BindsTo<DB>> QueryFragment<DB> for Statement<'_, B> {
    fn walk_ast<'b>(&'b self, mut pass: AstPass<'_, 'b, DB>) -> QueryResult<()> {
        if self.keep == Keep::Nothing {
            pass.unsafe_to_cache_prepared();
        }
        // Diesel walks a statement several times on each run, so this loop is kept plain.
        let text = self.sql.text();
        let mut written = 0;
        for (placeholder, bind) in self.sql.placeholders().iter().zip(self.binds) {
            pass.push_sql(&text[written..placeholder.start]);
            bind.push(&mut pass)?;
            written = placeholder.end;
        }
        pass.push_sql(&text[written..]);
        Ok(())
    }
}

/// Runs a statement and hands over its rows. Each is dropped before the next, or SQLite would copy it.
///
/// The outer error is Diesel's, for the connection to explain once it is free. The inner one is that of `each`.
pub(super) fn load<'c, 'q, C, B>(
    connection: &'c mut C,
    statement: Statement<'q, B>,
    mut each: impl FnMut(C::Row<'c, 'q>) -> Result<()>,
) -> QueryResult<Result<()>>
where
    C: LoadConnection,
    C::Backend: QueryMetadata<Untyped>,
    B: BindsTo<C::Backend>,
{
    for row in connection.load(statement)? {
        if let Err(error) = each(row?) {
            return Ok(Err(error));
        }
    }
    Ok(Ok(()))
}

pub(super) fn execute<C: Connection + Classifies, B: BindsTo<C::Backend>>(
    connection: &mut C,
    statement: Statement<'_, B>,
) -> Result<u64> {
    connection
        .execute_returning_count(&statement)
        .map(|rows| rows as u64)
        .map_err(|cause| connection.explain(cause))
}

/// Going through Diesel's transaction manager lets the application's own `transaction` calls nest with rowfold's.
impl<C: Connection<TransactionManager = AnsiTransactionManager> + Classifies> Transacts for C {
    fn script(&mut self, sql: &str) -> Result<()> {
        self.batch_execute(sql).map_err(|cause| self.explain(cause))
    }

    fn script_unexplained(&mut self, sql: &str) -> QueryResult<()> {
        self.batch_execute(sql)
    }

    fn depth(&mut self) -> Result<u32> {
        let depth =
            AnsiTransactionManager::transaction_manager_status_mut(self).transaction_depth();
        Ok(depth
            .map_err(|cause| self.explain(cause))?
            .map_or(0, Into::into))
    }

    fn begin_with(&mut self, sql: &str) -> Result<()> {
        AnsiTransactionManager::begin_transaction_sql(self, sql)
            .map_err(|cause| self.explain(cause))
    }

    fn savepoint(&mut self) -> Result<()> {
        AnsiTransactionManager::begin_transaction(self).map_err(|cause| self.explain(cause))
    }

    fn commit(&mut self) -> Result<()> {
        AnsiTransactionManager::commit_transaction(self).map_err(|cause| self.explain(cause))
    }

    fn rollback(&mut self) -> Result<()> {
        AnsiTransactionManager::rollback_transaction(self).map_err(|cause| self.explain(cause))
    }

    fn assume_transaction(&mut self) {
        let mut status = ValidTransactionManagerStatus::default();
        // Only a decrease can fail.
        let _ = status.change_transaction_depth(TransactionDepthChange::IncreaseDepth);
        *AnsiTransactionManager::transaction_manager_status_mut(self) =
            TransactionManagerStatus::Valid(status);
    }

    fn forget_transaction(&mut self) {
        *AnsiTransactionManager::transaction_manager_status_mut(self) = Default::default();
    }

    fn clear_statement_cache(&mut self) {
        self.set_prepared_statement_cache_size(CacheSize::Disabled);
        self.set_prepared_statement_cache_size(CacheSize::Unbounded);
    }
}
