//! Trees of relationship names, as `join` and `prefetch` take them, and how they merge.

use super::{Step, Strategy};
use crate::{Name, Result, bail, limits};

/// Relationships of one source, each with what hangs under it. A name may stand twice.
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash)]
pub struct Joins(pub Vec<Join>);

/// One relationship in a tree of joins.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct Join {
    /// The relationship.
    pub name: Name,
    /// Whether `join` names it.
    pub joined: bool,
    /// Whether `prefetch` names it.
    pub prefetched: bool,
    /// How this branch is loaded, if not as the rest.
    pub strategy: Option<Strategy>,
    /// What hangs under it.
    pub below: Joins,
}

impl Join {
    /// A relationship with nothing under it.
    pub fn new(name: Name) -> Self {
        Self {
            name,
            joined: false,
            prefetched: false,
            strategy: None,
            below: Joins::default(),
        }
    }
}

impl Joins {
    /// The tree of one path.
    pub fn path(steps: &[Step]) -> Result<Self> {
        let repeats_too_often = steps.iter().any(|step| step.occurrence >= limits::JOINS);
        if steps.len() > limits::RELATIONSHIP_DEPTH || repeats_too_often {
            bail!(
                LimitExceeded,
                "a path may follow at most {} relationships",
                limits::RELATIONSHIP_DEPTH
            );
        }
        let mut tree = Self::default();
        for step in steps.iter().rev() {
            // A second join of a relationship needs a first one before it.
            let mut level = vec![Join::new(step.relationship.clone()); step.occurrence + 1];
            level[step.occurrence].below = tree;
            tree = Self(level);
        }
        Ok(tree)
    }

    /// The tree of a path such as `albums.tracks`.
    pub fn dotted(path: &str) -> Result<Self> {
        let step = |name: &str| Step {
            relationship: name.into(),
            occurrence: 0,
        };
        let steps: Vec<Step> = path.split('.').map(step).collect();
        Self::path(&steps)
    }

    /// Changes every join of the tree.
    pub fn each(mut self, change: &impl Fn(&mut Join)) -> Self {
        for join in &mut self.0 {
            change(join);
            join.below = std::mem::take(&mut join.below).each(change);
        }
        self
    }

    /// Adds the joins of a later call. Each reuses the earlier join of its name that it shares most
    /// with, once.
    pub fn merge(&mut self, later: Self) {
        let mut unused: Vec<usize> = (0..self.0.len()).collect();
        for join in later.0 {
            let Some(best) = self.best_match(&unused, &join) else {
                self.0.push(join);
                continue;
            };
            unused.retain(|at| *at != best);
            let earlier = &mut self.0[best];
            earlier.joined |= join.joined;
            earlier.prefetched |= join.prefetched;
            earlier.strategy = join.strategy.or(earlier.strategy);
            earlier.below.merge(join.below);
        }
    }

    /// The first of the `candidates` that has the name of `join`, and shares most with it.
    fn best_match(&self, candidates: &[usize], join: &Join) -> Option<usize> {
        let mut best = None;
        let mut most_shared = 0;
        for &at in candidates {
            let candidate = &self.0[at];
            if candidate.name != join.name {
                continue;
            }
            let shared = 1 + candidate.below.overlap(&join.below);
            if shared > most_shared {
                best = Some(at);
                most_shared = shared;
            }
        }
        best
    }

    /// How many joins the tree holds.
    pub fn count(&self) -> usize {
        self.0.iter().map(|join| 1 + join.below.count()).sum()
    }

    /// How many joins of `other` this tree has too.
    fn overlap(&self, other: &Self) -> usize {
        let mut shared = 0;
        for join in &other.0 {
            if let Some(own) = self.0.iter().find(|own| own.name == join.name) {
                shared += 1 + own.below.overlap(&join.below);
            }
        }
        shared
    }
}
