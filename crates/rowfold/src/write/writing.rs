//! A write in progress: its transaction, what it knows of its tables, and the reads that it needs.

use std::cell::{Cell, RefCell};
use std::sync::Arc;

use rowfold_core::compile::Target;
use rowfold_core::find::equalities;
use rowfold_core::model::{CheckedSource, Query, SharedColumn, SourceRef};
use rowfold_core::sql::sqlite::Survey;
use rowfold_core::write::{self, Assigned, Draft, Feature, Fields, Gap, TableFacts, WriteKind};

use crate::database::Handle;
use crate::facts::{are_asked_each_time, table_facts};
use crate::introspect;
use crate::{
    ColumnDef, Dialect, Executor, Isolation, Loader, Lock, Record, Result, Row, Sql, Transaction,
    TransactionOptions, Value,
};

/// What one call knows from its start to its end.
pub(super) struct Context {
    pub target: Target,
    /// By the source's name, so that each table is asked about once.
    facts: RefCell<Vec<(rowfold_core::Name, Arc<TableFacts>)>>,
    /// How many statements have run that may have changed other rows than their own.
    side_effects: Cell<u64>,
}

impl Context {
    pub fn new(target: Target) -> Self {
        Self {
            target,
            facts: RefCell::default(),
            side_effects: Cell::new(0),
        }
    }

    pub fn facts(
        &self,
        handle: &mut Handle<'_>,
        source: &CheckedSource,
    ) -> Result<Arc<TableFacts>> {
        if let Some((_, facts)) = self
            .facts
            .borrow()
            .iter()
            .find(|(name, _)| name == source.name())
        {
            return Ok(facts.clone());
        }
        let facts = table_facts(handle, source)?;
        self.assume(source, facts.clone());
        Ok(facts)
    }

    /// Takes these as the facts of a table, in place of asking.
    pub fn assume(&self, source: &CheckedSource, facts: Arc<TableFacts>) {
        self.facts.borrow_mut().push((source.name().clone(), facts));
    }

    /// Answers whether the database may fill a gap.
    pub fn filler(
        &self,
        handle: &mut Handle<'_>,
    ) -> impl FnMut(&CheckedSource, &SharedColumn, Gap) -> Result<bool> {
        |source, column, gap| Ok(self.facts(handle, source)?.may_fill(column, gap))
    }
}

/// What keeps a write atomic.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Atomicity {
    /// It is one statement, and nothing can fail after that.
    OneStatement,
    /// A transaction, or a savepoint in the caller's.
    Transaction,
    /// A transaction whose statements see what others have just committed.
    ReadCommitted,
}

impl Atomicity {
    /// For a write that searches first, and must then go by the newest rows.
    ///
    /// From 11.6 on, MariaDB ends a transaction that locks a row which is newer than its snapshot.
    pub fn for_search(
        handle: &mut Handle<'_>,
        context: &Context,
        source: &CheckedSource,
    ) -> Result<Self> {
        if context.target.dialect != Dialect::MariaDb || is_in_transaction(handle)? {
            return Ok(Self::Transaction);
        }
        let is_refused = context.facts(handle, source)?.has(Feature::NoReadCommitted);
        Ok(if is_refused {
            Self::Transaction
        } else {
            Self::ReadCommitted
        })
    }

