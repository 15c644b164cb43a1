//! What became of a transaction, for the rows that were updated in it.

use std::sync::{Arc, Mutex, PoisonError};

/// What became of the writes of one transaction or savepoint.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Verdict {
    Open,
    Committed,
    RolledBack,
    /// It was the application's own, or the reply to its commit was lost.
    Unknown,
}

/// Tells the verdict on a transaction, also after it has ended.
#[derive(Clone)]
pub(crate) struct Fate(Arc<Mutex<Stage>>);

#[derive(Clone)]
enum Stage {
    Own(Verdict),
    /// A savepoint that was released shares the fate of what encloses it.
    Shared(Fate),
}

impl Fate {
    fn stage(&self) -> Stage {
        self.0
            .lock()
            .unwrap_or_else(PoisonError::into_inner)
            .clone()
    }

    fn set(&self, stage: Stage) {
        *self.0.lock().unwrap_or_else(PoisonError::into_inner) = stage;
    }

    pub fn verdict(&self) -> Verdict {
        match self.stage() {
            Stage::Own(verdict) => verdict,
            Stage::Shared(outer) => outer.verdict(),
        }
    }
}

/// The fates of a connection's open levels, by their depth. A level has one only once somebody
/// asks.
#[derive(Default)]
pub(super) struct Fates(Vec<(u32, Fate)>);

impl Fates {
    pub fn at(&mut self, depth: u32) -> Fate {
        if let Some((_, fate)) = self.0.iter().find(|(own, _)| *own == depth) {
            return fate.clone();
        }
        let fate = Fate(Arc::new(Mutex::new(Stage::Own(Verdict::Open))));
        self.0.push((depth, fate.clone()));
        fate
    }

    /// Ends the level at this depth, which is 1 for the outermost.
    pub fn end(&mut self, depth: u32, verdict: Verdict) {
        let ended: Vec<_> = self.0.extract_if(.., |(own, _)| *own >= depth).collect();
        for (_, fate) in ended {
            if verdict == Verdict::Committed && depth > 1 {
                fate.set(Stage::Shared(self.at(depth - 1)));
            } else {
                fate.set(Stage::Own(verdict));
            }
        }
    }
}

impl Drop for Fates {
    fn drop(&mut self) {
        self.end(1, Verdict::Unknown);
    }
}
