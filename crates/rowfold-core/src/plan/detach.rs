//! Takes to-many joins out of a block wherever that leaves its results as they are.
//!
//! The conditions on such a join become an EXISTS. If it was loaded, it gets a statement of its
//! own, which carries those conditions and its part of the order along.

use super::exists::has_joined_row;
use super::{Block, Branch, Context, Fold, Grain, Load, Node, Scope};
use crate::model::Strategy;
use crate::sql::{JoinKind, TableId, Term};
use crate::{Operator, Sort};

/// What is read of a joined table.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Purpose {
    /// Its rows are part of the result.
    Loaded,
    /// It serves only conditions and the order.
    Searched,
}

/// A joined table with all that hangs under it, which may leave the block together.
struct Subtree {
    head: TableId,
    inside: Vec<TableId>,
    /// The block's other tables.
    outside: Vec<TableId>,
}

impl Subtree {
    fn of(block: &Block, head: TableId) -> Self {
        let inside = block.subtree(head);
        let mut outside: Vec<TableId> = block.nodes.iter().map(Node::id).collect();
        outside.retain(|table| !inside.contains(table));
        Self {
            head,
            inside,
            outside,
        }
    }

    fn holds(&self, node: &Node) -> bool {
        self.inside.contains(&node.id())
    }

    fn is_used_by(&self, term: &Term) -> bool {
        term.mentions(|table| self.inside.contains(&table))
    }

    fn uses_others(&self, term: &Term) -> bool {
        term.mentions(|table| self.outside.contains(&table))
    }

    fn is_mixed(&self, term: &Term) -> bool {
        self.is_used_by(term) && self.uses_others(term)
    }
}

/// What left a block with a subtree.
struct Detached {
    nodes: Vec<Node>,
    filter: Vec<Term>,
    order: Vec<Sort<Term>>,
}

impl Block {
    pub(super) fn detach(&mut self, cx: &Context) {
        if self.nodes.len() == 1 || self.has_right_join() {
            return;
        }
        let trunk = self.trunk();
        let mut heads: Vec<TableId> = self.nodes.iter().map(Node::id).collect();
        heads.retain(|id| !trunk.contains(id) && self.grain != Grain::Entity(*id));
        for head in heads {
            if self.node(head).is_none() {
                // It left with a table above it.
                continue;
            }
            if self.output.branch_at(head).is_some() {
                self.split_off(cx, head);
            } else {
                self.replace_by_exists(cx, head);
            }
        }
    }

    /// Gives a loaded list a statement of its own, if nothing ties it to the block.
    fn split_off(&mut self, cx: &Context, head: TableId) {
        let Some(branch) = self.output.branch_at(head) else {
            return;
        };
        if !branch.many {
            return;
        }
        let name = &branch.name;
        if branch.strategy == Strategy::Join {
            cx.note(|| format!("{name} is joined: the strategy is join"));
            return;
        }
        let subtree = Subtree::of(self, head);
        if let Some(why) = self.tie(&subtree, Purpose::Loaded) {
            cx.note(|| format!("{name} is joined: {why}"));
            return;
        }
        cx.note(|| format!("{name} is split: a join would repeat its parent for each of its rows"));

        let mut detached = Some(self.take_out(cx, &subtree));
        self.output.replace_branches(&mut |branch| match detached
            .take_if(|_| branch.is_joined_at(head))
        {
            Some(detached) => detached.load(branch),
            None => branch,
        });
    }

    /// Takes out a to-many join that is only searched, if nothing ties it to the block.
    fn replace_by_exists(&mut self, cx: &Context, head: TableId) {
        let Some(node) = self.node(head).filter(|node| node.many) else {
            return;
        };
        let alias = node.table.alias.clone();
        let subtree = Subtree::of(self, head);
        if self.tie(&subtree, Purpose::Searched).is_some() {
            return;
        }
        let detached = self.take_out(cx, &subtree);
        let outcome = if detached.drops_parents() {
            "tested with EXISTS"
        } else {
            "pruned"
        };
        cx.note(|| {
            format!("{alias} is {outcome}: none of its columns is read, and repeated rows fold")
        });
    }