    /// For the insert of a tree, which searches if it has a nested parent.
    pub fn for_trees(
        handle: &mut Handle<'_>,
        context: &Context,
        source: &CheckedSource,
        rows: &[Draft<'_>],
    ) -> Result<Self> {
        fn has_parent(row: &Draft<'_>) -> bool {
            row.nested
                .iter()
                .any(|nest| nest.hop.to_parent || nest.rows.iter().any(has_parent))
        }
        if rows.iter().any(has_parent) {
            Self::for_search(handle, context, source)
        } else {
            Ok(Self::Transaction)
        }
    }
}

pub(super) fn is_in_transaction(handle: &mut Handle<'_>) -> Result<bool> {
    match handle {
        Handle::Database(_) => Ok(false),
        _ => handle.on_connection(|session| Ok(session.is_in_transaction())),
    }
}

#[derive(Clone, Copy)]
pub(super) struct Writing<'a, 'c> {
    pub tx: &'a Transaction<'c>,
    pub target: &'a Target,
    pub context: &'a Context,
}

/// Runs a write. If it fails, nothing of it stays.
pub(super) fn writing<T>(
    handle: &mut Handle<'_>,
    context: &Context,
    atomicity: Atomicity,
    work: impl FnOnce(Writing<'_, '_>) -> Result<T>,
) -> Result<T> {
    let tx = match atomicity {
        Atomicity::OneStatement => Transaction::implicit(handle.handle()?)?,
        Atomicity::Transaction => TransactionOptions::new().begin(handle)?,
        Atomicity::ReadCommitted => TransactionOptions::new()
            .isolation(Isolation::ReadCommitted)
            .begin(handle)?,
    };
    tx.around(|tx| {
        work(Writing {
            tx,
            target: &context.target,
            context,
        })
    })
}

/// A query's rows with all their columns and nothing else.
pub(super) fn whole_rows(mut query: Query, source: &SourceRef) -> Loader<Row> {
    query.software_limit = None;
    Loader::of_columns(Arc::new(query), &source.column_list)
}

impl Writing<'_, '_> {
    pub fn facts(self, source: &CheckedSource) -> Result<Arc<TableFacts>> {
        self.context.facts(&mut self.tx.handle()?, source)
    }

    /// How the rows of an SQLite column are spelled.
    pub fn survey(self, column: &ColumnDef) -> Result<Survey> {
        self.tx
            .session(|session| introspect::survey(session, column))
    }

    /// The facts of a table that is about to be written.
    pub fn facts_for(self, source: &CheckedSource, kind: WriteKind) -> Result<Arc<TableFacts>> {
        let facts = self.facts(source)?;
        if facts.may_alter(kind) {
            self.context.side_effects.set(self.side_effects() + 1);
        }
        Ok(facts)
    }

    /// Spares the question for a statement that MySQL runs alike on every table.
    pub fn assume_plain_if_costly(self, source: &CheckedSource) -> Result<()> {
        if are_asked_each_time(&mut self.tx.handle()?)? {
            self.context.assume(source, Arc::default());
        }
        Ok(())
    }

    /// A number that rises with each write whose triggers may have changed rows that were read before.
    pub fn side_effects(self) -> u64 {
        self.context.side_effects.get()
    }

    /// Refuses a new row that lacks a value which the database will not supply.
    pub fn check_complete(self, source: &CheckedSource, draft: &Draft<'_>) -> Result<()> {
        let mut handle = self.tx.handle()?;
        draft.check_complete(source, None, &mut self.context.filler(&mut handle))
    }

    /// Checks the fields of an update.
    pub fn assignments(
        self,
        query: &Query,
        fields: Fields,
    ) -> Result<Vec<(SharedColumn, Assigned)>> {
        let mut handle = self.tx.handle()?;
        write::assignments(
            query,
            fields,
            self.target,
            &mut self.context.filler(&mut handle),
        )
    }

    /// Runs `work` so that its failure undoes only itself.
    pub fn attempt<T>(self, work: impl FnOnce(Writing<'_, '_>) -> Result<T>) -> Result<T> {
        self.tx.transaction(|tx| {
            work(Writing {
                tx,
                target: self.target,
                context: self.context,
            })
        })
    }

    /// The same for work that may find that it is the wrong way. It then returns `None`, and is undone.
    pub fn trial<T>(
        self,
        work: impl FnOnce(Writing<'_, '_>) -> Result<Option<T>>,
    ) -> Result<Option<T>> {
        let tx = self.tx.begin()?;
        let outcome = work(Writing {
            tx: &tx,
            target: self.target,
            context: self.context,
        })?;
        match outcome {
            Some(_) => tx.commit()?,
            None => tx.rollback()?,
        }
        Ok(outcome)
    }

