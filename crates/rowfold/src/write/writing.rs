//! A write in progress: its transaction, its statements, and the reads that it needs.

use std::sync::Arc;

use foldhash::HashMap;
use rowfold_core::compile::Target;
use rowfold_core::find::{among, equalities};
use rowfold_core::model::{CheckedSource, Query, SharedColumn, SourceRef};
use rowfold_core::sql::sqlite::Survey;
use rowfold_core::write::{self, Assigned, Draft, Fields, TableFacts, WriteKind, check_not_null};

use super::atomicity::Atomicity;
use super::context::Context;
use super::drafts::values_in;
use crate::database::{Handle, Holder, boxed};
use crate::facts::are_asked_each_time;
use crate::load::Load;
use crate::{ColumnDef, Lock, Result, Row, Sql, Transaction, Value, introspect};

#[derive(Clone, Copy)]
pub(super) struct Writing<'a, 'c> {
    pub tx: &'a Transaction<'c>,
    pub target: &'a Target,
    pub context: &'a Context,
}

/// Runs a write. If it fails, nothing of it stays.
pub(super) async fn writing<T>(
    handle: &mut Handle<'_>,
    context: &Context,
    atomicity: Atomicity,
    work: impl AsyncFnOnce(Writing<'_, '_>) -> Result<T>,
) -> Result<T> {
    let tx = atomicity.begin(handle.reborrow()).await?;
    let outcome = work(Writing::new(&tx, context)).await;
    tx.conclude(outcome).await
}

/// A query's rows with all their columns and nothing else.
pub(super) fn whole_rows(mut query: Query, source: &SourceRef) -> Load {
    query.software_limit = None;
    Load::of_columns(query, &source.column_list)
}

impl<'a, 'c> Writing<'a, 'c> {
    fn new(tx: &'a Transaction<'c>, context: &'a Context) -> Self {
        Self {
            tx,
            target: &context.target,
            context,
        }
    }
}

impl Writing<'_, '_> {
    pub async fn facts(self, source: &CheckedSource) -> Result<Arc<TableFacts>> {
        self.context.facts(&mut self.tx.as_handle(), source).await
    }

    /// The facts of a table that is about to be written.
    pub async fn facts_for(
        self,
        source: &CheckedSource,
        kind: WriteKind,
    ) -> Result<Arc<TableFacts>> {
        let facts = self.facts(source).await?;
        self.context.note_write(&facts, kind);
        Ok(facts)
    }

    /// How the rows of an SQLite column are spelled.
    pub fn survey(self, column: &ColumnDef) -> Result<Survey> {
        introspect::survey(&mut self.tx.connection()?.session(), column)
    }

    /// Spares the question for a statement that MySQL runs alike on every table.
    pub fn assume_plain_if_costly(self, source: &CheckedSource) -> Result<()> {
        if are_asked_each_time(&mut self.tx.as_handle())? {
            self.context.assume(source, Arc::default());
        }
        Ok(())
    }

    /// Refuses a new row that lacks a value which the database will not supply.
    pub async fn check_complete(self, source: &SourceRef, draft: &Draft<'_>) -> Result<()> {
        let mut handle = self.tx.as_handle();
        self.context
            .check(&mut handle, source, |may_fill| {
                draft.check_complete(source, None, may_fill)
            })
            .await
    }

    /// Checks the fields of an update.
    pub async fn assignments(
        self,
        source: &SourceRef,
        query: &Query,
        fields: Fields,
    ) -> Result<Vec<(SharedColumn, Assigned)>> {
        // NULLs are let through at first, since only a check that can run again may ask for facts.
        let assignments = write::assignments(query, fields, self.target, &mut |_, _, _| Ok(true))?;
        let mut handle = self.tx.as_handle();
        self.context
            .check(&mut handle, source, |may_fill| {
                for (column, assigned) in &assignments {
                    check_not_null(source, column, assigned, WriteKind::Update, may_fill)?;
                }
                Ok(())
            })
            .await?;
        Ok(assignments)
    }

    /// Runs `work` so that its failure undoes only itself.
    pub async fn attempt<T>(
        self,
        work: impl AsyncFnOnce(Writing<'_, '_>) -> Result<T>,
    ) -> Result<T> {
        let tx = boxed(|| self.tx.savepoint()).await?;
        let outcome = work(Writing::new(&tx, self.context)).await;
        boxed(|| tx.conclude(outcome)).await
    }

