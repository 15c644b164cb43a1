//! A write in progress, and the reads that it needs.

use std::sync::Arc;

use rowfold_core::compile::Target;
use rowfold_core::find::equalities;
use rowfold_core::model::{Column, Query, SourceRef};
use rowfold_core::write::{Assigned, Draft};

use crate::database::Handle;
use crate::{Executor, Loader, Lock, Record, Result, Row, Sql, Transaction, TransactionOptions, Value};

#[derive(Clone, Copy)]
pub(super) struct Writing<'a, 'c> {
    pub tx: &'a Transaction<'c>,
    pub target: &'a Target,
}

/// Runs a write. Unless it `is_one_statement`, it gets a transaction, or a savepoint in the caller's.
pub(super) fn writing<T>(
    handle: &mut Handle<'_>,
    target: &Target,
    is_one_statement: bool,
    work: impl FnOnce(Writing<'_, '_>) -> Result<T>,
) -> Result<T> {
    let tx = if is_one_statement {
        Transaction::implicit(handle.handle()?)
    } else {
        TransactionOptions::new().begin(handle)
    }?;
    tx.around(|tx| work(Writing { tx, target }))
}

/// A query's rows with all their columns and nothing else.
pub(super) fn whole_rows(query: Query, source: &SourceRef) -> Loader<Row> {
    let mut query = Arc::new(query);
    Arc::make_mut(&mut query).software_limit = None;
    Loader::of_columns(query, &source.column_list)
}

impl Writing<'_, '_> {
    /// Runs `work` so that its failure undoes only itself.
    pub fn attempt<T>(self, work: impl FnOnce(Writing<'_, '_>) -> Result<T>) -> Result<T> {
        self.tx.transaction(|tx| work(Writing { tx, target: self.target }))
    }

    pub fn execute(self, source: &SourceRef, sql: &Sql) -> Result<u64> {
        self.tx.session(|session| session.execute(sql)).map_err(|error| source.with_key_named(error))
    }

    /// The row with these values as it is now, whatever a snapshot shows and a default condition hides.
    pub fn current(self, source: &SourceRef, key: &[(Column, Value)]) -> Result<Option<Row>> {
        let mut query = source.unscoped();
        query.search(equalities(key));
        query.lock = Some(Lock::UPDATE);
        whole_rows(query, source).single(self.tx)
    }
}

/// A stored draft, which has a value for each column, as a row.
pub(super) fn row_maker(source: &SourceRef) -> impl Fn(&Draft<'_>) -> Row + use<> {
    let record = Record::maker(source);
    move |draft| {
        let mut row = Row::stored(record(
            draft.columns.iter().map(|column| column.value().cloned().unwrap_or_default()).collect(),
        ));
        row.is_new = !draft.is_stored;
        row
    }
}

/// Makes a draft stand for a row that was found. Only its children are left to write.
pub(super) fn adopt(draft: &mut Draft<'_>, found: &Row) {
    draft.columns = found.values().iter().cloned().map(Assigned::Value).collect();
    draft.nested.retain(|nest| !nest.hop.to_parent);
    draft.is_stored = true;
}
