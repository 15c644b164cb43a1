//! MySQL and MariaDB, which Diesel reaches through two backends with one protocol.

use diesel::MysqlConnection;
use diesel::connection::SimpleConnection;
use diesel::mariadb::{Mariadb, MariadbConnection};
use diesel::mysql::Mysql;
use rowfold_core::sql::{Dialect, Sql};

use super::bind::Converted;
use super::{errors, read, settings};
use crate::storage::cached_key::CachedKeyRow;
use crate::storage::diesel_calls::{Statement, execute, load};
use crate::storage::errors::{Classifies, Refusal};
use crate::storage::{Driver, EachRow, Keep, Transacts};
use crate::waiting::block_on;
use crate::{Error, Result};

macro_rules! driver {
    ($connection:ty, $backend:ty) => {
        impl Classifies for $connection {
            fn classify(&mut self, refusal: &Refusal<'_>) -> Error {
                block_on(errors::classify(refusal, async |sql| {
                    self.batch_execute(sql)
                }))
            }
        }

        impl Driver for $connection {
            fn dialect(&self) -> Dialect {
                match self.version() {
                    Ok(version) => settings::dialect_of(version.major().into()),
                    Err(_) => Dialect::Mysql,
                }
            }

            fn query(&mut self, sql: &Sql, keep: Keep, each: EachRow<'_>) -> Result<()> {
                let binds: Vec<_> = sql.typed_binds().iter().map(Converted).collect();
                let loaded = load(
                    self,
                    Statement {
                        sql,
                        binds: &binds,
                        keep,
                    },
                    |row| each(&CachedKeyRow::new(read::MysqlRow::<_, $backend>::new(row))),
                );
                let outcome = loaded.unwrap_or_else(|cause| Err(self.explain(cause)));
                // Once a statement has failed after sending its columns, libmariadb waits forever
                // on its next run.
                outcome.inspect_err(|_| self.clear_statement_cache())
            }

            fn run(&mut self, sql: &Sql, keep: Keep) -> Result<u64> {
                let binds: Vec<_> = sql.typed_binds().iter().map(Converted).collect();
                execute(
                    self,
                    Statement {
                        sql,
                        binds: &binds,
                        keep,
                    },
                )
            }
        }
    };
}

driver!(MysqlConnection, Mysql);
driver!(MariadbConnection, Mariadb);
