//! The calls that create one row, or find it first.

use std::sync::Arc;

use rowfold_core::compile::{self, Outline};
use rowfold_core::model::{Origin, Query, SourceRef};
use rowfold_core::write::{
    Draft, Drafter, Feature, Fields, OnDuplicate, TableFacts, WriteKind, insert_sql,
};
use rowfold_core::{bail, error};

use super::completeness::{Complete, State};
use super::hooks::hooks_of;
use super::levels::Wanted;
use super::writing::{
    Atomicity, Context, Writing, is_in_transaction, row_maker, whole_rows, writing,
};
use crate::database::Handle;
use crate::facts::are_asked_each_time;
use crate::load::planned;
use crate::{
    Dialect, Entity, Error, ErrorKind, Executor, IntoValues, Result, ResultSet, Row, Sql, Values,
};

/// A row that is not in the database yet. It dereferences to its values, which hold what it inherits.
#[derive(Debug, Clone)]
#[must_use = "nothing is stored until `insert`"]
pub struct NewRow<S> {
    resultset: ResultSet<S>,
    values: Values<S>,
}

impl<S: Entity> NewRow<S> {
    /// Stores the row.
    pub fn insert(self, db: impl Executor) -> Result<Row<S>> {
        self.resultset.create(db, self.values)
    }
}

impl<S> std::ops::Deref for NewRow<S> {
    type Target = Values<S>;

    fn deref(&self) -> &Values<S> {
        &self.values
    }
}

impl<S> std::ops::DerefMut for NewRow<S> {
    fn deref_mut(&mut self) -> &mut Values<S> {
        &mut self.values
    }
}

/// A row that was found, or one that is yet to be inserted.
#[derive(Debug, Clone)]
#[must_use]
pub enum MaybeNew<S> {
    /// The row was there.
    Found(Row<S>),
    /// It was not.
    New(NewRow<S>),
}

/// What new rows of a resultset are and inherit.
pub(super) fn destination(handle: &mut Handle<'_>, query: &Query) -> Result<(Outline, Context)> {
    let (outline, target) = planned(handle, |target| {
        if let Origin::Related(parent, name) = &query.origin
            && compile::outline(parent, target)?
                .source
                .relationship(name)?
                .link
                .is_some()
        {
            bail!(
                InvalidQuery,
                "a row created through {name} would lack its link; use `add_related` on a row"
            );
        }
        compile::outline(query, target)
    })?;
    Ok((outline, Context::new(target)))
}

/// A draft whose names and values are checked.
pub(super) fn drafted<'s>(
    drafter: &mut Drafter<'s>,
    outline: &'s Outline,
    fields: Fields,
    position: Option<usize>,
) -> Result<Draft<'s>> {
    drafter.draft(
        &outline.source,
        Fields {
            is_stored: false,
            ..fields
        },
        &outline.equalities,
        position,
    )
}

pub(super) fn create<S: Entity>(
    handle: &mut Handle<'_>,
    query: &Query,
    fields: Fields,
) -> Result<Row<S>> {
    let (outline, context) = destination(handle, query)?;
    let source = &outline.source;
    let mut rows = [drafted(
        &mut Drafter::new(source, &context.target),
        &outline,
        fields,
        None,
    )?];
    rows[0].check_nested(source, &mut context.filler(handle))?;
    if hooks_of(source).is_none() {
        rows[0].check_complete(source, None, &mut context.filler(handle))?;
    }

    let atomicity = if is_one_statement(handle, &context, source, &rows[0])? {
        Atomicity::OneStatement
    } else {
        Atomicity::for_trees(handle, &context, source, &rows)?
    };
    let outcome = writing(handle, &context, atomicity, |writing| {
        writing.insert(source, &mut rows, Wanted::Everything)?;
        Row::from_dynamic(&row_maker(source)(&rows[0]))
    });
    match outcome {
        Err(error)
            if error.kind() == ErrorKind::TypeMismatch && atomicity == Atomicity::OneStatement =>
        {
            Err(stored_but_unreadable(source, error))
        }
        outcome => outcome,
    }
}