    /// The same for work that may find that it is the wrong way. It then returns `None`, and is
    /// undone.
    pub async fn trial<T>(
        self,
        work: impl AsyncFnOnce(Writing<'_, '_>) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let mut tx = boxed(|| self.tx.savepoint()).await?;
        let outcome = work(Writing::new(&tx, self.context)).await;
        match &outcome {
            Ok(Some(_)) => tx.keep().await?,
            Ok(None) => tx.undo().await?,
            Err(_) => tx.discard().await,
        }
        outcome
    }

    /// Runs a statement that was made with these facts, and returns how many rows it wrote.
    pub async fn execute(
        self,
        source: &CheckedSource,
        facts: &TableFacts,
        sql: &Sql,
    ) -> Result<u64> {
        let mut connection = self.tx.connection()?;
        let mut session = connection.session();
        let outcome = if facts.counts_by_returning(self.target.dialect) {
            session.execute_returning(sql, &mut |_| Ok(())).await
        } else {
            session.execute(sql).await
        };
        outcome.map_err(|error| source.with_key_named(error))
    }

    /// Updates the rows of a query, and returns how many there were.
    pub async fn update(
        self,
        source: &CheckedSource,
        query: &Query,
        assignments: Vec<(SharedColumn, Assigned)>,
    ) -> Result<u64> {
        let facts = self.facts_for(source, WriteKind::Update).await?;
        let survey = |column: &ColumnDef| self.survey(column);
        let sql = write::update(query, assignments, self.target, &facts, Some(&survey))?;
        self.execute(source, &facts, &sql).await
    }

    /// Deletes the rows of a query, and returns how many there were.
    pub async fn delete(self, source: &CheckedSource, query: &Query) -> Result<u64> {
        let facts = self.facts_for(source, WriteKind::Delete).await?;
        let survey = |column: &ColumnDef| self.survey(column);
        let sql = write::delete(query, self.target, &facts, Some(&survey))?;
        self.execute(source, &facts, &sql).await
    }

    pub async fn all(self, load: &Load) -> Result<Vec<Row>> {
        let mut handle = self.tx.as_handle();
        boxed(|| load.all(&mut handle)).await?.into_vec()
    }

    pub async fn single(self, load: &Load) -> Result<Option<Row>> {
        let mut handle = self.tx.as_handle();
        boxed(|| load.single(&mut handle)).await?.into_first()
    }

    /// The rows of a query that have these values of a key, by those values as the database spells
    /// them.
    pub async fn by_key(
        self,
        query: &Query,
        source: &SourceRef,
        key: &[SharedColumn],
        values: &[Vec<Value>],
    ) -> Result<HashMap<Vec<Value>, Row>> {
        let load = with_keys(query, source, key, values);
        let mut found = HashMap::default();
        for row in self.all(&load).await? {
            found.insert(values_in(&row, key)?, row);
        }
        Ok(found)
    }

    /// The lock with which a read sees the newest rows. Only a locking read sees past MySQL's
    /// snapshot.
    pub fn lock_to_see_newest(self) -> Option<Lock> {
        self.target
            .dialect
            .capabilities()
            .shares_duplicates
            .then_some(Lock::SHARED)
    }

    /// A query for all rows as they are now, whatever a snapshot shows and a default condition
    /// hides.
    pub fn newest(self, source: &SourceRef) -> Query {
        let mut query = source.unscoped();
        query.lock = self.lock_to_see_newest();
        query
    }

    /// The values by which to search for a row that was written with these.
    pub async fn as_stored(
        self,
        source: &CheckedSource,
        mut values: Vec<(SharedColumn, Value)>,
    ) -> Result<Vec<(SharedColumn, Value)>> {
        for (column, value) in &mut values {
            if TableFacts::may_store_otherwise(value) {
                let facts = self.facts(source).await?;
                *value = facts.as_stored(column, std::mem::take(value), self.target.dialect);
            }
        }
        Ok(values)
    }

    /// The row with these values, among the [`newest`](Self::newest).
    pub async fn current(
        self,
        source: &SourceRef,
        key: &[(SharedColumn, Value)],
    ) -> Result<Option<Row>> {
        let key = self.as_stored(source, key.to_vec()).await?;
        let load = whole_rows(self.newest_with(source, &key), source);
        self.single(&load).await
    }

    fn newest_with(self, source: &SourceRef, key: &[(SharedColumn, Value)]) -> Query {
        let mut query = self.newest(source);
        query.search(equalities(key));
        query
    }
}

fn with_keys(
    query: &Query,
    source: &SourceRef,
    key: &[SharedColumn],
    values: &[Vec<Value>],
) -> Load {
    let mut query = query.clone();
    query.search(among(key, values.iter().cloned()));
    whole_rows(query, source)
}
