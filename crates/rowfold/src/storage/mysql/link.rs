//! Sends requests through diesel-async's connections to MySQL and MariaDB, a step at a time.

use diesel::QueryResult;
use diesel::connection::CacheSize;
use diesel::mariadb::Mariadb;
use diesel::mysql::Mysql;
use diesel::result::{Error as DieselError, UnexpectedEndOfRow};
use diesel_async::{
    AsyncConnection, AsyncConnectionCore, AsyncMariadbConnection, AsyncMysqlConnection,
    SimpleAsyncConnection,
};
use futures_util::TryStreamExt;

use super::casts;
use super::read::MysqlRow;
use crate::Result;
use crate::storage::EachRow;
use crate::storage::awaited::{Answer, Answers, Link, Request, Rows, Step};
use crate::storage::cached_key::CachedKeyRow;
use crate::storage::diesel_calls::Statement;

/// diesel-async takes it for an error that a statement has no columns.
fn has_no_result(cause: &DieselError) -> bool {
    matches!(cause, DieselError::DeserializationError(cause) if cause.is::<UnexpectedEndOfRow>())
}

macro_rules! link {
    ($module:ident, $connection:ty, $backend:ty) => {
        mod $module {
            use super::*;

            struct Loaded(Vec<<$connection as AsyncConnectionCore>::Row<'static, 'static>>);

            impl Rows for Loaded {
                fn count(&self) -> u64 {
                    self.0.len() as u64
                }

                fn hand_to(self: Box<Self>, each: EachRow<'_>) -> Result<()> {
                    for row in self.0 {
                        each(&CachedKeyRow::new(MysqlRow::<_, $backend>::new(row)))?;
                    }
                    Ok(())
                }
            }

            impl Link for $connection {
                fn exchange<'a>(&'a mut self, request: Request<'a>) -> Answers<'a> {
                    if request.forgets_statements {
                        self.set_prepared_statement_cache_size(CacheSize::Disabled);
                        self.set_prepared_statement_cache_size(CacheSize::Unbounded);
                    }
                    Box::pin(async move {
                        let mut answers = vec![];
                        for step in request.steps {
                            answers.push(answer(self, step).await);
                        }
                        answers
                    })
                }
            }

            async fn answer(connection: &mut $connection, step: Step<'_>) -> QueryResult<Answer> {
                let (sql, keep) = match &step {
                    Step::Load(sql, keep) | Step::Execute(sql, keep) => (&**sql, *keep),
                    Step::Script(sql) => return script(connection, sql).await,
                    Step::Unanswered(sql) => return script(connection, sql).await,
                };
                let (binds, keep) = casts::typed(sql, keep);
                let statement = Statement {
                    sql,
                    binds: &binds,
                    keep,
                };
                if matches!(step, Step::Execute(..)) {
                    let count = connection.execute_returning_count(statement).await?;
                    return Ok(Answer::Count(count as u64));
                }
                let rows = match connection.load(statement).await {
                    Ok(rows) => rows.try_collect().await?,
                    Err(cause) if has_no_result(&cause) => vec![],
                    Err(cause) => return Err(cause),
                };
                Ok(Answer::Rows(Box::new(Loaded(rows))))
            }

            async fn script(connection: &mut $connection, sql: &str) -> QueryResult<Answer> {
                connection.batch_execute(sql).await?;
                Ok(Answer::Count(0))
            }
        }
    };
}

link!(mysql, AsyncMysqlConnection, Mysql);
link!(mariadb, AsyncMariadbConnection, Mariadb);
