//! The calls that write many rows.

use rowfold_core::compile::{self, Outline};
use rowfold_core::model::{Query, SourceRef};
use rowfold_core::write::{self, Draft, Drafter, Feature, Fields, Given, TableFacts};
use rowfold_core::{Name, error};

use super::batch::size;
use super::completeness::{Complete, State};
use super::conflict_key::ConflictKey;
use super::create::{destination, drafted};
use super::hooks::hooks_of;
use super::levels::Wanted;
use super::upsert::show_last_state;
use super::writing::{Atomicity, Context, Writing, row_maker, writing};
use crate::database::Handle;
use crate::facts::are_asked_each_time;
use crate::load::planned;
use crate::{
    Dialect, Entity, Executor, IntoExprs, IntoValues, Params, Result, ResultSet, Row, Sql, Values,
};

/// How much of the input is held at a time. A small chunk stays in the processor's cache, a large one saves round trips.
const CHUNK_BYTES_IN_PROCESS: usize = 256 << 10;
const CHUNK_BYTES_TO_SERVER: usize = 2 << 20;

/// Stores one chunk of the input.
type StoreChunk<'a> =
    dyn FnMut(Writing<'_, '_>, &Outline, Vec<Draft<'_>>, Place) -> Result<()> + 'a;

/// Where a chunk stands in the input.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Last,
    BeforeOthers,
}

/// What the rows of the input are.
#[derive(Clone, Copy, PartialEq)]
enum Input {
    New,
    NewOrStored,
}

fn weight(draft: &Draft<'_>) -> usize {
    64 + size(draft)
        + draft
            .nested
            .iter()
            .flat_map(|nest| &nest.rows)
            .map(weight)
            .sum::<usize>()
}

/// Hands the input to `store` a chunk at a time, in one transaction that begins once the first chunk is checked.
fn in_chunks(
    handle: &mut Handle<'_>,
    query: &Query,
    input: &mut dyn Iterator<Item = Fields>,
    kind: Input,
    store: &mut StoreChunk<'_>,
) -> Result<()> {
    let (outline, context) = destination(handle, query)?;
    let source = &outline.source;
    let mut drafter = Drafter::new(source, &context.target);
    let mut input = input.fuse().enumerate().peekable();
    let must_be_complete = kind == Input::New && hooks_of(source).is_none();
    let is_remote = context.target.dialect.capabilities().remote;
    let most_bytes = if is_remote {
        CHUNK_BYTES_TO_SERVER
    } else {
        CHUNK_BYTES_IN_PROCESS
    };
    let mut next_chunk = |handle: &mut Handle<'_>| {
        let mut may_fill = context.filler(handle);
        let mut chunk = vec![];
        let mut bytes = 0;
        while let Some((position, fields)) = input.next_if(|_| bytes < most_bytes) {
            let draft = drafted(&mut drafter, &outline, fields, Some(position))?;
            draft.check_nested(source, &mut may_fill)?;
            if must_be_complete {
                draft.check_complete(source, None, &mut may_fill)?;
            }
            bytes += weight(&draft);
            chunk.push(draft);
        }
        let place = if input.peek().is_some() {
            Place::BeforeOthers
        } else {
            Place::Last
        };
        Ok::<_, crate::Error>((chunk, place))
    };

    let (mut chunk, mut place) = next_chunk(handle)?;
    if chunk.is_empty() {
        return Ok(());
    }
    let atomicity = match kind {
        Input::New => Atomicity::for_trees(handle, &context, source, &chunk)?,
        Input::NewOrStored => Atomicity::for_search(handle, &context, source)?,
    };
    writing(handle, &context, atomicity, |writing| {
        store(writing, &outline, chunk, place)?;
        while place != Place::Last {
            (chunk, place) = next_chunk(&mut writing.tx.handle()?)?;
            store(writing, &outline, chunk, place)?;
        }
        Ok(())
    })
}

