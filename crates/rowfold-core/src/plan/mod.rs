//! Rewrites a resolved `Block` until it is plain SQL, and lays out how its rows are read.

mod attach;
mod barrier;
mod block;
mod context;
mod dependency;
mod detach;
mod distinct_on;
mod exists;
mod export;
mod fence;
mod flat;
mod group;
mod harmless;
mod hidden;
mod identity;
mod invariants;
mod keyset;
mod layout;
mod limit;
mod output;
mod passes;
mod prune;
mod regroup;
mod restricted;
mod sending;
mod split;
mod statements;
#[cfg(test)]
mod tests;
mod top;
mod union;
mod walk;
mod windows;

pub(crate) use barrier::Barrier;
pub(crate) use block::{Block, Grain, Grouping, Node};
pub(crate) use context::Context;
pub use context::IndexStart;
pub(crate) use dependency::FunctionalDependencies;
pub(crate) use export::Exports;
use export::ResultKey;
pub use keyset::Seek;
use layout::Parents;
pub use layout::{
    BranchLayout, BranchRows, Cell, FoldBy, Layout, Plan, RunValues, Statement, Walking,
};
pub(crate) use output::{Anchor, Branch, Fold, Load, Output, Scope, Slot, Walk};
use passes::Planned;
pub(crate) use regroup::change_aggregated;
pub(crate) use restricted::Restricted;

pub(crate) use sending::Search;
pub use union::Union;