    /// Runs a statement that was made with these facts, and returns how many rows it wrote.
    pub fn execute(self, source: &CheckedSource, facts: &TableFacts, sql: &Sql) -> Result<u64> {
        let outcome = self.tx.session(|session| {
            if !facts.counts_by_returning(self.target.dialect) {
                return session.execute(sql);
            }
            let mut count = 0;
            session.execute_returning(sql, &mut |_| {
                count += 1;
                Ok(())
            })?;
            Ok(count)
        });
        outcome.map_err(|error| source.with_key_named(error))
    }

    /// Updates the rows of a query, and returns how many there were.
    pub fn update(
        self,
        source: &CheckedSource,
        query: &Query,
        assignments: Vec<(SharedColumn, Assigned)>,
    ) -> Result<u64> {
        let facts = self.facts_for(source, WriteKind::Update)?;
        let sql = write::update(
            query,
            assignments,
            self.target,
            &facts,
            Some(&|column| self.survey(column)),
        )?;
        self.execute(source, &facts, &sql)
    }

    /// Deletes the rows of a query, and returns how many there were.
    pub fn delete(self, source: &CheckedSource, query: &Query) -> Result<u64> {
        let facts = self.facts_for(source, WriteKind::Delete)?;
        let sql = write::delete(
            query,
            self.target,
            &facts,
            Some(&|column| self.survey(column)),
        )?;
        self.execute(source, &facts, &sql)
    }

    /// The lock with which a read sees the newest rows. Only a locking read sees past MySQL's snapshot.
    pub fn lock_to_see_newest(self) -> Option<Lock> {
        self.target
            .dialect
            .capabilities()
            .shares_duplicates
            .then_some(Lock::SHARED)
    }

    /// A query for all rows as they are now, whatever a snapshot shows and a default condition hides.
    pub fn newest(self, source: &SourceRef) -> Query {
        let mut query = source.unscoped();
        query.lock = self.lock_to_see_newest();
        query
    }

    /// The values by which to search for a row that was written with these.
    pub fn as_stored(
        self,
        source: &CheckedSource,
        mut values: Vec<(SharedColumn, Value)>,
    ) -> Result<Vec<(SharedColumn, Value)>> {
        for (column, value) in &mut values {
            if TableFacts::may_store_otherwise(value) {
                *value = self.facts(source)?.as_stored(
                    column,
                    std::mem::take(value),
                    self.target.dialect,
                );
            }
        }
        Ok(values)
    }

    /// The row with these values, among the [`newest`](Self::newest).
    pub fn current(self, source: &SourceRef, key: &[(SharedColumn, Value)]) -> Result<Option<Row>> {
        let mut query = self.newest(source);
        query.search(equalities(&self.as_stored(source, key.to_vec())?));
        whole_rows(query, source).single(self.tx)
    }
}

/// A stored draft, which has a value for each column, as a row.
pub(super) fn row_maker(source: &SourceRef) -> impl Fn(&Draft<'_>) -> Row + use<> {
    let record = Record::maker(source);
    move |draft| {
        let values = draft
            .columns
            .iter()
            .map(|column| column.value().cloned().unwrap_or_default())
            .collect();
        let mut row = Row::stored(record(values));
        row.is_new = !draft.is_stored;
        row
    }
}

/// Gives a draft the values of a row that was read with all its columns.
pub(super) fn take_values(draft: &mut Draft<'_>, row: &Row) {
    draft.columns = row.values().iter().cloned().map(Assigned::Value).collect();
}

/// Makes a draft stand for a row that was found. Only its children are left to write.
pub(super) fn adopt(draft: &mut Draft<'_>, found: &Row) {
    take_values(draft, found);
    draft.nested.retain(|nest| !nest.hop.to_parent);
    draft.is_stored = true;
}

/// Each of these columns with its value.
pub(super) fn paired(columns: &[SharedColumn], values: &[Value]) -> Vec<(SharedColumn, Value)> {
    columns
        .iter()
        .cloned()
        .zip(values.iter().cloned())
        .collect()
}

/// The values of the first key that tells a row from all others.
pub(super) fn identity_values(row: &Record) -> Result<Vec<Value>> {
    Ok(row
        .identity()?
        .into_iter()
        .map(|(_, value)| value)
        .collect())
}
