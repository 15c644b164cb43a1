//! Joins the blocks of `with` to their parents' statement, without ever dropping a parent.

use super::{Barrier, Block, Context, Fold, Grain, Load, ResultKey, Scope};
use crate::sql::{JoinKind, Term};

impl Block {
    pub fn attach_scopes(&mut self, cx: &Context) {
        let (mut attaches, mut multiplies, mut sorts) = (false, false, false);
        self.output.each_branch(&mut |branch| {
            if let Load::Scoped(scope) = &mut branch.load {
                scope.block.make_joinable(cx);
                attaches = true;
                multiplies |= branch.many || scope.block.is_multiplied();
                sorts |= !scope.block.order.is_empty();
            }
        });
        if !attaches {
            return;
        }
        // The children's order must not become their parents'.
        if sorts && (multiplies || !self.order.is_empty()) {
            self.break_ties();
        }
        if self.has(Barrier::Groups) || (multiplies && self.has_barrier()) {
            let key = if multiplies {
                ResultKey::Exported
            } else {
                ResultKey::Dropped
            };
            self.wrap(cx, key);
        }
        let mut output = std::mem::take(&mut self.output);
        output.each_branch(&mut |branch| {
            if matches!(branch.load, Load::Scoped(_))
                && let Load::Scoped(scope) = std::mem::replace(&mut branch.load, Load::Again)
            {
                branch.load = self.inline(*scope, &branch.name, branch.many, multiplies);
            }
        });
        self.output = output;
    }

    /// Settles a scope into tables that can each be outer-joined, which at worst is one subquery.
    fn make_joinable(&mut self, cx: &Context) {
        self.run_passes(cx);
        let trunk = self.trunk();
        let is_beside_trunk = |table| !trunk.contains(&table) && self.node(table).is_some();
        let is_joinable = !self.has_barrier()
            && self.lock.is_none()
            && self.ctes.is_empty()
            && self.nodes.iter().all(|node| node.is_left() || trunk.contains(&node.id()))
            && !self.filter.iter().any(|term| term.mentions(is_beside_trunk))
            // Raw SQL may name an alias, which only a subquery lets the scope keep.
            && !self.any_term(&mut Term::has_raw);
        if !is_joinable {
            self.wrap(cx, ResultKey::Exported);
        }
    }

    fn inline(&mut self, scope: Scope, name: &crate::Name, many: bool, keeps_order: bool) -> Load {
        let Scope {
            mut block, near, ..
        } = scope;
        let far = block.partition.iter().filter_map(|term| match term {
            Term::Column(column) => Some(column.column.clone()),
            _ => None,
        });
        let head = &mut block.nodes[0];
        head.parent = near.iter().find_map(|term| {
            if let Term::Column(column) = term {
                Some(column.table)
            } else {
                None
            }
        });
        (head.link, head.many) = (near.into_iter().zip(far).collect(), many);
        let head = head.id();
        for node in &mut block.nodes {
            node.table.join = JoinKind::Left;
            if node.id() == block.current {
                node.table.alias = name.clone();
                node.table.on.append(&mut block.filter);
                block.output.presence = node
                    .link
                    .first()
                    .map(|(_, column)| Term::column(node.id(), column));
            }
        }
        block.output.fold = match block.grain {
            Grain::Entity(table) if many => Fold::Table(table),
            _ => Fold::Once,
        };
        self.nodes.append(&mut block.nodes);
        if keeps_order {
            self.order.append(&mut block.order);
        }
        Load::Joined {
            head,
            output: block.output,
            prefetched: false,
        }
    }
}
