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
    NextLevel,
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

    /// Whether a term that is read from the block passes the test, the branch at `except` aside.
    pub fn any_term(&self, except: Option<TableId>, test: &mut dyn FnMut(&Term) -> bool) -> bool {
        let slots = self.slots.iter().map(|slot| &slot.term);
        if slots.chain(&self.presence).any(&mut *test) {
            return true;
        }
        if let Fold::By(terms) = &self.fold
            && terms.iter().any(&mut *test)
        {
            return true;
        }
        self.branches.iter().any(|branch| match &branch.load {
            Load::Joined { head, .. } if Some(*head) == except => false,
            Load::Joined { output, .. } => output.any_term(except, test),
            Load::Scoped(scope) | Load::Split(scope) => scope.near.iter().any(&mut *test),
            Load::NextLevel => false,
        })
    }

    /// Visits the same terms as [`any_term`](Self::any_term).
    pub fn change_terms(&mut self, change: &mut dyn FnMut(&mut Term)) {
        for slot in &mut self.slots {
            change(&mut slot.term);
        }
        if let Some(presence) = &mut self.presence {
            change(presence);
        }
        if let Fold::By(terms) = &mut self.fold {
            for term in terms {
                change(term);
            }
        }
        for branch in &mut self.branches {
            branch.change_terms(change);
        }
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

    /// Whether `auto` decides how a list is loaded.
    pub fn has_list_for_auto(&self) -> bool {
        self.any_branch(&|branch| {
let has_list_below = matches!(&branch.load, Load::Scoped(scope) if scope.block.output.has_list_for_auto());
has_list_below || (branch.many && branch.strategy == Strategy::Auto)
})
    }

    fn any_branch(&self, test: &impl Fn(&Branch) -> bool) -> bool {
        self.find_branch(test).is_some()
    }

    /// The first branch that hangs from this block and passes the test.
    fn find_branch(&self, test: &impl Fn(&Branch) -> bool) -> Option<&Branch> {
        for branch in &self.branches {
            if test(branch) {
                return Some(branch);
            }
            if let Some(output) = branch.joined_output()
                && let Some(found) = output.find_branch(test)
            {
                return Some(found);
            }
        }
        None
    }

    /// The joined branch whose first table is `head`.
    pub fn branch_at(&self, head: TableId) -> Option<&Branch> {
        self.find_branch(&|branch| branch.is_joined_at(head))
    }

    /// Whether the block's rows fill a list within one result.
    pub fn has_joined_list(&self) -> bool {
        self.any_branch(&|branch| {
            let output = branch.joined_output();
            output.is_some_and(|output| output.fold != Fold::Once)
        })
    }
}

impl Branch {
    /// What the branch reads from its parent's block, if it is joined.
    pub fn joined_output(&self) -> Option<&Output> {
        match &self.load {
            Load::Joined { output, .. } => Some(output),
            Load::Scoped(_) | Load::Split(_) | Load::NextLevel => None,
        }
    }

    /// Whether the branch is joined, with this table as its first.
    pub fn is_joined_at(&self, table: TableId) -> bool {
        matches!(self.load, Load::Joined { head, .. } if head == table)
    }

    pub fn change_terms(&mut self, change: &mut dyn FnMut(&mut Term)) {
        match &mut self.load {
            Load::Joined { output, .. } => output.change_terms(change),
            Load::Scoped(scope) | Load::Split(scope) => {
                for term in &mut scope.near {
                    change(term);
                }
            }
            Load::NextLevel => {}
        }
    }

    /// Whether grouping leaves this branch aside, to be joined to the groups afterwards.
    pub fn is_outside_groups(&self) -> bool {
        let Load::Joined {
            prefetched, output, ..
        } = &self.load
        else {
            return false;
        };
        *prefetched || output.fold != Fold::Once || output.has_joined_list()
    }
}
