//! Grouping: what must be among the keys, and how prefetched rows are joined to groups.

use super::{Block, Branch, Context, Exports, Grain, Grouping, Load, Output};
use crate::model::Limit;
use crate::sql::{ColumnRef, List, Relation, Term};
use crate::{Aggregate, Function, Name, Operator, Result, bail};

impl Block {
    /// Groups the block by `keys`, or with none given by its selection, and checks that all it reads has one value.
    pub fn group(&mut self, keys: Option<Vec<Term>>, having: Vec<Term>) -> Result<()> {
        let mut read = vec![];
        let mut output = std::mem::take(&mut self.output);
        self.collect_grouped(&mut output, &mut read);
        self.output = output;
        let keys = keys.unwrap_or_else(|| {
            let mut selected = read.clone();
            selected.retain(|term| {
                !term.has_aggregate() && !term.has_window() && !matches!(term, Term::Bind(_))
            });
            selected
        });
        let mut grouping = Grouping {
            having,
            ..Grouping::default()
        };
        for key in keys {
            if key.has_aggregate() {
                bail!(
                    InvalidQuery,
                    "`group_by` holds an aggregate\nhelp: test it in `having` instead"
                );
            }
            if key.has_window() {
                bail!(
                    InvalidQuery,
                    "`group_by` holds a window function\n\
                     help: select it, and make that a subquery with `as_subselect_rs`"
                );
            }
            if !grouping.keys.contains(&key) {
                grouping.keys.push(key);
            }
        }
        read.extend(grouping.having.iter().cloned());
        read.extend(self.after_windows.iter().cloned());
        let order = self.order.iter().map(|sort| &sort.by);
        read.extend(order.filter(|term| term.has_window()).cloned());
        self.grouping = Some(grouping);
        for term in &read {
            self.admit_to_groups(term)?;
        }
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
                    if let Some(head) = self.node(*head) {
                        read.extend(head.link.iter().map(|(near, _)| near.clone()));
                    }
                }
                Load::Joined { output, .. } => {
                    output.presence = output.presence.take().map(presence_in_group);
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
        let fixed = self.fixed_by_result();
        for read in &bare {
            if !fixed.has(&Term::Column(read.clone())) {
                let column = read.column.label();
                bail!(
                    InvalidQuery,
                    "{column} has several values in a group\n\
                     help: add it to `group_by` or aggregate it"
                );
            }
        }

        let mut keys: Vec<Term> = bare.into_iter().map(Term::Column).collect();
        keys.retain(|key| !self.is_better_left_out(key));
        let Some(grouping) = &mut self.grouping else {
            return Ok(());
        };
        grouping.counts_rows |= term.has_aggregate() || term.has_raw();
        for key in keys {
            if !grouping.keys.contains(&key) {
                grouping.keys.push(key);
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
            Term::Apply(_, args) => {
                for arg in args {
                    self.collect_bare(arg, keys, bare);
                }
            }
            Term::In(args, list) => {
                for arg in args {
                    self.collect_bare(arg, keys, bare);
                }
                if let List::Select(select) = list {
                    self.collect_bare(&Term::Exists(select.clone()), keys, bare);
                }
            }
            _ => {
                term.any(&mut |inner| {
                    if let Term::Column(read) = inner
                        && self.node(read.table).is_some()
                    {
                        bare.push(read.clone());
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
                if let Some(grouping) = &mut self.grouping {
                    grouping.child_order.push(sort.clone());
                }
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
        let mut fixed = self.fixed_by_parent();
        fixed.add_terms(all.iter().filter(|key| key.ty().is_sortable()));
        grouping
            .keys
            .retain(|key| !self.is_better_left_out(key) || !fixed.has(key));
        self.grouping = Some(grouping);
    }

    /// The database knows the primary key of a table, but not that of a subquery.
    fn is_better_left_out(&self, key: &Term) -> bool {
        let is_subquery = |table| {
            self.node(table)
                .is_some_and(|node| !matches!(node.table.relation, Relation::Named { .. }))
        };
        !key.ty().is_sortable() && !key.mentions(is_subquery)
    }

    /// Where groups have prefetched rows, moves the grouping into a subquery and joins the block to
    /// that.
    pub(super) fn ungroup(&mut self, cx: &Context) {
        let has_prefetched_rows = self.output.branches.iter().any(Branch::is_outside_groups);
        if self.grouping.is_none() || !has_prefetched_rows {
            return;
        }
        self.complete_order();
        let mut groups = self.clone();
        groups.needs_order = !groups.limit.keeps_all();
        let Some(grouping) = self.grouping.take() else {
            return;
        };

        let mut exports = Exports::new(cx);
        let mut keys = exports.link(&self.partition);
        keys.extend(exports.link(&grouping.keys));
        self.read_groups_from(&mut exports);
        self.order.extend(grouping.child_order);

        let mut node = exports.into_node(Name::Static("groups"), |terms| {
            cx.quietly(|| groups.flat_select(cx, terms))
        });
        self.match_keys(cx, &mut node, keys);
        node.many = true;
        self.grain = Grain::Entity(node.id());
        self.after_windows.clear();
        self.limit = Limit::default();
        self.nodes.push(node);
    }

    /// Makes each term that belongs to a group read it from the subquery.
    fn read_groups_from(&mut self, exports: &mut Exports) {
        for slot in &mut self.output.slots {
            slot.term = exports.term(&slot.term);
        }
        for branch in &mut self.output.branches {
            if !branch.is_outside_groups() {
                branch.change_terms(&mut |term| *term = exports.term(term));
            }
        }
        for sort in &mut self.order {
            sort.by = exports.term(&sort.by);
        }
        self.position = exports.terms(&self.position);
    }
}

/// A term that is NULL where `presence` is NULL in all the rows of a group.
fn presence_in_group(presence: Term) -> Term {
    let found = Term::aggregate(Aggregate::Count, Some(presence));
    Term::Apply(
        Operator::Function(Function::NullIf),
        vec![found, Term::Number(0)],
    )
}
