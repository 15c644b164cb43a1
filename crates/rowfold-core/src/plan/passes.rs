//! The passes that turn a resolved block into a planned one.

use super::invariants::Before;
use super::{Barrier, Block, Context};
use crate::model::SourceBody;
use crate::sql::Term;

/// A block that has been through every pass.
///
/// It is one SELECT, and each of its branches is in it or has a block of its own. Only
/// [`Block::run_passes`] makes one, and only this type can be laid out as a statement.
#[derive(Debug)]
pub(super) struct Planned(Block);

impl Planned {
    pub fn into_block(self) -> Block {
        self.0
    }

    /// The primary key of the results, if it tells all rows of the statement apart. A view's is only
    /// a promise, and does not count.
    pub fn unique_key(&self) -> Option<Vec<Term>> {
        let block = &self.0;
        let is_table = matches!(block.output.source.as_ref()?.def.body, SourceBody::Table);
        if !is_table || !block.partition.is_empty() || block.grouping.is_some() {
            return None;
        }
        let node = block.node(block.current)?;
        let key = node.terms(node.keys.first()?);
        let mut fixed = block.fixed_by_parent();
        fixed.add_terms(&key);
        fixed.has_row().then_some(key)
    }
}

/// One rewriting of a block, which leaves its results as they are.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(super) enum Pass {
    ChooseSplits,
    Ungroup,
    Detach,
    Prune,
    ComputeWindows,
    CompleteOrder,
    ApplyLimit,
    AttachScopes,
}

impl Pass {
    /// Every pass, in the order in which they run.
    pub const ALL: [Self; 8] = [
        Self::ChooseSplits,
        Self::Ungroup,
        Self::Detach,
        Self::Prune,
        Self::ComputeWindows,
        Self::CompleteOrder,
        Self::ApplyLimit,
        Self::AttachScopes,
    ];

    /// Runs the pass. A debug build then checks that the block is still sound.
    pub fn run(self, block: &mut Block, cx: &Context) {
        let before = cfg!(debug_assertions).then(|| Before::of(block));
        match self {
            Self::ChooseSplits => block.choose_splits(cx),
            Self::Ungroup => block.ungroup(cx),
            Self::Detach => block.detach(cx),
            Self::Prune => block.prune(cx),
            Self::ComputeWindows => block.compute_windows(cx),
            Self::CompleteOrder => block.complete_order(),
            Self::ApplyLimit => block.apply_limit(cx),
            Self::AttachScopes => block.attach_scopes(cx),
        }
        if let Some(before) = before {
            let mut broken = before.broken_in_any_block(block);
            broken = broken.or_else(|| self.broken_promise(&before, block));
            debug_assert_eq!(broken, None, "after the pass {self:?}");
        }
    }

    /// What this pass, or one before it, should have made true and has not.
    fn broken_promise(self, before: &Before, block: &Block) -> Option<&'static str> {
        let may_move_barriers = match self {
            Self::Ungroup | Self::ComputeWindows | Self::ApplyLimit | Self::AttachScopes => true,
            Self::ChooseSplits | Self::Detach | Self::Prune | Self::CompleteOrder => false,
        };
        if !may_move_barriers && !before.has_barriers_of(block) {
            return Some("a barrier came or went");
        }
        if self >= Self::ComputeWindows && block.has(Barrier::Windows) {
            if !block.after_windows.is_empty() {
                return Some("a condition waits for window functions");
            }
            if block.is_multiplied() {
                return Some("a window function sees joined rows");
            }
        }
        if self >= Self::ApplyLimit && !block.limit.keeps_all() {
            if !block.partition.is_empty() {
                return Some("one limit is shared by all parents");
            }
            if block.is_multiplied() {
                return Some("the limit counts joined rows");
            }
        }
        if self >= Self::AttachScopes && block.output.has_scope_to_join() {
            return Some("a scope is neither joined nor split");
        }
        None
    }
}

impl Block {
    pub(super) fn run_passes(mut self, cx: &Context) -> Planned {
        for pass in Pass::ALL {
            pass.run(&mut self, cx);
        }
        Planned(self)
    }
}
