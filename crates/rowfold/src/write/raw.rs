//! Statements of the application's own.

use rowfold_core::compile;

use crate::database::OwnSql;
use crate::{Database, Executor, Params, Result, Sql, Transaction, Value};

fn execute(db: impl Executor, sql: &str, values: &[Value]) -> Result<u64> {
    db.handle()?.on_connection(|session| {
        let statement = compile::raw(sql, values, session.dialect())?;
        session.run_own_sql(OwnSql::Statement(sql), |session| {
            session.execute_once(&statement)
        })
    })
}

fn script(db: impl Executor, sql: &str) -> Result<()> {
    db.handle()?.on_connection(|session| {
        session.run_own_sql(OwnSql::Script(sql), |session| {
            session.script(&Sql::plain(sql))
        })
    })
}

macro_rules! raw_statements {
    ($($executor:ty),*) => {$(
        impl $executor {
            /// Runs one statement, in which each `?` stands for a value, and returns how many rows it matched.
            pub fn execute_raw(&self, sql: &str, values: impl Params) -> Result<u64> {
                execute(self, sql, &values.into_params())
            }

            /// Runs statements that semicolons separate, exactly as they are written.
            ///
            /// A transaction that the script begins and does not end is rolled back, and is an error.
            pub fn execute_raw_script(&self, sql: &str) -> Result<()> {
                script(self, sql)
            }
        }
    )*};
}

raw_statements!(Database, Transaction<'_>);
