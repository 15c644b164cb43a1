//! The calls that write many rows.

use rowfold_core::compile::{self, Outline};
use rowfold_core::model::Query;
use rowfold_core::write::{self, Draft, Drafter, Fields, Given};
use rowfold_core::{Name, error};

use super::batch::size;
use super::completeness::{Complete, State};
use super::create::{destination, drafted};
use super::hooks::hooks_of;
use super::levels::Wanted;
use super::upsert::conflict_key;
use super::writing::{Writing, row_maker, whole_rows, writing};
use crate::database::Handle;
use crate::load::planned;
use crate::{Dialect, Entity, Executor, IntoExprs, IntoValues, Params, Result, ResultSet, Row, Sql, Values};

/// How much of the input is held at a time. A small chunk stays in the processor's cache, a large one saves round trips.
const CHUNK_BYTES_IN_PROCESS: usize = 256 << 10;
const CHUNK_BYTES_TO_SERVER: usize = 2 << 20;

type StoreChunk<'a> = dyn FnMut(Writing<'_, '_>, &Outline, Vec<Draft<'_>>) -> Result<()> + 'a;

fn weight(draft: &Draft<'_>) -> usize {
    64 + size(draft) + draft.nested.iter().flat_map(|nest| &nest.rows).map(weight).sum::<usize>()
}

/// Hands the input to `store` a chunk at a time, in one transaction that begins once the first chunk is checked.
fn in_chunks(
    handle: &mut Handle<'_>,
    query: &Query,
    input: &mut dyn Iterator<Item = Fields>,
    are_new: bool,
    store: &mut StoreChunk<'_>,
) -> Result<()> {
    let (outline, target) = destination(handle, query)?;
    let (mut drafter, mut input) = (Drafter::new(&outline.source, &target), input.fuse().enumerate());
    let checks_now = are_new && hooks_of(&outline.source).is_none();
    let most = if target.dialect.capabilities().remote { CHUNK_BYTES_TO_SERVER } else { CHUNK_BYTES_IN_PROCESS };
    let mut next_chunk = || {
        let (mut chunk, mut bytes) = (vec![], 0);
        while let Some((position, fields)) = (bytes < most).then(|| input.next()).flatten() {
            let draft = drafted(&mut drafter, &outline, fields, Some(position))?;
            if checks_now {
                draft.check_complete(&outline.source, None)?;
            }
            bytes += weight(&draft);
            chunk.push(draft);
        }
        Ok::<_, crate::Error>(chunk)
    };
    let mut chunk = next_chunk()?;
    if chunk.is_empty() {
        return Ok(());
    }
    writing(handle, &target, false, |writing| {
        while !chunk.is_empty() {
            store(writing, &outline, chunk)?;
            chunk = next_chunk()?;
        }
        Ok(())
    })
}

impl<S: Entity> ResultSet<S> {
    /// Inserts rows, flat or nested, and returns how many were given. Either all are stored or none.
    ///
    /// The input is read as it is stored, and each level goes in batches. [`Error::row`](crate::Error::row) says which
    /// row was refused.
    pub fn populate<V: IntoValues<S>>(&self, db: impl Executor, rows: impl IntoIterator<Item = V>) -> Result<u64>
    where
        <V::State as State>::LacksPlain: Complete,
    {
        let (mut count, mut input) = (0, rows.into_iter().map(V::into_fields));
        in_chunks(&mut db.handle()?, &self.query, &mut input, true, &mut |writing, outline, mut chunk| {
            count += chunk.len() as u64;
            writing.insert(&outline.source, &mut chunk, Wanted::Nothing)
        })?;
        Ok(count)
    }

    /// [`populate`](Self::populate) from a header of columns and rows of values.
    pub fn populate_rows(
        &self,
        db: impl Executor,
        header: impl IntoExprs<S>,
        rows: impl IntoIterator<Item: Params>,
    ) -> Result<u64> {
        let header: Option<Vec<Name>> = header.into_exprs().iter().map(|expr| expr.as_column().cloned()).collect();
        let header =
            header.ok_or_else(|| error!(InvalidQuery, "the header holds an expression or a path; give columns"))?;
        let fields = |values: Vec<_>| {
            Fields::under_header(&header, values.into_iter().map(Given::Value)).unwrap_or_else(Fields::faulty)
        };
        self.populate(db, rows.into_iter().map(|row| Values::of(fields(row.into_params()))))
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
        in_chunks(&mut db.handle()?, &self.query, &mut input, true, &mut |writing, outline, mut chunk| {
            writing.insert(&outline.source, &mut chunk, Wanted::Everything)?;
            let mut rows = chunk.iter().map(row_maker(&outline.source));
            rows.try_for_each(|row| Row::from_dynamic(&row).map(|row| stored.push(row)))
        })?;
        Ok(stored)
    }

