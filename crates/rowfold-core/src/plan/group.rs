//! Grouping: what must be among the keys, and how prefetched rows are joined to groups.

use super::{Block, Branch, Context, Exports, Grain, Grouping, Load, Node, Output};
use crate::model::Limit;
use crate::sql::{ColumnRef, Term};
use crate::{Aggregate, Name, Operator, Result, bail};

impl Block {
    /// Groups the block by `keys`, or with none given by its selection, and checks that all it reads has one value.
    pub fn group(&mut self, keys: Option<Vec<Term>>, having: Vec<Term>) -> Result<()> {
        let mut read = vec![];
        let mut output = std::mem::take(&mut self.output);
        self.collect_grouped(&mut output, &mut read);
        self.output = output;
        let keys = keys.unwrap_or_else(|| {
            let is_key = |term: &&Term| !term.has_aggregate() && !matches!(term, Term::Bind(_));
            read.iter().filter(is_key).cloned().collect()
        });
        let mut grouping = Grouping {
            having,
            ..Grouping::default()
        };
        for key in keys {
            if key.has_aggregate() {
                bail!(
                    InvalidQuery,
                    "`group_by` holds an aggregate; test it in `having` instead"
                );
            }
            if !grouping.keys.contains(&key) {
                grouping.keys.push(key);
            }
        }
        read.extend(grouping.having.iter().cloned());
        self.grouping = Some(grouping);
        read.iter()
            .try_for_each(|term| self.admit_to_groups(term))?;
        self.group_order();
        self.drop_unsortable_keys();
        Ok(())
    }

    /// Collects the terms that are read from each group, and makes the presence of a joined row an aggregate.
    fn collect_grouped(&self, output: &mut Output, read: &mut Vec<Term>) {
        read.extend(output.slots.iter().map(|slot| slot.term.clone()));
        for branch in &mut output.branches {
            let is_outside = branch.is_outside_groups();
            match &mut branch.load {
                Load::Joined { head, .. } if is_outside => {
                    read.extend(
                        self.node(*head)
                            .iter()
                            .flat_map(|node| &node.link)
                            .map(|(near, _)| near.clone()),
                    );
                }
                Load::Joined { output, .. } => {
                    output.presence = output.presence.take().map(|column| {
                        let found = Term::aggregate(Aggregate::Count, Some(column));
                        Term::Apply(
                            Operator::Function(crate::Function::NullIf),
                            vec![found, Term::Number(0)],
                        )
                    });
                    self.collect_grouped(output, read);
                }
                Load::Scoped(scope) | Load::Split(scope) => read.extend(scope.near.iter().cloned()),
                Load::NextLevel => {}
            }
        }
    }

    /// Lets a term be read from each group: columns that the keys determine join them, and any other is an error.
    pub fn admit_to_groups(&mut self, term: &Term) -> Result<()> {
        let Some(grouping) = &self.grouping else {
            return Ok(());
        };
        let mut bare = vec![];
        self.collect_bare(term, &grouping.keys, &mut bare);
        let known = self.fixed_by_result();
        if let Some(loose) = bare
            .iter()
            .find(|column| !known.has(&Term::Column((*column).clone())))
        {
            let column = loose.column.label();
            bail!(
                InvalidQuery,
                "{column} has several values in a group; add it to `group_by` or aggregate it"
            );
        }
        let Some(grouping) = &mut self.grouping else {
            return Ok(());
        };
        grouping.counts_rows |= term.has_aggregate() || term.has_raw();
        for column in bare
            .into_iter()
            .filter(|column| column.column.ty.is_sortable())
            .map(Term::Column)
        {
            if !grouping.keys.contains(&column) {
                grouping.keys.push(column);
            }
        }
        Ok(())
    }

    /// Collects the block's columns that a term reads outside any key or aggregate.
    fn collect_bare(&self, term: &Term, keys: &[Term], bare: &mut Vec<ColumnRef>) {
        match term {
            // Raw SQL may be an aggregate of its arguments.
            Term::Apply(Operator::Aggregate { .. }, _) | Term::Raw(_) => {}
            _ if keys.contains(term) => {}
            Term::Apply(_, args) => args
                .iter()
                .for_each(|arg| self.collect_bare(arg, keys, bare)),
            _ => {
                term.any(&mut |inner| {
                    if let Term::Column(column) = inner {
                        bare.extend(self.node(column.table).map(|_| column.clone()));
                    }
                    false
                });
            }
        }
    }

    /// A term of the order that has several values in a group counts as the first of them.
    fn group_order(&mut self) {
        for mut sort in std::mem::take(&mut self.order) {
            if self.admit_to_groups(&sort.by).is_err() && !sort.by.has_aggregate() {
                self.grouping
                    .iter_mut()
                    .for_each(|grouping| grouping.child_order.push(sort.clone()));
                let first = if sort.descending {
                    Aggregate::Max
                } else {
                    Aggregate::Min
                };
                sort.by = Term::aggregate(first, Some(sort.by));
            }
            self.order.push(sort);
        }
    }

    /// PostgreSQL cannot group by `json`, and has no need to beside the primary key.
    fn drop_unsortable_keys(&mut self) {
        let Some(mut grouping) = self.grouping.take() else {
            return;
        };
        let all = grouping.keys.clone();
        let mut known = self.fixed_by_parent();
        known.add_terms(all.iter().filter(|key| key.ty().is_sortable()));
        grouping
            .keys
            .retain(|key| key.ty().is_sortable() || !known.has(key));
        self.grouping = Some(grouping);
    }

    /// Where groups have prefetched rows, moves the grouping into a subquery and joins the block to that.
    pub fn ungroup(&mut self, cx: &Context) {
        if self.grouping.is_none() || !self.output.branches.iter().any(Branch::is_outside_groups) {
            return;
        }
        self.complete_order();
        let mut groups = self.clone();
        let Some(grouping) = self.grouping.take() else {
            return;
        };
        let mut exports = Exports::new(cx);
        let keys: Vec<_> = self
            .partition
            .iter()
            .chain(&grouping.keys)
            .map(|key| (key.clone(), exports.column(key)))
            .collect();

        let mut export = |term: &mut Term| *term = exports.term(term);
        self.output
            .slots
            .iter_mut()
            .for_each(|slot| export(&mut slot.term));
        for branch in self
            .output
            .branches
            .iter_mut()
            .filter(|branch| !branch.is_outside_groups())
        {
            branch.change_terms(&mut export);
        }
        self.order
            .iter_mut()
            .map(|sort| &mut sort.by)
            .chain(&mut self.position)
            .for_each(export);
        self.order.extend(grouping.child_order);

        groups.needs_order = !groups.limit.keeps_all();
        let mut node = exports.into_node(Name::Static("groups"), |terms| {
            cx.quietly(|| groups.flat_select(cx, terms))
        });
        self.match_keys(cx, &mut node, keys);
        (self.grain, self.limit) = (Grain::Entity(node.id()), Limit::default());
        self.nodes.push(Node { many: true, ..node });
    }
}