    /// Why the subtree must stay in the block, if it must.
    fn tie(&self, subtree: &Subtree, purpose: Purpose) -> Option<&'static str> {
        if self.loads_outer_column_into(subtree) {
            Some("it holds a column from outside itself")
        } else if self.counts_rows_of(subtree) {
            Some("the resultset does not collapse")
        } else if self.has_join_across(subtree) {
            Some("the condition of a join ties it to another table")
        } else if self.reads_from_outside(subtree) {
            Some("its columns are used outside it")
        } else if self.has_condition_across(subtree, purpose) {
            Some("one condition mixes its columns with others")
        } else if self.orders_parents_by(subtree) {
            Some("the order of its parents depends on it")
        } else {
            None
        }
    }

    fn loads_outer_column_into(&self, subtree: &Subtree) -> bool {
        let branch = self.output.branch_at(subtree.head);
        let Some(output) = branch.and_then(Branch::joined_output) else {
            return false;
        };
        output.any_term(None, &mut |term| subtree.uses_others(term))
    }

    /// Whether it matters how often the subtree repeats a row.
    fn counts_rows_of(&self, subtree: &Subtree) -> bool {
        let Some(grouping) = &self.grouping else {
            return matches!(self.grain, Grain::Rows(_));
        };
        let is_counted = self
            .nodes
            .iter()
            .any(|node| subtree.holds(node) && node.counted);
        if !grouping.counts_rows || !is_counted {
            return false;
        }
        // As in DBIx::Class, a join that nothing reads does not inflate other tables' aggregates.
        grouping.keys.is_empty()
            || self.any_term(&mut |term| subtree.is_used_by(term) || counts_all_rows(term))
    }

    /// Whether anything but the link of its first table joins the subtree to the rest.
    fn has_join_across(&self, subtree: &Subtree) -> bool {
        self.nodes.iter().any(|node| {
            if !subtree.holds(node) {
                return node.join_terms().any(|term| subtree.is_used_by(term));
            }
            let is_free_join = node.id() == subtree.head && node.link.is_empty();
            is_free_join || node.table.on.iter().any(|term| subtree.uses_others(term))
        })
    }

    fn reads_from_outside(&self, subtree: &Subtree) -> bool {
        let mut reads_subtree = |term: &Term| subtree.is_used_by(term);
        self.structural_terms().any(&mut reads_subtree)
            || self.output.any_term(Some(subtree.head), &mut reads_subtree)
    }

    /// An EXISTS can hold a mixed condition, but a statement of its own cannot see the parent.
    fn has_condition_across(&self, subtree: &Subtree, purpose: Purpose) -> bool {
        let is_sorted = self.order.iter().any(|sort| subtree.is_used_by(&sort.by));
        let needs_rows = purpose == Purpose::Loaded || is_sorted;
        let mut mixed = self.filter.iter().filter(|term| subtree.is_mixed(term));
        mixed.any(|term| needs_rows || term.has_raw())
    }

    fn orders_parents_by(&self, subtree: &Subtree) -> bool {
        let first = self
            .order
            .iter()
            .position(|sort| subtree.is_used_by(&sort.by));
        let Some(first) = first else { return false };
        let is_mixed = self.order.iter().any(|sort| subtree.is_mixed(&sort.by));
        if is_mixed || self.grouping.is_some() {
            return true;
        }
        // The terms before it may leave no ties among the parents.
        let mut fixed = self.fixed_by_filter();
        fixed.add_terms(self.order[..first].iter().map(|sort| &sort.by));
        let parent = self.node(subtree.head).and_then(|head| head.parent);
        let has_parent = parent.is_some_and(|parent| fixed.has_table(parent));
        !(has_parent && fixed.has_result())
    }

    /// Removes the subtree with its conditions and order. An EXISTS stays if they dropped parents.
    fn take_out(&mut self, cx: &Context, subtree: &Subtree) -> Detached {
        let nodes = self.nodes.extract_if(.., |node| subtree.holds(node));
        let filter = self.filter.extract_if(.., |term| subtree.is_used_by(term));
        let order = self
            .order
            .extract_if(.., |sort| subtree.is_used_by(&sort.by));
        let detached = Detached {
            nodes: nodes.collect(),
            filter: filter.collect(),
            order: order.collect(),
        };
        if detached.drops_parents() {
            let test = has_joined_row(cx, detached.nodes.clone(), detached.filter.clone());
            self.filter.push(test);
        }
        detached
    }
}

impl Detached {
    fn drops_parents(&self) -> bool {
        !self.filter.is_empty() || !self.nodes[0].is_left()
    }

    /// Makes a joined branch read these tables in a statement of its own.
    fn load(self, mut branch: Branch) -> Branch {
        let Load::Joined { mut output, .. } = branch.load else {
            return branch;
        };
        let mut block = Block::of_subtree(self.nodes);
        block.filter = self.filter;
        block.order = self.order;
        if let Fold::Table(table) = output.fold {
            block.current = table;
            block.grain = Grain::Entity(table);
        }
        let trunk = block.trunk();
        for node in &mut block.nodes {
            if trunk.contains(&node.id()) {
                node.table.join = JoinKind::Inner;
            }
        }
        let head = &mut block.nodes[0];
        let (near, far): (Vec<_>, Vec<_>) = head.link.drain(..).unzip();
        block.partition = head.terms(&far);
        output.presence = None;
        block.output = output;

        let mut scope = Scope {
            block,
            near,
            walk: None,
        };
        scope.anchor(branch.anchor.take());
        branch.load = Load::Split(Box::new(scope));
        branch
    }
}

fn counts_all_rows(term: &Term) -> bool {
    match term {
        Term::Apply(Operator::Aggregate { .. }, args) if args.is_empty() => true,
        _ => term.operands().iter().any(counts_all_rows),
    }
}