/// Whether one `INSERT … RETURNING` stores the row and returns it as it stays, with nothing left that could fail.
fn is_one_statement(
    handle: &mut Handle<'_>,
    context: &Context,
    source: &SourceRef,
    row: &Draft<'_>,
) -> Result<bool> {
    let dialect = context.target.dialect;
    if hooks_of(source).is_some() || !row.nested.is_empty() || !dialect.capabilities().returning {
        return Ok(false);
    }
    // MariaDB returns the row as its triggers leave it, so a plain insert need not pay for the question.
    let is_table = matches!(source.body(), rowfold_core::model::SourceBody::Table);
    if is_table
        && are_asked_each_time(handle)?
        && TableFacts::default().stores_readable_row(source, &row.columns, dialect)
    {
        context.assume(source, Arc::default());
    }
    let facts = context.facts(handle, source)?;
    let is_plain = !facts.may_alter(WriteKind::Insert) && !facts.has(Feature::StopsHalfway);
    Ok(is_plain && facts.stores_readable_row(source, &row.columns, dialect))
}

/// The catalog foretold a row that can be read, and the statement can no longer be undone.
fn stored_but_unreadable(source: &SourceRef, cause: Error) -> Error {
    error!(
        OutcomeUnknown,
        "the new row of {} was sent, but cannot be read back: {cause}",
        source.name()
    )
    .caused_by(cause)
}

/// A call that searches for its row first.
#[derive(Clone, Copy, PartialEq)]
enum Search {
    FindOrNew,
    FindOrCreate,
    UpdateOrNew,
    UpdateOrCreate,
}

impl Search {
    fn updates(self) -> bool {
        matches!(self, Self::UpdateOrNew | Self::UpdateOrCreate)
    }

    fn creates(self) -> bool {
        matches!(self, Self::FindOrCreate | Self::UpdateOrCreate)
    }
}

/// How often a search starts again after it lost a deadlock, where no transaction of the caller's stands in the way.
const RESTARTS: usize = 5;

fn find_first<S: Entity>(
    handle: &mut Handle<'_>,
    query: &Query,
    fields: Fields,
    search: Search,
) -> Result<Option<Row<S>>> {
    let (outline, context) = destination(handle, query)?;
    let source = &outline.source;
    let draft = drafted(
        &mut Drafter::new(source, &context.target),
        &outline,
        fields,
        None,
    )?;
    draft.check_nested(source, &mut context.filler(handle))?;
    if !search.updates() && !has_nested_parent(&draft) {
        let found = writing(handle, &context, Atomicity::OneStatement, |writing| {
            whole_rows(writing.identified(query, source, &draft)?, source).single(writing.tx)
        })?;
        if found.is_some() || !search.creates() {
            return found.as_ref().map(Row::from_dynamic).transpose();
        }
    }

    let atomicity = Atomicity::for_search(handle, &context, source)?;
    let may_restart = context.target.dialect.capabilities().remote
        && query.lock.is_none()
        && !is_in_transaction(handle)?;
    let mut restarts_left = if may_restart { RESTARTS } else { 0 };
    loop {
        let outcome = writing(handle, &context, atomicity, |writing| {
            let row = writing.search_and_write(query, source, draft.clone(), search)?;
            row.as_ref().map(Row::from_dynamic).transpose()
        });
        match outcome {
            Err(error) if error.kind() == ErrorKind::Conflict && restarts_left > 0 => {
                restarts_left -= 1
            }
            outcome => return outcome,
        }
    }
}

/// A nested parent may be part of the key, so it must be there before the search.
fn has_nested_parent(draft: &Draft<'_>) -> bool {
    draft.nested.iter().any(|nest| nest.hop.to_parent)
}

impl Writing<'_, '_> {
    fn search_and_write(
        self,
        query: &Query,
        source: &SourceRef,
        mut draft: Draft<'_>,
        search: Search,
    ) -> Result<Option<Row>> {
        if has_nested_parent(&draft) && search != Search::UpdateOrCreate {
            // Parents that were created only to search with are undone.
            let mut found = None;
            self.trial(|writing| {
                let sought = writing.sought(query, source, &mut draft.clone())?;
                found = whole_rows(sought, source).single(writing.tx)?;
                Ok(None::<()>)
            })?;
            let writes = if found.is_some() {
                search.updates()
            } else {
                search.creates()
            };
            if !writes {
                return Ok(found);
            }
        }
        let sought = self.sought(query, source, &mut draft)?;
        if search == Search::UpdateOrNew
            && whole_rows(sought.clone(), source)
                .single(self.tx)?
                .is_none()
        {
            return Ok(None);
        }
        if search.updates() {
            return self.update_or_create(&sought, source, draft).map(Some);
        }
        self.create_unless_raced(&sought, source, &mut draft, OnDuplicate::Refuse)?;
        Ok(Some(row_maker(source)(&draft)))
    }

