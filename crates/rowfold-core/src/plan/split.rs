//! Branches that get a statement of their own, restricted to the parents that were found.

use std::sync::Arc;

use super::{Anchor, Block, Branch, Context, Load, Node, Output, Scope, Walk};
use crate::model::{ColumnDef, Strategy};
use crate::sql::{Cte, List, Relation, Term};
use crate::{Arithmetic, ColumnType, Comparison, Name, Operator};

impl Block {
    /// Decides for each branch of `with` whether it is joined or split.
    pub fn choose_splits(&mut self, cx: &Context) {
        self.output.each_branch(&mut |branch| {
            let Load::Scoped(scope) = &mut branch.load else {
                return;
            };
            let (splits, why) = match branch.strategy {
                _ if scope.walk.is_some() => (true, "one recursive statement reads all its levels"),
                _ if !branch.many => (false, "it adds at most one row to each parent"),
                Strategy::Join => (false, "the strategy is join"),
                Strategy::Split => (true, "the strategy is split"),
                Strategy::Auto => (true, "a join would repeat its parent for each of its rows"),
            };
            cx.note(|| {
                format!(
                    "{} is {}: {why}",
                    branch.name,
                    if splits { "split" } else { "joined" }
                )
            });
            if splits || scope.restarts_for_each_parent() {
                scope.anchor(branch.anchor.take());
            }
            if splits && let Load::Scoped(scope) = std::mem::replace(&mut branch.load, Load::Again)
            {
                branch.load = Load::Split(scope);
            }
        });
    }

    /// On a server, one parent with one list comes sooner by a join than by a second round trip.
    pub fn join_lone_list(&mut self, cx: &Context) {
        let is_one_parent = || self.limit.rows == Some(1) || self.has_one_result();
        if !cx.dialect.capabilities().remote || count_lists(&self.output) != 1 || !is_one_parent() {
            return;
        }
        self.output.each_branch(&mut |branch| {
            let is_plain = match &branch.load {
                Load::Scoped(scope) => {
                    !scope.restarts_for_each_parent() && scope.block.nodes.len() <= 2
                }
                _ => true,
            };
            if branch.many && is_plain && branch.strategy == Strategy::Auto {
                cx.note(|| {
                    format!(
                        "auto picks join for {}: one parent and one list need one round trip",
                        branch.name
                    )
                });
                branch.strategy = Strategy::Join;
            }
        });
    }
}

fn count_lists(output: &Output) -> usize {
    let below = |branch: &Branch| match &branch.load {
        Load::Joined { output, .. } => count_lists(output),
        Load::Scoped(scope) | Load::Split(scope) => count_lists(&scope.block.output),
        Load::Again => 0,
    };
    output
        .branches
        .iter()
        .map(|branch| usize::from(branch.many) + below(branch))
        .sum()
}

impl Scope {
    pub fn restarts_for_each_parent(&self) -> bool {
        self.block.has_barrier()
    }

    /// Lets the database match the keys, by its collation, and return the parent's own key with each row.
    pub fn anchor(&mut self, anchor: Option<Box<Anchor>>) {
        let Some(Anchor {
            mut node,
            matched,
            key,
            parent_key,
        }) = anchor.map(|anchor| *anchor)
        else {
            return;
        };
        let head = &self.block.nodes[0];
        (node.parent, node.parent_first, node.many) = (Some(head.id()), !head.parent_first, true);
        node.link = self.block.partition.drain(..).zip(matched).collect();
        (self.block.partition, self.near) = (node.terms(&key), parent_key);
        self.block.nodes.insert(1, node);
    }

    /// Restricts the block to the rows of the parents that were found, and in a tree to those of their descendants.
    pub fn restrict_to_parents(&mut self, cx: &Context) {
        let restriction = match &self.walk {
            None => Term::In(self.block.partition.clone(), List::ParentKeys),
            Some(walk) => Term::In(
                self.block.partition.clone(),
                List::Select(Box::new(walk.reached(cx))),
            ),
        };
        self.block.filter.insert(0, restriction);
    }
}

impl Walk {
    /// Selects the keys of the rows whose children are within the depth. The depth is what ends a cycle.
    fn reached(&self, cx: &Context) -> crate::sql::Select {
        let name = Name::Static("rowfold_walk");
        let renamed = |(at, column): (usize, &Arc<ColumnDef>)| {
            Arc::new(ColumnDef::clone(column).sql_name(format!("k{at}")))
        };
        let keys: Vec<_> = self.key.iter().enumerate().map(renamed).collect();
        let depth = Arc::new(ColumnDef::named(Name::Static("depth"), ColumnType::BigInt));
        let walked = || {
            let relation = Relation::Named {
                namespace: None,
                name: name.clone(),
            };
            Node::new(
                cx.new_table(),
                Name::Static("walk"),
                relation,
                Arc::default(),
            )
        };
        let row = |node: &Node, last: Option<Term>| {
            node.terms(&self.key)
                .into_iter()
                .chain(last)
                .map(|t| (t, None))
                .collect()
        };

        let first = Term::In(self.from.terms(&self.key), List::ParentKeys);
        let start = Block {
            filter: vec![first],
            ..Block::new(self.from.clone())
        };

        let earlier = walked();
        let reached = Term::column(earlier.id(), &depth);
        let link = earlier
            .terms(&keys)
            .into_iter()
            .zip(self.key.iter().cloned())
            .collect();
        let mut step = Block::new(earlier);
        step.nodes.extend([
            Node {
                link,
                ..self.from.clone()
            },
            self.to.clone(),
        ]);
        step.filter.push(
            reached
                .clone()
                .compare(Comparison::Less, Term::count(self.depth.into())),
        );
        let deeper = Term::Apply(
            Operator::Arithmetic(Arithmetic::Add),
            vec![reached, Term::Number(1)],
        );

        let cte = Cte {
            columns: keys
                .iter()
                .chain([&depth])
                .map(|column| column.sql_name.clone())
                .collect(),
            start: start.into_select(row(&self.from, Some(Term::Number(1)))),
            step: Some(step.into_select(row(&self.to, Some(deeper)))),
            name: name.clone(),
        };
        let all = walked();
        let columns = all
            .terms(&keys)
            .into_iter()
            .map(|term| (term, None))
            .collect();
        Block {
            ctes: vec![cte],
            ..Block::new(all)
        }
        .into_select(columns)
    }
}
