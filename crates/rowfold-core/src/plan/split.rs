//! Branches that get a statement of their own, restricted to the parents that were found.

use super::{Anchor, Block, Branch, Context, Load, Output, Scope};
use crate::model::Strategy;
use crate::sql::{List, Term};

/// Where the rows of a scope are read, and why there.
enum Choice {
    Join(&'static str),
    Split(&'static str),
}

impl Block {
    /// Decides for each branch of `with` whether it is joined or split.
    pub(super) fn choose_splits(&mut self, cx: &Context) {
        self.output
            .replace_branches(&mut |branch| branch.join_or_split(cx));
    }

    /// On a server, one parent with one list comes sooner by a join than by a second round trip.
    pub fn join_lone_list(&mut self, cx: &Context) {
        if !cx.dialect.capabilities().remote || count_lists(&self.output) != 1 {
            return;
        }
        let is_one_parent = self.limit.rows == Some(1) || self.has_one_result();
        if !is_one_parent {
            return;
        }
        self.output.each_branch(&mut |branch| {
            if branch.many && branch.strategy == Strategy::Auto && branch.is_cheap_to_join() {
                let name = &branch.name;
                cx.note(|| {
                    format!(
                        "auto picks join for {name}: one parent and one list need one round trip"
                    )
                });
                branch.strategy = Strategy::Join;
            }
        });
    }
}

fn count_lists(output: &Output) -> usize {
    let mut lists = 0;
    for branch in &output.branches {
        lists += usize::from(branch.many);
        lists += match &branch.load {
            Load::Joined { output, .. } => count_lists(output),
            Load::Scoped(scope) | Load::Split(scope) => count_lists(&scope.block.output),
            Load::NextLevel => 0,
        };
    }
    lists
}

impl Branch {
    fn join_or_split(mut self, cx: &Context) -> Self {
        let Load::Scoped(mut scope) = self.load else {
            return self;
        };
        let choice = if scope.walk.is_some() {
            Choice::Split("one recursive statement reads all its levels")
        } else if !self.many {
            Choice::Join("it adds at most one row to each parent")
        } else {
            match self.strategy {
                Strategy::Join => Choice::Join("the strategy is join"),
                Strategy::Split => Choice::Split("the strategy is split"),
                Strategy::Union => Choice::Split("the strategy is union"),
                Strategy::Auto => {
                    Choice::Split("a join would repeat its parent for each of its rows")
                }
            }
        };

        let name = &self.name;
        self.load = match choice {
            Choice::Split(why) => {
                cx.note(|| format!("{name} is split: {why}"));
                scope.anchor(self.anchor.take());
                Load::Split(scope)
            }
            Choice::Join(why) => {
                cx.note(|| format!("{name} is joined: {why}"));
                // A barrier restarts with each parent, so it must tell parents apart as the join does.
                if scope.block.has_barrier() {
                    scope.anchor(self.anchor.take());
                }
                Load::Scoped(scope)
            }
        };
        self
    }

    fn is_cheap_to_join(&self) -> bool {
        match &self.load {
            Load::Scoped(scope) => !scope.block.has_barrier() && scope.block.nodes.len() <= 2,
            Load::Joined { .. } | Load::Split(_) | Load::NextLevel => true,
        }
    }
}

impl Scope {
    /// Lets the database match the keys, by its collation, and return the parent's own key with
    /// each row.
    pub(super) fn anchor(&mut self, anchor: Option<Box<Anchor>>) {
        let Some(anchor) = anchor else { return };
        let Anchor {
            mut node,
            matched,
            key,
            parent_key,
        } = *anchor;
        let head = &self.block.nodes[0];
        node.parent = Some(head.id());
        node.parent_first = !head.parent_first;
        node.many = true;
        node.link = self.block.partition.drain(..).zip(matched).collect();
        self.block.partition = node.terms(&key);
        self.near = parent_key;
        self.block.nodes.insert(1, node);
    }

    /// Restricts the block to the rows of the parents that were found, and in a tree to those of
    /// their descendants.
    pub(super) fn restrict_to_parents(&mut self, cx: &Context) {
        let parents = match &self.walk {
            None => List::ParentKeys,
            Some(walk) => List::Select(Box::new(walk.reached(cx))),
        };
        let restriction = Term::In(self.block.partition.clone(), parents);
        self.block.parent_filter = Some(restriction);
    }
}
