//! Starts a write again that lost a race, where no transaction of the caller's stands in the way.
//!
//! On one server the loser is the victim of a deadlock. In a Galera cluster it is whoever commits
//! second, since the nodes see nothing of each other's locks.

use std::time::{Duration, Instant};

use rowfold_core::model::Query;

use crate::database::Handle;
use crate::waiting::{pause, pause_before};
use crate::{ErrorKind, Result};

const MOST_RESTARTS: u32 = 10;

/// A lock that was waited for in vain would be waited for as long again.
const LONGEST_RACE: Duration = Duration::from_secs(5);

pub(super) struct Restarts {
    /// Absent if the write cannot start again.
    began: Option<Instant>,
    count: u32,
}

impl Restarts {
    pub fn of(handle: &mut Handle<'_>, query: &Query) -> Result<Self> {
        let are_possible = handle.dialect()?.capabilities().remote
            && query.lock.is_none()
            && !handle.is_in_transaction()?;
        Ok(Self {
            began: are_possible.then(Instant::now),
            count: 0,
        })
    }

    pub fn are_possible(&self) -> bool {
        self.began.is_some()
    }

    /// Whether to start again after this outcome. If so, it has paused.
    pub async fn follow<T>(&mut self, outcome: &Result<T>) -> bool {
        let is_conflict = outcome
            .as_ref()
            .is_err_and(|error| error.kind() == ErrorKind::Conflict);
        let has_time = self
            .began
            .is_some_and(|began| began.elapsed() < LONGEST_RACE);
        if !is_conflict || !has_time || self.count == MOST_RESTARTS {
            return false;
        }
        self.count += 1;
        pause(pause_before(self.count)).await;
        true
    }
}
