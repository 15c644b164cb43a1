//! Rewrites a resolved `Block` until it is plain SQL, and lays out how its rows are read.

mod attach;
mod barrier;
mod block;
mod context;
mod dependency;
mod detach;
mod distinct_on;
mod export;
mod fence;
mod flat;
mod group;
mod harmless;
mod identity;
mod keyset;
mod layout;
mod limit;
mod output;
mod restricted;
mod split;
mod top;

pub(crate) use barrier::Barrier;
pub(crate) use block::{Block, Grain, Grouping, Node};
pub(crate) use context::Context;
pub(crate) use dependency::FunctionalDependencies;
pub(crate) use export::Exports;
use export::ResultKey;
pub use keyset::Seek;
pub use layout::{BranchLayout, BranchRows, Cell, FoldBy, Layout, Plan, Statement, Walking};
pub(crate) use output::{Anchor, Branch, Fold, Load, Output, Scope, Slot, Walk};
pub(crate) use restricted::Restricted;
pub use top::IndexStart;

impl Block {
    /// The passes, in order. Afterwards the block is one SELECT, and each branch is in it or has a block of its own.
    pub fn run_passes(&mut self, cx: &Context) {
        self.choose_splits(cx);
        self.ungroup(cx);
        self.detach(cx);
        self.prune(cx);
        self.complete_order();
        self.apply_limit(cx);
        self.attach_scopes(cx);
    }
}
