//! What is made of a block's rows: a tree of objects, each with slots and branches.

use super::{Block, Node};
use crate::Name;
use crate::model::{SharedColumn, SourceRef, Strategy};
use crate::sql::{TableId, Term};

#[derive(Debug, Clone, Default)]
pub(crate) struct Output {
    pub source: Option<SourceRef>,
    pub slots: Vec<Slot>,
    pub branches: Vec<Branch>,
    /// A term that is NULL where an outer join found no row.
    pub presence: Option<Term>,
    pub fold: Fold,
}

#[derive(Debug, Clone)]
pub(crate) struct Slot {
    pub name: Name,
    pub term: Term,
    /// The column of the output's own source that the slot holds, if it is one.
    pub own: Option<SharedColumn>,
}

/// Which rows make a new object under one parent.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) enum Fold {
    /// The first.
    #[default]
    Once,
    /// Every one.
    Each,
    /// Each that holds a new row of this table. It becomes `Each` or `By` when the joins are final.
    Table(TableId),
    /// Each with new values of these terms.
    By(Vec<Term>),
}

#[derive(Debug, Clone)]
pub(crate) struct Branch {
    pub name: Name,
    pub many: bool,
    pub strategy: Strategy,
    /// How a statement of the branch's own finds its parents, where equal keys need not be equal values.
    pub anchor: Option<Box<Anchor>>,
    pub load: Load,
}

#[derive(Debug, Clone)]
pub(crate) enum Load {
    /// From tables of the same block, of which `head` is the first.
    Joined {
        head: TableId,
        output: Output,
        prefetched: bool,
    },
    /// From a block of its own, which is yet to be joined or split off.
    Scoped(Box<Scope>),
    /// From a statement of its own.
    Split(Box<Scope>),
    /// From the next level of the recursive statement that this output is read from.
    Again,
}

#[derive(Debug, Clone)]
pub(crate) struct Scope {
    pub block: Block,
    /// The parent's terms that the block's partition must equal.
    pub near: Vec<Term>,
    pub walk: Option<Walk>,
}

/// The parent's table, joined once more so that the database matches the keys and returns the parent's own.
#[derive(Debug, Clone)]
pub(crate) struct Anchor {
    pub node: Node,
    /// Its columns that the relationship matches.
    pub matched: Vec<SharedColumn>,
    /// Its columns that the parent is recognised by.
    pub key: Vec<SharedColumn>,
    /// The same columns in the parent's block.
    pub parent_key: Vec<Term>,
}

/// One step along a self-relationship.
#[derive(Debug, Clone)]
pub(crate) struct Walk {
    pub from: Node,
    pub to: Node,
    pub key: Vec<SharedColumn>,
    pub depth: u32,
    pub listed: bool,
}

impl Output {
    /// An output of nameless values.
    pub fn of(terms: impl IntoIterator<Item = Term>) -> Self {
        let slots = terms.into_iter().map(|term| Slot {
            name: Name::Static("value"),
            term,
            own: None,
        });
        Self {
            slots: slots.collect(),
            ..Self::default()
        }
    }

    /// Whether a term that the output reads from its block passes the test, the branch at `except` aside.
    pub fn any_term(&self, except: Option<TableId>, test: &mut dyn FnMut(&Term) -> bool) -> bool {
        let folded = if let Fold::By(terms) = &self.fold {
            &terms[..]
        } else {
            &[]
        };
        self.slots
            .iter()
            .map(|slot| &slot.term)
            .chain(&self.presence)
            .chain(folded)
            .any(&mut *test)
            || self.branches.iter().any(|branch| match &branch.load {
                Load::Joined { head, .. } if Some(*head) == except => false,
                Load::Joined { output, .. } => output.any_term(except, test),
                Load::Scoped(scope) | Load::Split(scope) => scope.near.iter().any(&mut *test),
                Load::Again => false,
            })
    }

    /// Visits the same terms as [`any_term`](Self::any_term).
    pub fn change_terms(&mut self, change: &mut dyn FnMut(&mut Term)) {
        let folded = if let Fold::By(terms) = &mut self.fold {
            &mut terms[..]
        } else {
            &mut []
        };
        self.slots
            .iter_mut()
            .map(|slot| &mut slot.term)
            .chain(&mut self.presence)
            .chain(folded)
            .for_each(&mut *change);
        self.branches
            .iter_mut()
            .for_each(|branch| branch.change_terms(change));
    }

    /// Visits each branch that hangs from this block, those above before those below.
    pub fn each_branch(&mut self, visit: &mut dyn FnMut(&mut Branch)) {
        for branch in &mut self.branches {
            visit(branch);
            if let Load::Joined { output, .. } = &mut branch.load {
                output.each_branch(visit);
            }
        }
    }

    /// Replaces each branch that hangs from this block, those above before those below.
    pub fn replace_branches(&mut self, replace: &mut dyn FnMut(Branch) -> Branch) {
        let replace_all = |branch| {
            let mut branch: Branch = replace(branch);
            if let Load::Joined { output, .. } = &mut branch.load {
                output.replace_branches(replace);
            }
            branch
        };
        let branches = std::mem::take(&mut self.branches);
        self.branches = branches.into_iter().map(replace_all).collect();
    }

    /// Whether a scope of `with` is not split off, and not joined yet.
    pub fn has_scope_to_join(&self) -> bool {
        self.any_branch(&|branch| matches!(branch.load, Load::Scoped(_)))
    }

    pub fn any_branch(&self, test: &impl Fn(&Branch) -> bool) -> bool {
        let below = |branch: &Branch| matches!(&branch.load, Load::Joined { output, .. } if output.any_branch(test));
        self.branches
            .iter()
            .any(|branch| test(branch) || below(branch))
    }

    /// The joined branch whose first table is `wanted`.
    pub fn branch_at(&mut self, wanted: TableId) -> Option<&mut Branch> {
        self.branches.iter_mut().find_map(|branch| {
            if matches!(branch.load, Load::Joined { head, .. } if head == wanted) {
                return Some(branch);
            }
            if let Load::Joined { output, .. } = &mut branch.load {
                output.branch_at(wanted)
            } else {
                None
            }
        })
    }

    /// Whether the block's rows fill a list within one result.
    pub fn has_joined_list(&self) -> bool {
        self.any_branch(&|branch| matches!(&branch.load, Load::Joined { output, .. } if output.fold != Fold::Once))
    }
}

impl Branch {
    pub fn change_terms(&mut self, change: &mut dyn FnMut(&mut Term)) {
        match &mut self.load {
            Load::Joined { output, .. } => output.change_terms(change),
            Load::Scoped(scope) | Load::Split(scope) => scope.near.iter_mut().for_each(change),
            Load::Again => {}
        }
    }

    /// Whether grouping leaves this branch aside, to be joined to the groups afterwards.
    pub fn is_outside_groups(&self) -> bool {
        matches!(&self.load, Load::Joined { prefetched, output, .. }
            if *prefetched || output.fold != Fold::Once || output.has_joined_list())
    }
}
