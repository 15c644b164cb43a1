//! Reads a result in parts of a bounded number of rows, however the children are spread over their
//! parents.

use std::ops::ControlFlow;

use rowfold_core::collapse::Objects;
use rowfold_core::compile::{self, Streaming, Take, Target};
use rowfold_core::model::Limit;
use rowfold_core::plan::Seek;

use super::long_values::may_be_cut;
use super::planning::planned_load;
use super::run::{Budget, Run, server_for};
use super::untyped::Load;
use crate::database::{Handle, Server, block_on};
use crate::{Error, Result};

/// How many rows, children included, one part may hold. Only a single parent may exceed it.
const ROWS_PER_PART: u64 = 20_000;
const FIRST_PART: u64 = 100;

/// The results of a load, one by one. After an error it ends.
pub struct Iter<'a, T> {
    /// Gone once the last part is read.
    rest: Option<(Parts, Handle<'a>)>,
    part: std::vec::IntoIter<T>,
}

/// The parts that are yet to be read.
pub(crate) struct Parts {
    load: Load,
    /// Where the parts must be read in one snapshot, unless there is only one.
    pub snapshot_on: Option<Server>,
    target: Target,
    streaming: Streaming,
    /// What is left of the query's limit.
    limit: Limit,
    seek: Seek,
    parents_per_part: u64,
}

pub(crate) struct Part {
    pub objects: Objects,
    pub is_last: bool,
}

impl Parts {
    pub async fn plan(load: Load, handle: &mut Handle<'_>) -> Result<Self> {
        let (plan, target) = planned_load(handle, &|target| load.plan(&Take::All, target)).await?;
        let (mut streaming, limit) = compile::streaming(&load.query, load.reading(), &target)?;
        // A policy's cap on the rows of a whole load already bounds its memory.
        if load.most_rows.is_some() {
            streaming = Streaming::AtOnce;
        }
        Ok(Self {
            load,
            snapshot_on: (streaming != Streaming::AtOnce).then(|| server_for(&plan)),
            target,
            streaming,
            limit,
            seek: Seek::default(),
            parents_per_part: FIRST_PART,
        })
    }

    /// Reads the next part. One that turns out too large comes empty, and the next is smaller.
    pub async fn read(&mut self, handle: &mut Handle<'_>) -> Result<Part> {
        if self.streaming == Streaming::AtOnce {
            let objects = self.load.all(handle).await?;
            return Ok(Part {
                objects,
                is_last: true,
            });
        }
        let by_keyset = self.streaming == Streaming::ByKeyset;
        let parents = self
            .parents_per_part
            .min(self.limit.rows.unwrap_or(u64::MAX));
        let limit = Limit {
            rows: Some(parents),
            ..self.limit
        };
        let take = Take::Chunk(limit, by_keyset.then(|| self.seek.clone()));
        let plan = self.load.plan(&take, &self.target)?;
        let mut run = Run::new(&plan, self.load.sink);
        if parents > 1 {
            run.budget = Some(Budget::new(ROWS_PER_PART));
        }
        let part = match run.on(handle).await {
            Ok(part) => part,
            Err(_) if run.budget.as_ref().is_some_and(Budget::is_exceeded) => {
                self.parents_per_part = parents.div_ceil(4);
                return Ok(Part {
                    objects: Objects::default(),
                    is_last: false,
                });
            }
            Err(error) => {
                return Err(self.load.with_row_named(handle, &take, error).await);
            }
        };

        // Aiming at half the budget leaves room for parents with more children than these.
        let rows_used = run.budget.map_or(0, |budget| budget.used);
        let aim = parents * ROWS_PER_PART / 2 / rows_used.max(1);
        self.parents_per_part = aim.clamp(1, parents * 2);
        let read = part.objects.count() as u64;
        self.limit.rows = self.limit.rows.map(|left| left.saturating_sub(read));
        let can_go_on = !by_keyset || part.ends.is_some();
        if by_keyset
            && let Some(ends) = part.ends
            && part.labels.is_empty()
            && !may_be_cut(self.target.dialect, &ends.last)
        {
            self.seek.from = Some((ends.last, plan.signature));
            self.limit.offset = 0;
        } else {
            // The next part starts where this one did, and skips what was read.
            self.limit.offset = self.limit.offset.saturating_add(read);
        }
        let is_last = read != parents || self.limit.rows == Some(0) || !can_go_on;
        Ok(Part {
            objects: part.objects,
            is_last,
        })
    }
}

impl<'a, T: 'static> Iter<'a, T> {
    pub(super) fn start(load: Load, mut handle: Handle<'a>) -> Result<Self> {
        let parts = block_on(Parts::plan(load, &mut handle))?;
        if let Some(server) = parts.snapshot_on {
            handle = block_on(handle.into_snapshot(server))?;
        }
        Ok(Self {
            rest: Some((parts, handle)),
            part: Vec::new().into_iter(),
        })
    }

    /// Gives results that are at hand.
    pub(crate) fn of(results: Vec<T>) -> Self {
        Self {
            rest: None,
            part: results.into_iter(),
        }
    }

    pub(crate) fn until_break<E: From<Error>>(
        self,
        mut each: impl FnMut(T) -> Result<ControlFlow<()>, E>,
    ) -> Result<(), E> {
        for result in self {
            if each(result?)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    fn read_part(&mut self, mut parts: Parts, mut handle: Handle<'a>) -> Result<()> {
        // The last part's memory is freed before the next is read.
        self.part = Vec::new().into_iter();
        let part = block_on(parts.read(&mut handle))?;
        self.part = part.objects.into_vec()?.into_iter();
        if !part.is_last {
            self.rest = Some((parts, handle));
        }
        Ok(())
    }
}

impl<T: 'static> Iterator for Iter<'_, T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        loop {
            if let Some(result) = self.part.next() {
                return Some(Ok(result));
            }
            let (parts, handle) = self.rest.take()?;
            if let Err(error) = self.read_part(parts, handle) {
                return Some(Err(error));
            }
        }
    }
}

impl<T> std::fmt::Debug for Iter<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}
