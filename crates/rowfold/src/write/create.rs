//! The calls that create one row, or find it first.

use rowfold_core::bail;
use rowfold_core::compile::{self, Outline, Target};
use rowfold_core::model::{Origin, Query};
use rowfold_core::write::{Draft, Drafter, Fields, insert_sql};

use super::completeness::{Complete, State};
use super::ensure::identified;
use super::hooks::hooks_of;
use super::levels::Wanted;
use super::writing::{row_maker, whole_rows, writing};
use crate::database::Handle;
use crate::load::planned;
use crate::{Dialect, Entity, Executor, IntoValues, Result, ResultSet, Row, Sql, Values};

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
pub(super) fn destination(handle: &mut Handle<'_>, query: &Query) -> Result<(Outline, Target)> {
    planned(handle, |target| {
        if let Origin::Related(parent, name) = &query.origin
            && compile::outline(parent, target)?.source.relationship(name)?.link.is_some()
        {
            bail!(InvalidQuery, "a row created through {name} would lack its link; use `add_related` on a row");
        }
        compile::outline(query, target)
    })
}

/// A draft that is checked as far as it can be without knowing whether it is new.
pub(super) fn drafted<'s>(
    drafter: &mut Drafter<'s>,
    outline: &'s Outline,
    fields: Fields,
    position: Option<usize>,
) -> Result<Draft<'s>> {
    let draft = drafter.draft(&outline.source, Fields { is_stored: false, ..fields }, &outline.equalities, position)?;
    draft.check_nested(&outline.source)?;
    Ok(draft)
}

pub(super) fn create(handle: &mut Handle<'_>, query: &Query, fields: Fields) -> Result<Row> {
    let (outline, target) = destination(handle, query)?;
    let source = &outline.source;
    let mut rows = [drafted(&mut Drafter::new(source, &target), &outline, fields, None)?];
    let has_hooks = hooks_of(source).is_some();
    if !has_hooks {
        rows[0].check_complete(source, None)?;
    }
    let is_one_statement = !has_hooks && rows[0].nested.is_empty() && target.dialect.capabilities().returning;
    writing(handle, &target, is_one_statement, |writing| writing.insert(source, &mut rows, Wanted::Everything))?;
    Ok(row_maker(source)(&rows[0]))
}

/// What happens to a row that is found, and to one that is not.
#[derive(Clone, Copy)]
struct Outcomes {
    updates: bool,
    creates: bool,
}

fn find_first(
    handle: &mut Handle<'_>,
    query: &Query,
    fields: Fields,
    Outcomes { updates, creates }: Outcomes,
) -> Result<Option<Row>> {
    let (outline, target) = destination(handle, query)?;
    let source = &outline.source;
    let mut draft = drafted(&mut Drafter::new(source, &target), &outline, fields, None)?;
    // A nested parent may be part of the key, so it must be there before the search.
    let has_parents = draft.nested.iter().any(|nest| nest.hop.to_parent);
    if !updates && !has_parents {
        let sought = whole_rows(identified(query, source, &draft, &target)?, source);
        let found = writing(handle, &target, true, |writing| sought.single(writing.tx))?;
        if found.is_some() || !creates {
            return Ok(found);
        }
    }
    writing(handle, &target, false, |writing| {
        let search = |writing: super::writing::Writing<'_, '_>, draft: &mut Draft<'_>| {
            writing.store_parents(source, std::slice::from_mut(draft))?;
            identified(query, source, draft, &target)
        };
        if has_parents && !(updates && creates) {
            // Parents that were created only to search with are undone.
            let trial = writing.tx.begin()?;
            let within = super::writing::Writing { tx: &trial, target: &target };
            let found = whole_rows(search(within, &mut draft.clone())?, source).single(&trial)?;
            trial.rollback()?;
            let writes = if found.is_some() { updates } else { creates };
            if !writes {
                return Ok(found);
            }
        }
        let sought = search(writing, &mut draft)?;
        match (updates, creates) {
            (true, false) if whole_rows(sought.clone(), source).single(writing.tx)?.is_none() => Ok(None),
            (true, _) => writing.update_or_create(&sought, source, draft).map(Some),
            (false, _) => {
                writing.create_unless_raced(&sought, source, &mut draft).map(|()| Some(row_maker(source)(&draft)))
            }
        }
    })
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
        Row::from_dynamic(&create(&mut db.handle()?, &self.query, values.into_fields())?)
    }

    /// A row that inherits as [`create`](Self::create) does, and is not stored until it is inserted.
    pub fn new_result(&self, values: impl IntoValues<S>) -> Result<NewRow<S>> {
        let inherited = compile::outline(&self.query, &Dialect::Postgres.into())?.equalities;
        let mut fields = super::values::fields_of(inherited.iter().map(|(column, value)| (column, value)));
        fields.entries.extend(values.into_fields().entries);
        Ok(NewRow { resultset: self.clone(), values: Values::of(fields) })
    }

    fn found_or_made(&self, db: impl Executor, fields: Fields, outcomes: Outcomes) -> Result<Option<Row<S>>> {
        find_first(&mut db.handle()?, &self.query, fields, outcomes)?.as_ref().map(Row::from_dynamic).transpose()
    }

    fn or_create(&self, db: impl Executor, fields: Fields, updates: bool) -> Result<Row<S>> {
        let row = self.found_or_made(db, fields, Outcomes { updates, creates: true })?;
        row.ok_or_else(|| rowfold_core::error!(NotFound, "the row was neither found nor created"))
    }

    fn or_new(&self, db: impl Executor, fields: Fields, updates: bool) -> Result<MaybeNew<S>> {
        match self.found_or_made(db, fields.clone(), Outcomes { updates, creates: false })? {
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
        self.or_create(db, values.into_fields(), false)
    }

    /// The same, with the values written to a row that is found.
    pub fn update_or_create(&self, db: impl Executor, values: impl IntoValues<S>) -> Result<Row<S>> {
        self.or_create(db, values.into_fields(), true)
    }

    /// The row that the values identify, or a new one that is not stored yet.
    pub fn find_or_new(&self, db: impl Executor, values: impl IntoValues<S>) -> Result<MaybeNew<S>> {
        self.or_new(db, values.into_fields(), false)
    }

    /// The same, with the values written to a row that is found.
    pub fn update_or_new(&self, db: impl Executor, values: impl IntoValues<S>) -> Result<MaybeNew<S>> {
        self.or_new(db, values.into_fields(), true)
    }

    /// The statement that inserts one flat row, in any dialect and with no connection.
    pub fn insert_sql(&self, dialect: Dialect, values: impl IntoValues<S>) -> Result<Sql> {
        insert_sql(&self.query, values.into_fields(), &dialect.into())
    }
}
