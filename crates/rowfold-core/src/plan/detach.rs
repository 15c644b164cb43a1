//! Takes to-many joins out of a block wherever that leaves its results as they are.
//!
//! The conditions on such a join become an EXISTS. If it was loaded, it gets a statement of its own, which carries
//! those conditions and its part of the order along.

use std::sync::Arc;

use super::{Block, Context, Fold, Grain, Load, Node, Scope};
use crate::model::Strategy;
use crate::sql::{JoinKind, List, Relation, Select, TableId, Term};
use crate::{Name, Operator};

impl Block {
    pub fn detach(&mut self, cx: &Context) {
        if self.nodes.len() == 1 || self.has_right_join() {
            return;
        }
        let trunk = self.trunk();
        let is_branch = |id: &TableId| !trunk.contains(id) && self.grain != Grain::Entity(*id);
        let heads: Vec<TableId> = self.nodes.iter().map(Node::id).filter(is_branch).collect();
        for head in heads {
            let Some((many, alias)) = self
                .node(head)
                .map(|node| (node.many, node.table.alias.clone()))
            else {
                continue;
            };
            let loaded = self
                .output
                .branch_at(head)
                .map(|branch| (branch.name.clone(), branch.many, branch.strategy));
            if !loaded.as_ref().map_or(many, |(_, many, _)| *many) {
                continue;
            }
            match (self.tie(head, loaded.is_some()), loaded) {
                (_, Some((name, _, Strategy::Join))) => {
                    cx.note(|| format!("{name} is joined: the strategy is join"))
                }
                (Some(why), Some((name, ..))) => cx.note(|| format!("{name} is joined: {why}")),
                (Some(_), None) => {}
                (None, Some((name, ..))) => {
                    cx.note(|| {
                        format!(
                            "{name} is split: a join would repeat its parent for each of its rows"
                        )
                    });
                    self.take_out(cx, head);
                }
                (None, None) => {
                    let outcome = if self.take_out(cx, head) {
                        "tested with EXISTS"
                    } else {
                        "pruned"
                    };
                    cx.note(|| format!("{alias} is {outcome}: none of its columns is read, and repeated rows fold"));
                }
            }
        }
    }

    /// Why the tables under `head` must stay in the block, if they must.
    fn tie(&mut self, head: TableId, is_loaded: bool) -> Option<&'static str> {
        let inside = self.subtree(head);
        let outside: Vec<TableId> = self
            .nodes
            .iter()
            .map(Node::id)
            .filter(|id| !inside.contains(id))
            .collect();
        let uses_inside = |term: &Term| term.mentions(|table| inside.contains(&table));
        let uses_outside = |term: &Term| term.mentions(|table| outside.contains(&table));
        if let Some(Load::Joined { output, .. }) =
            self.output.branch_at(head).map(|branch| &branch.load)
            && output.any_term(None, &mut |term| uses_outside(term))
        {
            return Some("it holds a column from outside itself");
        }
        let (mut inner, mut outer) = (vec![], vec![]);
        self.nodes.iter().for_each(|node| {
            if inside.contains(&node.id()) {
                &mut inner
            } else {
                &mut outer
            }
            .push(node)
        });