    /// Stores the draft's parents, and returns the query for its row.
    fn sought(self, query: &Query, source: &SourceRef, draft: &mut Draft<'_>) -> Result<Query> {
        self.store_parents(source, std::slice::from_mut(draft))?;
        self.identified(query, source, draft)
    }
}

impl<S: Entity> ResultSet<S> {
    /// Inserts a row, with any rows nested in it, and returns it with its generated key and defaults.
    ///
    /// Absent columns inherit the resultset's equalities, those under OR aside. A nested parent that gives a whole
    /// unique key is found or created. The write is atomic.
    #[doc(alias = "insert", alias = "new_row")]
    pub fn create<V: IntoValues<S>>(&self, db: impl Executor, values: V) -> Result<Row<S>>
    where
        <V::State as State>::LacksPlain: Complete,
    {
        create(&mut db.handle()?, &self.query, values.into_fields())
    }

    /// A row that inherits as [`create`](Self::create) does, and is not stored until it is inserted.
    pub fn new_result(&self, values: impl IntoValues<S>) -> Result<NewRow<S>> {
        let inherited = compile::outline(&self.query, &Dialect::Postgres.into())?.equalities;
        let mut fields =
            super::values::fields_of(inherited.iter().map(|(column, value)| (column, value)));
        fields.entries.extend(values.into_fields().entries);
        Ok(NewRow {
            resultset: self.clone(),
            values: Values::of(fields),
        })
    }

    fn or_create(&self, db: impl Executor, fields: Fields, search: Search) -> Result<Row<S>> {
        let row = find_first(&mut db.handle()?, &self.query, fields, search)?;
        row.ok_or_else(|| error!(NotFound, "the row was neither found nor created"))
    }

    fn or_new(&self, db: impl Executor, fields: Fields, search: Search) -> Result<MaybeNew<S>> {
        match find_first(&mut db.handle()?, &self.query, fields.clone(), search)? {
            Some(row) => Ok(MaybeNew::Found(row)),
            None => self.new_result(Values::of(fields)).map(MaybeNew::New),
        }
    }

    /// The row that the values identify as in [`find_by`](Self::find_by), or a new one. [`Row::is_new`] tells which.
    ///
    /// Where a unique constraint covers the key, callers that race all get the one row. A row outside the resultset is
    /// never returned: if one holds the key, that is a unique violation.
    #[doc(alias = "find_or_insert")]
    pub fn find_or_create(&self, db: impl Executor, values: impl IntoValues<S>) -> Result<Row<S>> {
        self.or_create(db, values.into_fields(), Search::FindOrCreate)
    }

    /// The same, with the values written to a row that is found.
    pub fn update_or_create(
        &self,
        db: impl Executor,
        values: impl IntoValues<S>,
    ) -> Result<Row<S>> {
        self.or_create(db, values.into_fields(), Search::UpdateOrCreate)
    }

    /// The row that the values identify, or a new one that is not stored yet.
    pub fn find_or_new(
        &self,
        db: impl Executor,
        values: impl IntoValues<S>,
    ) -> Result<MaybeNew<S>> {
        self.or_new(db, values.into_fields(), Search::FindOrNew)
    }

    /// The same, with the values written to a row that is found.
    pub fn update_or_new(
        &self,
        db: impl Executor,
        values: impl IntoValues<S>,
    ) -> Result<MaybeNew<S>> {
        self.or_new(db, values.into_fields(), Search::UpdateOrNew)
    }

    /// The statement that inserts one flat row, in any dialect and with no connection.
    pub fn insert_sql(&self, dialect: Dialect, values: impl IntoValues<S>) -> Result<Sql> {
        insert_sql(&self.query, values.into_fields(), &dialect.into())
    }
}
