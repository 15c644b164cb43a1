//! Sends requests through diesel-async's connection to PostgreSQL, in a pipeline.

use diesel::QueryResult;
use diesel::connection::CacheSize;
use diesel_async::{
    AsyncConnection, AsyncConnectionCore, AsyncPgConnection, SimpleAsyncConnection,
};
use futures_util::future::join_all;
use futures_util::{FutureExt, TryStreamExt};
use tokio::task::unconstrained;

use super::read;
use crate::storage::awaited::{Answer, Answers, Link, Request, Rows, Step};
use crate::storage::cached_key::CachedKeyRow;
use crate::storage::diesel_calls::Statement;
use crate::storage::{EachRow, Keep};
use crate::{Result, Sql};

struct Loaded(Vec<<AsyncPgConnection as AsyncConnectionCore>::Row<'static, 'static>>);

impl Rows for Loaded {
    fn count(&self) -> u64 {
        self.0.len() as u64
    }

    fn hand_to(self: Box<Self>, each: EachRow<'_>) -> Result<()> {
        let types = read::KnownTypes::default();
        for row in self.0 {
            each(&CachedKeyRow::new(read::PgRow(row, &types)))?;
        }
        Ok(())
    }
}

impl Link for AsyncPgConnection {
    /// A script is on its way after its first poll, so no later step can overtake it.
    fn exchange<'a>(&'a mut self, request: Request<'a>) -> Answers<'a> {
        if request.forgets_statements {
            self.set_prepared_statement_cache_size(CacheSize::Disabled);
            self.set_prepared_statement_cache_size(CacheSize::Unbounded);
        }
        let connection = &*self;
        let steps = request.steps.into_iter();
        Box::pin(join_all(steps.map(|step| answer(connection, step))))
    }
}

fn statement(sql: &Sql, keep: Keep) -> Statement<'_> {
    Statement {
        sql,
        binds: sql.typed_binds(),
        keep,
    }
}

async fn answer(mut connection: &AsyncPgConnection, step: Step<'_>) -> QueryResult<Answer> {
    match step {
        Step::Load(sql, keep) => {
            let rows = AsyncConnectionCore::load(&mut connection, statement(&sql, keep)).await?;
            Ok(Answer::Rows(Box::new(Loaded(rows.try_collect().await?))))
        }
        Step::Execute(sql, keep) => {
            let statement = statement(&sql, keep);
            let count =
                AsyncConnectionCore::execute_returning_count(&mut connection, statement).await?;
            Ok(Answer::Count(count as u64))
        }
        Step::Script(sql) => {
            SimpleAsyncConnection::batch_execute(&mut connection, &sql).await?;
            Ok(Answer::Count(0))
        }
        Step::Unanswered(sql) => {
            let script = SimpleAsyncConnection::batch_execute(&mut connection, sql);
            unconstrained(script).now_or_never().transpose()?;
            Ok(Answer::Count(0))
        }
    }
}
