//! Stores any number of rows a chunk at a time, in one transaction that begins once the first
//! chunk is checked.

use std::iter::{Enumerate, Fuse, Peekable};

use rowfold_core::bail;
use rowfold_core::compile::{Outline, Target};
use rowfold_core::model::{Query, SourceRef};
use rowfold_core::write::{self, Changes, Draft, Drafter, Fields};

use super::atomicity::Atomicity;
use super::conflict_key::ConflictKey;
use super::context::Context;
use super::create::{check_new, destination, drafted};
use super::drafts::row_maker;
use super::insert_method::size;
use super::insert_or_update::Upserting;
use super::nested::Wanted;
use super::receiver::Receiver;
use super::restarts::Restarts;
use super::upsert::show_last_state;
use super::writing::{Writing, writing};
use crate::database::{Handle, boxed};
use crate::load::planned;
use crate::{Result, Row};

/// How much of the input is held at a time. A small chunk stays in the processor's cache, a large
/// one saves round trips.
const CHUNK_BYTES_IN_PROCESS: usize = 256 << 10;
const CHUNK_BYTES_TO_SERVER: usize = 2 << 20;

type Input<'i> = &'i mut dyn Iterator<Item = Fields>;

/// Inserts the input, and returns how many of its rows the database stored.
pub(crate) async fn populate(
    handle: &mut Handle<'_>,
    query: &Query,
    input: Input<'_>,
) -> Result<u64> {
    let mut count = 0;
    in_chunks(handle, query, input, Job::Populate(&mut count)).await?;
    Ok(count)
}

pub(crate) async fn populate_returning(
    handle: &mut Handle<'_>,
    query: &Query,
    input: Input<'_>,
    receiver: &mut dyn Receiver,
) -> Result<()> {
    in_chunks(handle, query, input, Job::PopulateReturning(receiver)).await
}

pub(crate) async fn upsert(
    handle: &mut Handle<'_>,
    query: &Query,
    input: Input<'_>,
    receiver: &mut dyn Receiver,
) -> Result<()> {
    let job = Job::Upsert {
        key: None,
        rows: vec![],
        receiver,
    };
    in_chunks(handle, query, input, job).await
}

/// Without `changes`, a row that is there stays as it is.
pub(crate) async fn insert_or_update(
    handle: &mut Handle<'_>,
    query: &Query,
    input: Input<'_>,
    changes: Option<Fields>,
) -> Result<()> {
    let mut assignments = Changes(vec![]);
    if let Some(fields) = changes.filter(|fields| !fields.is_empty_patch()) {
        let check = |target: &Target| {
            let changes = Changes(write::assignments(
                query,
                fields.clone(),
                target,
                &mut |_, _, _| Ok(true),
            )?);
            changes.check(query, target)?;
            Ok(changes)
        };
        (assignments, _) = planned(handle, &check).await?;
        if assignments.0.is_empty() {
            bail!(
                InvalidQuery,
                "`insert_or_update` changes nothing\n\
                 help: give it a column, or use `insert_or_ignore`"
            );
        }
    }
    let job = Job::InsertOrUpdate {
        key: None,
        changes: assignments,
    };
    in_chunks(handle, query, input, job).await
}

async fn in_chunks(
    handle: &mut Handle<'_>,
    query: &Query,
    input: Input<'_>,
    mut job: Job<'_>,
) -> Result<()> {
    let (outline, context) = destination(handle, query).await?;
    let source = &outline.source;
    let mut chunks = Chunks {
        outline: &outline,
        context: &context,
        drafter: Drafter::new(source, &context.target),
        input: input.fuse().enumerate().peekable(),
        are_new: !matches!(job, Job::Upsert { .. }),
    };
    let mut first = chunks.next(handle).await?;
    if first.is_empty() {
        return Ok(());
    }
    let atomicity = if job.only_inserts() {
        Atomicity::for_trees(handle, &context, source, &first).await?
    } else {
        Atomicity::for_search(handle, &context, source).await?
    };
    let mut restarts = Restarts::of(handle, query)?;
    // Rows that come after the first chunk could not be read a second time.
    let may_restart =
        !job.only_inserts() && restarts.are_possible() && chunks.input.peek().is_none();
    loop {
        let mut chunk = if may_restart {
            first.clone()
        } else {
            std::mem::take(&mut first)
        };
        let outcome = writing(handle, &context, atomicity, async |writing| {
            while !chunk.is_empty() {
                boxed(|| job.store(writing, query, source, chunk)).await?;
                chunk = chunks.next(&mut writing.tx.as_handle()).await?;
            }
            job.finish()
        })
        .await;
        if !may_restart || !restarts.follow(&outcome).await {
            return outcome;
        }
        job.forget_rows();
    }
}

