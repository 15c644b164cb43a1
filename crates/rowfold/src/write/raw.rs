//! Statements of the application's own.

use rowfold_core::compile;

use crate::database::{Handle, Holder, OwnSql, Session, block_on};
use crate::{Database, Executor, Params, Result, Sql, Transaction, Value};

pub(crate) async fn execute(mut handle: Handle<'_>, sql: &str, values: &[Value]) -> Result<u64> {
    let mut connection = handle.connection().await?;
    let mut session = connection.session();
    let statement = compile::raw(sql, values, session.dialect())?;
    let run = async |session: &mut Session<'_>| session.execute_once(&statement).await;
    session.run_own_sql(OwnSql::Statement(sql), run).await
}

pub(crate) async fn script(mut handle: Handle<'_>, sql: &str) -> Result<()> {
    let mut connection = handle.connection().await?;
    let run = async |session: &mut Session<'_>| session.script(&Sql::plain(sql)).await;
    connection
        .session()
        .run_own_sql(OwnSql::Script(sql), run)
        .await
}

macro_rules! raw_statements {
    ($($executor:ty),*) => {$(
        impl $executor {
            /// Runs one statement, in which each `?` stands for a value, and returns how many rows
            /// it matched.
            ///
            /// ```
            /// # schema_examples::doc_shop!(db);
            /// assert_eq!(db.execute_raw("UPDATE customer SET points = ? WHERE points < ?", (6, 6))?, 2);
            /// # Ok::<(), rowfold::Error>(())
            /// ```
            pub fn execute_raw(&self, sql: &str, values: impl Params) -> Result<u64> {
                block_on(execute(self.handle()?, sql, &values.into_params()))
            }

            /// Runs statements that semicolons separate, exactly as they are written.
            ///
            /// A transaction that the script begins and does not end is rolled back, and is an
            /// error.
            ///
            /// ```
            /// # schema_examples::doc_shop!(db);
            /// db.execute_raw_script("DELETE FROM product_tag; DELETE FROM tag")?;
            /// assert_eq!(Tag::resultset().count(&db)?, 0);
            /// # Ok::<(), rowfold::Error>(())
            /// ```
            pub fn execute_raw_script(&self, sql: &str) -> Result<()> {
                block_on(script(self.handle()?, sql))
            }
        }
    )*};
}

raw_statements!(Database, Transaction<'_>);
