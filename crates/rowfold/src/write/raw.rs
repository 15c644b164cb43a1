//! Statements of the application's own.

use rowfold_core::compile;

use crate::{Database, Executor, Params, Result, Sql, Transaction, Value};

fn execute(db: impl Executor, sql: &str, values: &[Value]) -> Result<u64> {
    db.handle()?.on_connection(|session| {
        session.settings.forget_tables();
        session.execute_once(&compile::raw(sql, values, session.dialect())?)
    })
}

fn script(db: impl Executor, sql: &str) -> Result<()> {
    db.handle()?.on_connection(|session| {
        session.settings.forget_tables();
        session.script(&Sql::plain(sql))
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
            pub fn execute_raw_script(&self, sql: &str) -> Result<()> {
                script(self, sql)
            }
        }
    )*};
}

raw_statements!(Database, Transaction<'_>);