impl<S: Entity> ResultSet<S> {
    /// Inserts rows, flat or nested, and returns how many of them the database stored. If one is refused, none is.
    ///
    /// The input is read as it is stored, and each level goes in batches. [`Error::row`](crate::Error::row) says which
    /// row was refused.
    pub fn populate<V: IntoValues<S>>(
        &self,
        db: impl Executor,
        rows: impl IntoIterator<Item = V>,
    ) -> Result<u64>
    where
        <V::State as State>::LacksPlain: Complete,
    {
        let mut count = 0;
        let mut input = rows.into_iter().map(V::into_fields);
        in_chunks(
            &mut db.handle()?,
            &self.query,
            &mut input,
            Input::New,
            &mut |writing, outline, mut chunk, _| {
                count += writing.insert(&outline.source, &mut chunk, Wanted::Nothing)?;
                Ok(())
            },
        )?;
        Ok(count)
    }

    /// [`populate`](Self::populate) from a header of columns and rows of values.
    pub fn populate_rows(
        &self,
        db: impl Executor,
        header: impl IntoExprs<S>,
        rows: impl IntoIterator<Item: Params>,
    ) -> Result<u64> {
        let header: Option<Vec<Name>> = header
            .into_exprs()
            .iter()
            .map(|expr| expr.as_column().cloned())
            .collect();
        let header = header.ok_or_else(|| {
            error!(
                InvalidQuery,
                "the header holds an expression or a path; give columns"
            )
        })?;
        let fields = |values: Vec<_>| {
            Fields::under_header(&header, values.into_iter().map(Given::Value))
                .unwrap_or_else(Fields::faulty)
        };
        self.populate(
            db,
            rows.into_iter()
                .map(|row| Values::of(fields(row.into_params()))),
        )
    }

    /// [`populate`](Self::populate) that returns the rows, in the order of the input.
    pub fn populate_returning<V: IntoValues<S>>(
        &self,
        db: impl Executor,
        rows: impl IntoIterator<Item = V>,
    ) -> Result<Vec<Row<S>>>
    where
        <V::State as State>::LacksPlain: Complete,
    {
        let (mut stored, mut input) = (vec![], rows.into_iter().map(V::into_fields));
        in_chunks(
            &mut db.handle()?,
            &self.query,
            &mut input,
            Input::New,
            &mut |writing, outline, mut chunk, _| {
                writing.insert(&outline.source, &mut chunk, Wanted::Everything)?;
                let mut rows = chunk.iter().map(row_maker(&outline.source));
                rows.try_for_each(|row| Row::from_dynamic(&row).map(|row| stored.push(row)))
            },
        )?;
        Ok(stored)
    }

    /// [`update_or_create`](Self::update_or_create) for many rows, atomically and in batches. It returns a row for each.
    ///
    /// It goes by the key that [`by_key`](Self::by_key) names, or the first that the first row gives. A NULL in that
    /// key is an error, and of two rows with the same key the later wins.
    pub fn upsert(
        &self,
        db: impl Executor,
        rows: impl IntoIterator<Item: IntoValues<S>>,
    ) -> Result<Vec<Row<S>>> {
        let mut input = rows.into_iter().map(IntoValues::into_fields);
        let mut chosen_key = None;
        let mut records = vec![];
        let mut stored = vec![];
        in_chunks(
            &mut db.handle()?,
            &self.query,
            &mut input,
            Input::NewOrStored,
            &mut |writing, outline, chunk, place| {
                let source = &outline.source;
                let key = match &chosen_key {
                    Some(key) => key,
                    None => chosen_key.insert(ConflictKey::choose(
                        &self.query,
                        source,
                        &*writing.facts(source)?,
                        &chunk[0],
                    )?),
                };
                records.extend(writing.upsert(&self.query, source, key, chunk)?);
                if place == Place::Last {
                    show_last_state(&mut records);
                    stored = records
                        .drain(..)
                        .map(|row| Row::from_dynamic(&row))
                        .collect::<Result<_>>()?;
                }
                Ok(())
            },
        )?;
        Ok(stored)
    }

