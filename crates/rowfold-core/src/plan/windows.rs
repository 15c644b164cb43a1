//! Makes window functions see each of the block's results once, and start anew for each parent.

use super::{Barrier, Block, Context, Exports, Grouping, Output, ResultKey};
use crate::model::Limit;
use crate::sql::{Over, Select, Term};
use crate::{Name, Operator};

impl Block {
    pub(super) fn compute_windows(&mut self, cx: &Context) {
        if !self.has(Barrier::Windows) {
            return;
        }
        // The databases lock no rows that a window function has seen.
        if self.is_multiplied() || self.lock.is_some() {
            cx.note(|| {
                "the window functions are computed in a subquery, which has each result once".into()
            });
            return self.join_windows(cx);
        }

        let rows = self.clone();
        self.change_windows(&mut |window| rows.complete_window(window));
        let is_limited_for_each_parent = !self.partition.is_empty() && !self.limit.keeps_all();
        if self.after_windows.is_empty() && !is_limited_for_each_parent {
            return;
        }
        self.complete_order();
        let limit = std::mem::take(&mut self.limit);
        let key = if self.has_open_table() {
            ResultKey::Dropped
        } else {
            ResultKey::Exported
        };
        self.wrap(cx, key);
        self.limit = limit;
    }

    /// Changes each window function that the block computes.
    pub fn change_windows(&mut self, change: &mut dyn FnMut(&mut Term)) {
        self.output
            .change_terms(&mut |term| term.change_windows(change));
        let order = self.order.iter_mut().map(|sort| &mut sort.by);
        for term in order
            .chain(&mut self.after_windows)
            .chain(&mut self.position)
        {
            term.change_windows(change);
        }
    }

    /// Adds the parent's key to a window's partition, and to its order what breaks ties.
    fn complete_window(&self, window: &mut Term) {
        match window {
            Term::Apply(Operator::Window(call), operands) => {
                let mut over = Over::of(*call, operands);
                over.partition.retain(|key| !self.partition.contains(key));
                over.partition.splice(0..0, self.partition.iter().cloned());
                if call.tells_ties_apart() {
                    over.order.extend(self.order_of_ties(&over.order));
                }
                *window = over.into_term();
            }
            Term::Raw(raw) => {
                for key in &self.partition {
                    raw.partition_windows(key);
                }
            }
            _ => {}
        }
    }

    /// Joins the block to a subquery that has the key of each result, and its window functions.
    fn join_windows(&mut self, cx: &Context) {
        let identity = self.partition_and_identity();
        let results = self.clone();

        let mut exports = Exports::new(cx);
        let link = exports.link(&identity);
        self.change_windows(&mut |window| *window = exports.term(window));
        self.filter.append(&mut self.after_windows);

        let mut node = exports.into_node(Name::Static("windows"), |terms| {
            cx.quietly(|| results.select_over_results(cx, terms))
        });
        self.match_keys(cx, &mut node, link);
        node.parent = Some(self.current);
        self.nodes.push(node);
    }

    fn select_over_results(mut self, cx: &Context, terms: Vec<Term>) -> Select {
        self.order.clear();
        self.after_windows.clear();
        self.position.clear();
        self.limit = Limit::default();
        self.lock = None;
        self.output = Output::of(terms.clone());
        self.detach(cx);
        if self.is_multiplied() {
            self.group_repeats(&terms);
        }
        self.flat_select(cx, terms)
    }

    /// Folds repeated rows by grouping, which comes before window functions and keeps the aliases
    /// that raw SQL may name.
    fn group_repeats(&mut self, terms: &[Term]) {
        let mut keys = self.identity();
        let has_raw = terms.iter().any(Term::has_raw);
        let fixed = self.fixed_by_result();
        for node in &self.nodes {
            for column in node.terms(node.columns.iter()) {
                let is_read = has_raw
                    || terms
                        .iter()
                        .any(|term| term.any(&mut |part| *part == column));
                if is_read && fixed.has(&column) && !keys.contains(&column) {
                    keys.push(column);
                }
            }
        }
        self.grouping = Some(Grouping {
            keys,
            ..Grouping::default()
        });
    }
}