/// The input, as checked drafts.
struct Chunks<'s, 'i> {
    outline: &'s Outline,
    context: &'s Context,
    drafter: Drafter<'s>,
    input: Peekable<Enumerate<Fuse<Input<'i>>>>,
    /// Whether each row must be fit to be inserted.
    are_new: bool,
}

impl<'s> Chunks<'s, '_> {
    /// It is empty at the end of the input.
    async fn next(&mut self, handle: &mut Handle<'_>) -> Result<Vec<Draft<'s>>> {
        let source = &self.outline.source;
        let most_bytes = if self.context.target.dialect.capabilities().remote {
            CHUNK_BYTES_TO_SERVER
        } else {
            CHUNK_BYTES_IN_PROCESS
        };
        let mut chunk = vec![];
        let mut bytes = 0;
        while let Some((position, fields)) = self.input.next_if(|_| bytes < most_bytes) {
            let draft = drafted(&mut self.drafter, self.outline, fields, Some(position))?;
            if self.are_new {
                check_new(handle, self.context, source, &draft).await?;
            } else {
                self.context
                    .check(handle, source, |may_fill| {
                        draft.check_nested(source, may_fill)
                    })
                    .await?;
            }
            bytes += weight(&draft);
            chunk.push(draft);
        }
        Ok(chunk)
    }
}

fn weight(draft: &Draft<'_>) -> usize {
    let nested = draft.nested.iter().flat_map(|nest| &nest.rows);
    64 + size(draft) + nested.map(weight).sum::<usize>()
}

/// What is done with each chunk.
enum Job<'r> {
    /// Inserts it, and counts the rows.
    Populate(&'r mut u64),
    PopulateReturning(&'r mut dyn Receiver),
    Upsert {
        /// The first row chooses it.
        key: Option<ConflictKey>,
        /// They are held back, since a later chunk may write the same rows again.
        rows: Vec<Row>,
        receiver: &'r mut dyn Receiver,
    },
    InsertOrUpdate {
        key: Option<ConflictKey>,
        changes: Changes,
    },
}

impl Job<'_> {
    /// Forgets the rows of a try that was rolled back.
    fn forget_rows(&mut self) {
        if let Self::Upsert { rows, receiver, .. } = self {
            rows.clear();
            receiver.forget();
        }
    }

    fn only_inserts(&self) -> bool {
        match self {
            Self::Populate(_) | Self::PopulateReturning(_) => true,
            Self::Upsert { .. } | Self::InsertOrUpdate { .. } => false,
        }
    }

    async fn store(
        &mut self,
        writing: Writing<'_, '_>,
        query: &Query,
        source: &SourceRef,
        mut chunk: Vec<Draft<'_>>,
    ) -> Result<()> {
        match self {
            Self::Populate(count) => {
                **count += writing.insert(source, &mut chunk, Wanted::Nothing).await?;
            }
            Self::PopulateReturning(receiver) => {
                writing
                    .insert(source, &mut chunk, Wanted::Everything)
                    .await?;
                for row in chunk.iter().map(row_maker(source)) {
                    receiver.receive(&row)?;
                }
            }
            Self::Upsert { key, rows, .. } => {
                let key = chosen_key(key, writing, query, source, &chunk[0]).await?;
                rows.extend(writing.upsert(query, source, key, chunk).await?);
            }
            Self::InsertOrUpdate { key, changes } => {
                let key = chosen_key(key, writing, query, source, &chunk[0]).await?;
                let upserting = Upserting {
                    query,
                    source,
                    key,
                    changes,
                };
                upserting.store(writing, chunk).await?;
            }
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<()> {
        if let Self::Upsert { rows, receiver, .. } = self {
            show_last_state(rows);
            for row in rows.drain(..) {
                receiver.receive(&row)?;
            }
        }
        Ok(())
    }
}

/// The key that the first row of the input has chosen.
async fn chosen_key<'k>(
    key: &'k mut Option<ConflictKey>,
    writing: Writing<'_, '_>,
    query: &Query,
    source: &SourceRef,
    first: &Draft<'_>,
) -> Result<&'k ConflictKey> {
    match key {
        Some(key) => Ok(key),
        None => {
            let facts = writing.facts(source).await?;
            Ok(key.insert(ConflictKey::choose(query, source, &facts, first)?))
        }
    }
}
