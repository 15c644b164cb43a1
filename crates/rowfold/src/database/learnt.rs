//! What was read of a database's own structure, and how it is asked.

use std::sync::Arc;
use std::time::{Duration, Instant};

use foldhash::HashMap;
use rowfold_core::error;
use rowfold_core::model::{Catalog, Home};
use rowfold_core::plan::IndexStart;
use rowfold_core::sql::sqlite::Survey;
use rowfold_core::write::TableFacts;

use super::Session;
use super::native_types::KnownTypes;
use super::prepared::Kept;
use crate::waiting::block_on;
use crate::{ColumnType, ErrorKind, Result, Sql, Value};

/// A service notices a trigger that another program adds within this time.
pub(super) const FACTS_HOLD_FOR: Duration = Duration::from_secs(60);

/// What was read of the database's own structure.
#[derive(Default)]
pub struct Learnt {
    /// Its tables, once a query without a schema has read them.
    pub tables: Option<Arc<Catalog>>,
    /// Whether a column leads an index.
    pub indexed: HashMap<IndexStart, bool>,
    pub facts: KnownFacts,
    pub types: KnownTypes,
    /// How the rows of SQLite's columns are spelled, and until when that is believed.
    pub surveys: HashMap<Arc<Home>, (Survey, Instant)>,
}

/// The facts of the tables that were written, by the table's name.
#[derive(Default)]
pub struct KnownFacts(HashMap<String, Vec<Entry>>);

struct Entry {
    namespace: Option<String>,
    facts: Arc<TableFacts>,
    asked_at: Instant,
}

impl Entry {
    fn is_fresh(&self) -> bool {
        self.asked_at.elapsed() < FACTS_HOLD_FOR
    }
}

impl KnownFacts {
    pub fn get(&self, (namespace, table): (Option<&str>, &str)) -> Option<Arc<TableFacts>> {
        let is_it = |entry: &&Entry| entry.namespace.as_deref() == namespace && entry.is_fresh();
        let entry = self.0.get(table)?.iter().find(is_it)?;
        Some(entry.facts.clone())
    }

    pub fn insert(&mut self, (namespace, table): (Option<&str>, &str), facts: Arc<TableFacts>) {
        // The table may be about to be created.
        if facts.columns.is_empty() {
            return;
        }
        let entries = self.0.entry(table.into()).or_default();
        entries.retain(Entry::is_fresh);
        entries.push(Entry {
            namespace: namespace.map(Into::into),
            facts,
            asked_at: Instant::now(),
        });
    }
}

impl Session<'_> {
    /// Asks the catalog something for rowfold's own use. It is no statement of the caller's, so no
    /// log shows it.
    pub async fn ask_catalog(&mut self, sql: &Sql) -> Result<Vec<Vec<Value>>> {
        self.check_alive()?;
        let rows = self.catalog_rows(sql).await;
        self.noting(rows).await
    }

    /// The same for a question that SQLite may have no answer to, which leaves all that was learnt
    /// as it is.
    ///
    /// It is asked in the middle of writing a statement, so it blocks. SQLite has no other way.
    pub fn ask_if_readable(&mut self, sql: &Sql) -> Result<Option<Vec<Vec<Value>>>> {
        self.check_alive()?;
        match block_on(self.catalog_rows(sql)) {
            Ok(rows) => Ok(Some(rows)),
            Err(error) if matches!(error.kind(), ErrorKind::Database | ErrorKind::TypeMismatch) => {
                Ok(None)
            }
            Err(error) => Err(block_on(self.noted(error))),
        }
    }

    async fn catalog_rows(&mut self, sql: &Sql) -> Result<Vec<Vec<Value>>> {
        let mut rows = vec![];
        // Only SQLite prepares at a cost that counts beside the question's own.
        let kept = if self.dialect().capabilities().remote {
            Kept::No
        } else {
            Kept::Perhaps
        };
        self.driver
            .query(sql, kept.into(), &mut |row| {
                let mut values = vec![];
                for position in 0..row.width() {
                    let value = row.value(position, &ColumnType::Any);
                    values.push(value.map_err(|found| {
                        error!(TypeMismatch, "the catalog answered with {}", found.0)
                    })?);
                }
                rows.push(values);
                Ok(())
            })
            .await?;
        Ok(rows)
    }
}
