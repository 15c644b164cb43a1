//! Joins the blocks of `with` to their parents' statement, without ever dropping a parent.

use super::{Barrier, Block, Branch, Context, Fold, Grain, Load, Planned, ResultKey, Scope};
use crate::sql::{JoinKind, Term};

/// What joining its scopes will do to a block.
#[derive(Default)]
struct Effects {
    /// One result will take several rows.
    multiplies: bool,
    /// A scope has an order.
    sorts: bool,
}

impl Block {
    pub(super) fn attach_scopes(&mut self, cx: &Context) {
        if !self.output.has_scope_to_join() {
            return;
        }
        let effects = self.plan_scopes(cx);

        // The children's order must not become their parents'.
        if effects.sorts && (effects.multiplies || !self.order.is_empty()) {
            self.break_ties();
        }
        if effects.multiplies && self.has_barrier() {
            self.wrap(cx, ResultKey::Exported);
        } else if self.has(Barrier::Groups) {
            self.wrap(cx, ResultKey::Dropped);
        }

        let mut output = std::mem::take(&mut self.output);
        output.replace_branches(&mut |branch| self.join_scope(branch, &effects));
        self.output = output;
    }

    /// Plans the block of each scope that is to be joined.
    fn plan_scopes(&mut self, cx: &Context) -> Effects {
        let mut effects = Effects::default();
        self.output.replace_branches(&mut |mut branch| {
            if let Load::Scoped(mut scope) = branch.load {
                scope.block = scope.block.run_passes(cx).into_joinable(cx);
                effects.multiplies |= branch.many || scope.block.is_multiplied();
                effects.sorts |= !scope.block.order.is_empty();
                branch.load = Load::Scoped(scope);
            }
            branch
        });
        effects
    }

    /// Adds the tables of a branch's scope to this block, with outer joins.
    fn join_scope(&mut self, mut branch: Branch, effects: &Effects) -> Branch {
        let Load::Scoped(scope) = branch.load else {
            return branch;
        };
        let Scope {
            mut block, near, ..
        } = *scope;
        block.link_to_parent(near);
        block.nodes[0].many = branch.many;
        let head = block.nodes[0].id();

        for node in &mut block.nodes {
            node.table.join = JoinKind::Left;
            if node.id() == block.current {
                node.table.alias = branch.name.clone();
                node.table.on.append(&mut block.filter);
                block.output.presence = node.presence();
            }
        }
        block.output.fold = match block.grain {
            Grain::Entity(table) if branch.many => Fold::Table(table),
            Grain::Entity(_) | Grain::Rows(_) => Fold::Once,
        };

        self.nodes.append(&mut block.nodes);
        if effects.multiplies {
            self.order.append(&mut block.order);
        }
        branch.load = Load::Joined {
            head,
            output: block.output,
            prefetched: false,
        };
        branch
    }

    /// Makes the first table's join match the partition with the parent's terms `near`.
    fn link_to_parent(&mut self, near: Vec<Term>) {
        let parent = near
            .iter()
            .find_map(Term::as_column)
            .map(|column| column.table);
        let far = self.partition.iter().filter_map(Term::as_column);
        let far = far.map(|read| read.column.clone());
        self.nodes[0].parent = parent;
        self.nodes[0].link = near.into_iter().zip(far).collect();
    }

    /// Whether the results stay the same if each table is outer-joined, and the filter becomes part
    /// of the current table's join.
    fn is_joinable(&self) -> bool {
        if self.has_barrier() || self.lock.is_some() || !self.ctes.is_empty() {
            return false;
        }
        let trunk = self.trunk();
        let is_beside_trunk = |table| !trunk.contains(&table) && self.node(table).is_some();
        for node in &self.nodes {
            if !node.is_left() && is_beside_trunk(node.id()) {
                return false;
            }
        }
        if self
            .filter
            .iter()
            .any(|term| term.mentions(is_beside_trunk))
        {
            return false;
        }
        // Raw SQL may name an alias, which only a subquery lets the scope keep.
        !self.any_term(&mut Term::has_raw)
    }
}

impl Planned {
    /// A scope as tables that can each be outer-joined, which at worst is one subquery.
    fn into_joinable(self, cx: &Context) -> Block {
        let mut block = self.into_block();
        if !block.is_joinable() {
            block.wrap(cx, ResultKey::Exported);
        }
        block
    }
}
