//! Trees of relationship names, as `join` and `prefetch` take them, and how they merge.

use super::{Step, Strategy};
use crate::{Name, Result, bail, limits};

/// Relationships of one source, each with what hangs under it. A name may stand twice.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Joins(pub Vec<Join>);

/// One relationship in a tree of joins.
#[derive(Debug, Clone, PartialEq)]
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
        if steps.len() > limits::RELATIONSHIP_DEPTH
            || steps.iter().any(|step| step.occurrence >= limits::JOINS)
        {
            bail!(
                LimitExceeded,
                "a path may follow at most {} relationships",
                limits::RELATIONSHIP_DEPTH
            );
        }
        Ok(steps.iter().rev().fold(Self::default(), |below, step| {
            let mut level = vec![Join::new(step.relationship.clone()); step.occurrence];
            level.push(Join {
                below,
                ..Join::new(step.relationship.clone())
            });
            Self(level)
        }))
    }

    /// The tree of a path such as `albums.tracks`.
    pub fn dotted(path: &str) -> Result<Self> {
        let step = |name: &str| Step {
            relationship: name.into(),
            occurrence: 0,
        };
        Self::path(&path.split('.').map(step).collect::<Vec<_>>())
    }

    /// Changes every join of the tree.
    pub fn each(mut self, change: &impl Fn(&mut Join)) -> Self {
        for join in &mut self.0 {
            change(join);
            join.below = std::mem::take(&mut join.below).each(change);
        }
        self
    }

    /// Adds the joins of a later call. Each reuses the earlier join of its name that it shares most with, once.
    pub fn merge(&mut self, later: Self) {
        let mut free: Vec<usize> = (0..self.0.len()).collect();
        for join in later.0 {
            let namesakes = free
                .iter()
                .enumerate()
                .rev()
                .filter(|(_, at)| self.0[**at].name == join.name);
            match namesakes.max_by_key(|(_, at)| self.0[**at].below.overlap(&join.below)) {
                Some((taken, _)) => {
                    let earlier = &mut self.0[free.remove(taken)];
                    earlier.joined |= join.joined;
                    earlier.prefetched |= join.prefetched;
                    earlier.strategy = join.strategy.or(earlier.strategy);
                    earlier.below.merge(join.below);
                }
                None => self.0.push(join),
            }
        }
    }

    /// How many joins the tree holds.
    pub fn count(&self) -> usize {
        self.0.iter().map(|join| 1 + join.below.count()).sum()
    }

    fn overlap(&self, other: &Self) -> usize {
        let shared = |join: &Join| {
            let namesake = self.0.iter().find(|own| own.name == join.name);
            namesake.map_or(0, |own| 1 + own.below.overlap(&join.below))
        };
        other.0.iter().map(shared).sum()
    }
}
