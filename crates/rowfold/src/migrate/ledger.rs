//! Diesel's table of the versions that have run.

use std::collections::BTreeSet;

use rowfold_core::compile;
use rowfold_core::structure::MIGRATIONS_TABLE;

use super::run::Direction;
use crate::database::Session;
use crate::{Result, Sql, introspect};

pub(super) struct Ledger<'s, 'c>(pub &'s mut Session<'c>);

impl Ledger<'_, '_> {
    async fn exists(&mut self) -> Result<bool> {
        let question = introspect::bookkeeping(self.0.dialect()).has_table;
        Ok(!self.0.values(&Sql::plain(question)).await?.is_empty())
    }

    pub async fn create_unless_there(&mut self) -> Result<()> {
        if self.exists().await? {
            return Ok(());
        }
        let columns = "version VARCHAR(50) PRIMARY KEY NOT NULL, run_on TIMESTAMP NOT NULL DEFAULT CURRENT_TIMESTAMP";
        self.0
            .script(&Sql::plain(format!(
                "CREATE TABLE IF NOT EXISTS {MIGRATIONS_TABLE} ({columns})"
            )))
            .await
    }

    pub async fn versions(&mut self) -> Result<BTreeSet<String>> {
        if !self.exists().await? {
            return Ok(BTreeSet::new());
        }
        let rows = self
            .0
            .values(&Sql::plain(format!(
                "SELECT version FROM {MIGRATIONS_TABLE}"
            )))
            .await?;
        Ok(rows.iter().map(|row| row[0].to_string()).collect())
    }

    pub async fn record(&mut self, version: String, direction: Direction) -> Result<()> {
        let sql = match direction {
            Direction::Up => format!("INSERT INTO {MIGRATIONS_TABLE} (version) VALUES (?)"),
            Direction::Down => format!("DELETE FROM {MIGRATIONS_TABLE} WHERE version = ?"),
        };
        let sql = compile::raw(&sql, &[version.into()], self.0.dialect())?;
        self.0.execute_once(&sql).await?;
        Ok(())
    }
}