    /// Runs an update or a delete of all rows, which is one statement.
    fn change(
        &self,
        db: impl Executor,
        work: impl FnOnce(Writing<'_, '_>, &SourceRef) -> Result<u64>,
    ) -> Result<u64> {
        let mut handle = db.handle()?;
        let (outline, target) =
            planned(&mut handle, |target| compile::outline(&self.query, target))?;
        let source = &outline.source;
        source.check_writable()?;
        let context = Context::new(target);
        let may_stop_halfway = !are_asked_each_time(&mut handle)?
            && context
                .facts(&mut handle, source)?
                .has(Feature::StopsHalfway);
        let atomicity = if may_stop_halfway {
            Atomicity::Transaction
        } else {
            Atomicity::OneStatement
        };
        self.clear_cache();
        writing(&mut handle, &context, atomicity, |writing| {
            work(writing, source)
        })
    }

    /// Sets columns in exactly the rows of [`all`](Self::all), in one statement, and returns how many matched.
    pub fn update(&self, db: impl Executor, values: impl IntoValues<S>) -> Result<u64> {
        let fields = values.into_fields();
        self.change(db, |writing, source| {
            let assignments = writing.assignments(&self.query, fields)?;
            writing.assume_plain_if_costly(source)?;
            writing.update(source, &self.query, assignments)
        })
    }

    /// Deletes exactly the rows of [`all`](Self::all), in one statement, and returns how many there were.
    pub fn delete(&self, db: impl Executor) -> Result<u64> {
        self.change(db, |writing, source| {
            writing.assume_plain_if_costly(source)?;
            writing.delete(source, &self.query)
        })
    }

    fn row_by_row(&self, db: impl Executor, fields: Option<Fields>) -> Result<u64> {
        let mut handle = db.handle()?;
        let (outline, target) =
            planned(&mut handle, |target| compile::outline(&self.query, target))?;
        let source = &outline.source;
        source.check_writable()?;
        let context = Context::new(target);
        let draft = fields
            .map(|fields| Drafter::new(source, &context.target).draft(source, fields, &[], None))
            .transpose()?;
        let atomicity = Atomicity::for_search(&mut handle, &context, source)?;
        self.clear_cache();
        writing(&mut handle, &context, atomicity, |writing| match &draft {
            Some(draft) => writing.update_each(&self.query, source, draft),
            None => writing.delete_each(&self.query, source),
        })
    }

    /// Updates the rows one by one, through their hooks, in one transaction.
    pub fn update_all(&self, db: impl Executor, values: impl IntoValues<S>) -> Result<u64> {
        self.row_by_row(db, Some(values.into_fields()))
    }

    /// Deletes the rows one by one, through their hooks and cascades, in one transaction.
    pub fn delete_all(&self, db: impl Executor) -> Result<u64> {
        self.row_by_row(db, None)
    }

    /// The statement of [`update`](Self::update), in any dialect and with no connection.
    pub fn update_sql(&self, dialect: Dialect, values: impl IntoValues<S>) -> Result<Sql> {
        let target = dialect.into();
        let assignments = write::assignments(
            &self.query,
            values.into_fields(),
            &target,
            &mut |_, _, _| Ok(false),
        )?;
        write::update(
            &self.query,
            assignments,
            &target,
            &TableFacts::default(),
            None,
        )
    }

    /// The statement of [`delete`](Self::delete), in any dialect and with no connection.
    pub fn delete_sql(&self, dialect: Dialect) -> Result<Sql> {
        write::delete(&self.query, &dialect.into(), &TableFacts::default(), None)
    }

    /// The resultset's conditions as they follow the word WHERE, in any dialect and with no connection.
    pub fn where_sql(&self, dialect: Dialect) -> Result<Sql> {
        write::where_clause(&self.query, &dialect.into())
    }
}
