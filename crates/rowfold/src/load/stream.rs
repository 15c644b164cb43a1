//! Reads a result in parts of a bounded number of rows, however the children are spread over their parents.

use rowfold_core::compile::{self, Streaming, Take, Target};
use rowfold_core::model::Limit;
use rowfold_core::plan::{Seek, Statement};

use super::mysql_long_values::may_be_cut;
use super::run::{Budget, run};
use super::{Loader, planned_load};
use crate::Result;
use crate::database::Handle;

/// How many rows, children included, one part may hold. Only a single parent may exceed it.
const ROWS_PER_PART: u64 = 20_000;
const FIRST_PART: u64 = 100;

/// The results of a load, one by one. After an error it ends.
pub struct Iter<'a, T> {
    loader: Loader<T>,
    /// Gone once the last part is read.
    handle: Option<Handle<'a>>,
    target: Target,
    streaming: Streaming,
    /// What is left of the query's limit.
    limit: Limit,
    seek: Seek,
    parents_per_part: u64,
    part: std::vec::IntoIter<T>,
}

impl<'a, T: 'static> Iter<'a, T> {
    pub(super) fn start(loader: Loader<T>, mut handle: Handle<'a>) -> Result<Self> {
        let (plan, target) = planned_load(&mut handle, |target| loader.plan(&Take::All, target))?;
        let locks = plan.statements.iter().any(Statement::locks);
        let (mut streaming, limit) = compile::streaming(&loader.query, loader.reading(), &target)?;
        // A policy's cap on the rows of a whole load already bounds its memory.
        if loader.most_rows.is_some() {
            streaming = Streaming::AtOnce;
        }
        let handle = Some(if streaming == Streaming::AtOnce {
            handle
        } else {
            handle.into_snapshot(locks)?
        });
        let (seek, part) = (Seek::default(), Vec::new().into_iter());
        Ok(Self {
            loader,
            handle,
            target,
            streaming,
            limit,
            seek,
            parents_per_part: FIRST_PART,
            part,
        })
    }

    /// Reads the next part, and says whether more may follow.
    fn read_part(&mut self, handle: &mut Handle<'_>) -> Result<bool> {
        if self.streaming == Streaming::AtOnce {
            self.part = self.loader.all(handle)?.into_iter();
            return Ok(false);
        }
        let by_keyset = self.streaming == Streaming::ByKeyset;
        let parents = self.limit.rows.map_or(self.parents_per_part, |left| {
            left.min(self.parents_per_part)
        });
        let take = Take::Chunk(
            Limit {
                rows: Some(parents),
                ..self.limit
            },
            by_keyset.then(|| self.seek.clone()),
        );
        let plan = self.loader.plan(&take, &self.target)?;
        let mut budget = Budget {
            most: ROWS_PER_PART,
            used: 0,
        };
        let part = match run(
            handle,
            &plan,
            self.loader.sink,
            (parents > 1).then_some(&mut budget),
            None,
        ) {
            Err(_) if budget.is_exceeded() => {
                self.parents_per_part = parents.div_ceil(4);
                return Ok(true);
            }
            Err(error) => return Err(self.loader.with_row_named(handle, &take, error)),
            Ok(part) => part,
        };
        let read = part.objects.count() as u64;
        // Aiming at half the budget leaves room for parents with more children than these.
        self.parents_per_part =
            (parents * ROWS_PER_PART / 2 / budget.used.max(1)).clamp(1, parents * 2);
        self.limit.rows = self.limit.rows.map(|left| left.saturating_sub(read));
        let last = part.ends.map(|ends| ends.last).filter(|_| by_keyset);
        let can_go_on = !by_keyset || last.is_some();
        match last.filter(|last| part.labels.is_empty() && !may_be_cut(self.target.dialect, last)) {
            Some(last) => {
                self.seek.from = Some((last, plan.signature));
                self.limit.offset = 0;
            }
            // The next part starts where this one did, and skips what was read.
            None => self.limit.offset = self.limit.offset.saturating_add(read),
        }
        self.part = part.objects.into_vec()?.into_iter();
        Ok(read == parents && self.limit.rows != Some(0) && can_go_on)
    }
}

impl<T: 'static> Iterator for Iter<'_, T> {
    type Item = Result<T>;

    fn next(&mut self) -> Option<Result<T>> {
        loop {
            if let Some(result) = self.part.next() {
                return Some(Ok(result));
            }
            let mut handle = self.handle.take()?;
            self.part = Vec::new().into_iter();
            match self.read_part(&mut handle) {
                Ok(has_more) => self.handle = has_more.then_some(handle),
                Err(error) => return Some(Err(error)),
            }
        }
    }
}

impl<T> std::fmt::Debug for Iter<'_, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Iter").finish_non_exhaustive()
    }
}