        let rows_count = match &self.grouping {
            // As in DBIx::Class, a join that nothing reads does not inflate a group's aggregates of other tables.
            Some(grouping) => {
                let is_read = grouping.keys.is_empty()
                    || self.any_term(&mut |term| uses_inside(term) || counts_all_rows(term));
                grouping.counts_rows && is_read && inner.iter().any(|node| node.counted)
            }
            None => matches!(self.grain, Grain::Rows(_)),
        };
        let is_free_join = inner[0].link.is_empty()
            || inner
                .iter()
                .flat_map(|node| &node.table.on)
                .any(uses_outside);
        let first_sorted = self.order.iter().position(|sort| uses_inside(&sort.by));
        let is_mixed = |term: &Term| uses_inside(term) && uses_outside(term);
        if rows_count {
            Some("the resultset does not collapse")
        } else if is_free_join
            || outer
                .iter()
                .flat_map(|node| node.join_terms())
                .any(uses_inside)
        {
            Some("the condition of a join ties it to another table")
        } else if self.structural_terms().any(uses_inside)
            || self.output.any_term(Some(head), &mut |t| uses_inside(t))
        {
            Some("its columns are used outside it")
        } else if self
            .filter
            .iter()
            .any(|term| is_mixed(term) && (is_loaded || first_sorted.is_some() || term.has_raw()))
        {
            Some("one condition mixes its columns with others")
        } else if first_sorted.is_some_and(|first| !self.only_orders_children(first, inner[0]))
            || self.order.iter().any(|sort| is_mixed(&sort.by))
        {
            Some("the order of its parents depends on it")
        } else {
            None
        }
    }

    /// Whether the order has no ties left among `head`'s parents when it reaches term `first`.
    fn only_orders_children(&self, first: usize, head: &Node) -> bool {
        let mut known = self.fixed_by_filter();
        known.add_terms(self.order[..first].iter().map(|sort| &sort.by));
        self.grouping.is_none()
            && known.has_result()
            && head.parent.is_some_and(|parent| known.has_table(parent))
    }

    /// Returns whether an EXISTS took the tables' place.
    fn take_out(&mut self, cx: &Context, head: TableId) -> bool {
        let inside = self.subtree(head);
        let uses_inside = |term: &Term| term.mentions(|table| inside.contains(&table));
        let nodes: Vec<Node> = self
            .nodes
            .extract_if(.., |node| inside.contains(&node.id()))
            .collect();
        let filter: Vec<Term> = self
            .filter
            .extract_if(.., |term| uses_inside(term))
            .collect();
        let order = self
            .order
            .extract_if(.., |sort| uses_inside(&sort.by))
            .collect();

        let restricts = !filter.is_empty() || !nodes[0].is_left();
        if restricts {
            self.filter
                .push(exists(cx, nodes.clone(), filter.clone(), &inside));
        }
        if let Some(branch) = self.output.branch_at(head)
            && let Load::Joined { mut output, .. } =
                std::mem::replace(&mut branch.load, Load::Again)
        {
            let mut block = Self {
                filter,
                order,
                ..Self::of(nodes)
            };
            if let Fold::Table(table) = output.fold {
                (block.current, block.grain) = (table, Grain::Entity(table));
            }
            let trunk = block.trunk();
            block
                .nodes
                .iter_mut()
                .filter(|node| trunk.contains(&node.id()))
                .for_each(|node| node.table.join = JoinKind::Inner);
            let (near, far): (Vec<_>, Vec<_>) = block.nodes[0].link.drain(..).unzip();
            block.partition = block.nodes[0].terms(&far);
            output.presence = None;
            block.output = output;
            let mut scope = Scope {
                block,
                near,
                walk: None,
            };
            scope.anchor(branch.anchor.take());
            branch.load = Load::Split(Box::new(scope));
        }
        restricts
    }

    /// A block of tables that were taken out of another.
    fn of(mut nodes: Vec<Node>) -> Self {
        let mut block = Self::new(Node {
            parent: None,
            ..nodes.remove(0)
        });
        block.nodes[0].table.join = JoinKind::Inner;
        block.nodes.extend(nodes);
        block
    }

    /// Removes the outer joins to one row that nothing reads. An inner join stays, as it may drop rows.
    pub fn prune(&mut self, cx: &Context) {
        for at in (1..self.nodes.len()).rev() {
            let node = &self.nodes[at];
            let mut uses = |term: &Term| term.mentions(|table| table == node.id());
            let holds_others = self.nodes[at + 1..]
                .iter()
                .flat_map(Node::join_terms)
                .any(uses);
            if node.is_left() && !node.many && !holds_others && !self.any_term(&mut uses) {
                cx.note(|| {
                    format!(
                        "{} is pruned: nothing reads it, and it cannot change the rows",
                        node.table.alias
                    )
                });
                self.nodes.remove(at);
            }
        }
    }
}

/// The test that a parent has a joined row that passes the filter.
fn exists(cx: &Context, nodes: Vec<Node>, filter: Vec<Term>, inside: &[TableId]) -> Term {
    if !nodes[0].is_left() || filter.iter().any(|term| rejects_missing_row(term, inside)) {
        return Block {
            filter,
            ..Block::of(nodes)
        }
        .exists(cx);
    }
    // The filter may hold for a parent without rows, so the join stays an outer one, from a table of one row.
    let one_row = Select {
        columns: vec![(Term::Number(1), Some(Name::Static("one")))],
        ..Select::default()
    };
    let unit = Node::new(
        cx.new_table(),
        Name::Static("unit"),
        Relation::Derived(Arc::new(one_row)),
        Arc::default(),
    );
    let mut block = Block {
        filter,
        current: nodes[0].id(),
        ..Block::new(unit)
    };
    block.nodes.extend(nodes);
    block.nodes[1].parent = Some(block.nodes[0].id());
    block.exists(cx)
}

/// Whether a condition is sure to fail when all the tables' columns are NULL.
fn rejects_missing_row(condition: &Term, tables: &[TableId]) -> bool {
    let is_null =
        |term: &Term| matches!(term, Term::Column(column) if tables.contains(&column.table));
    let is_unknown = |term: &Term| match term {
        Term::Apply(Operator::Compare(_) | Operator::Like | Operator::ILike, args) => {
            args.iter().any(is_null)
        }
        Term::Apply(Operator::Between, args) | Term::In(args, List::Values(_)) => {
            args.len() != 2 && is_null(&args[0])
        }
        other => is_null(other),
    };
    match condition {
        Term::Apply(Operator::And, parts) => {
            parts.iter().any(|part| rejects_missing_row(part, tables))
        }
        Term::Apply(Operator::Or, parts) => {
            parts.iter().all(|part| rejects_missing_row(part, tables))
        }
        Term::Apply(Operator::Not, inner) => match &inner[0] {
            Term::Apply(Operator::IsNull, tested) => is_null(&tested[0]),
            inner => is_unknown(inner),
        },
        other => is_unknown(other),
    }
}

fn counts_all_rows(term: &Term) -> bool {
    matches!(term, Term::Apply(Operator::Aggregate { .. }, args) if args.is_empty())
        || term.operands().iter().any(counts_all_rows)
}