    /// [`update_or_create`](Self::update_or_create) for many rows, atomically and in batches. It returns a row for each.
    ///
    /// It goes by the key that [`by_key`](Self::by_key) names, or the first that the first row gives. A NULL in that
    /// key is an error, and of two rows with the same key the later wins.
    pub fn upsert(&self, db: impl Executor, rows: impl IntoIterator<Item: IntoValues<S>>) -> Result<Vec<Row<S>>> {
        let (mut stored, mut input, mut query) =
            (vec![], rows.into_iter().map(IntoValues::into_fields), Query::clone(&self.query));
        in_chunks(&mut db.handle()?, &self.query, &mut input, false, &mut |writing, outline, chunk| {
            let key = conflict_key(&query, &outline.source, &chunk[0])?;
            query.key = Some(key.name.clone());
            let rows = writing.upsert(&query, &outline.source, key, chunk)?;
            rows.iter().try_for_each(|row| Row::from_dynamic(row).map(|row| stored.push(row)))
        })?;
        Ok(stored)
    }

    fn in_one_statement(&self, db: impl Executor, sql: impl Fn(&compile::Target) -> Result<Sql>) -> Result<u64> {
        let mut handle = db.handle()?;
        let (sql, _) = planned(&mut handle, sql)?;
        self.clear_cache();
        handle.on_connection(|session| session.execute(&sql))
    }

    fn update_statement(&self, fields: &Fields, target: &compile::Target) -> Result<Sql> {
        write::update(&self.query, write::assignments(&self.query, fields.clone(), target)?, target)
    }

    /// Sets columns in exactly the rows of [`all`](Self::all), in one statement, and returns how many matched.
    pub fn update(&self, db: impl Executor, values: impl IntoValues<S>) -> Result<u64> {
        let fields = values.into_fields();
        self.in_one_statement(db, |target| self.update_statement(&fields, target))
    }

    /// Deletes exactly the rows of [`all`](Self::all), in one statement, and returns how many there were.
    pub fn delete(&self, db: impl Executor) -> Result<u64> {
        self.in_one_statement(db, |target| write::delete(&self.query, target))
    }

    fn row_by_row(&self, db: impl Executor, fields: Option<Fields>) -> Result<u64> {
        let mut handle = db.handle()?;
        let (outline, target) = planned(&mut handle, |target| compile::outline(&self.query, target))?;
        let source = &outline.source;
        let draft = fields.map(|fields| Drafter::new(source, &target).draft(source, fields, &[], None)).transpose()?;
        self.clear_cache();
        writing(&mut handle, &target, false, |writing| {
            let (mut seen, mut deleted) = (foldhash::HashSet::default(), Default::default());
            for mut row in whole_rows(Query::clone(&self.query), source).all(writing.tx)? {
                match &draft {
                    _ if !seen.insert(row.identity()?.into_iter().map(|(_, value)| value).collect::<Vec<_>>()) => {}
                    Some(draft) => writing.apply(source, &mut draft.clone(), &mut row)?,
                    None => writing.delete_row(row, &mut deleted)?,
                }
            }
            Ok(seen.len() as u64)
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
        self.update_statement(&values.into_fields(), &dialect.into())
    }

    /// The statement of [`delete`](Self::delete), in any dialect and with no connection.
    pub fn delete_sql(&self, dialect: Dialect) -> Result<Sql> {
        write::delete(&self.query, &dialect.into())
    }

    /// The resultset's conditions as they follow the word WHERE, in any dialect and with no connection.
    pub fn where_sql(&self, dialect: Dialect) -> Result<Sql> {
        write::where_clause(&self.query, &dialect.into())
    }
}
