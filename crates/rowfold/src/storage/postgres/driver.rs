//! Runs statements on Diesel's connection to PostgreSQL.

use diesel::PgConnection;
use diesel::connection::SimpleConnection;
use rowfold_core::sql::{Dialect, Sql};

use super::{copy, errors, read};
use crate::storage::cached_key::CachedKeyRow;
use crate::storage::diesel_calls::{Statement, execute, load};
use crate::storage::errors::{Classifies, Refusal};
use crate::storage::{Driver, EachRow, Keep, WriteRows};
use crate::waiting::block_on;
use crate::{Error, Result};

impl Driver for PgConnection {
    fn dialect(&self) -> Dialect {
        Dialect::Postgres
    }

    fn query(&mut self, sql: &Sql, keep: Keep, each: EachRow<'_>) -> Result<()> {
        let statement = Statement {
            sql,
            binds: sql.typed_binds(),
            keep,
        };
        let types = read::KnownTypes::default();
        let loaded = load(self, statement, |row| {
            each(&CachedKeyRow::new(read::PgRow(row, &types)))
        });
        loaded.map_err(|cause| self.explain(cause))?
    }

    fn run(&mut self, sql: &Sql, keep: Keep) -> Result<u64> {
        execute(
            self,
            Statement {
                sql,
                binds: sql.typed_binds(),
                keep,
            },
        )
    }

    fn copy_in(&mut self, sql: &Sql, rows: WriteRows<'_>) -> Result<u64> {
        copy::copy_in(self, sql.text(), rows)
    }
}

impl Classifies for PgConnection {
    fn classify(&mut self, refusal: &Refusal<'_>) -> Error {
        block_on(errors::classify(refusal, async |sql| {
            self.batch_execute(sql)
        }))
    }
}
