//! Makes a limit count results rather than joined rows, and restart for each parent.

use std::sync::Arc;

use super::{Block, Context, Exports, Grouping, ResultKey};
use crate::model::Limit;
use crate::sql::Term;
use crate::{Comparison, Name, Sort};

impl Block {
    pub(super) fn apply_limit(&mut self, cx: &Context) {
        if self.limit.keeps_all() {
            return;
        }
        if self.limit.offset == 0 && self.has_one_result() {
            self.limit = Limit::default();
            return;
        }
        let is_multiplied = self.is_multiplied();
        let is_for_each_parent = !self.partition.is_empty();
        let fills_lists = is_multiplied && self.output.has_joined_list();
        // The databases lock no rows that were grouped or numbered, so a lock needs the joins whole.
        let locks_joined_rows = self.lock.is_some() && (is_multiplied || is_for_each_parent);
        if fills_lists || locks_joined_rows {
            cx.note(|| "the page is picked in a subquery, so that it counts parents".into());
            self.join_page(cx);
            return;
        }

        if is_multiplied {
            self.keep_first_rows(cx);
        }
        if !is_for_each_parent {
            return;
        }
        let is_picked = !is_multiplied && self.pick_top(cx);
        if !is_picked {
            self.rank(cx);
        }
    }

    /// Joins the block to a subquery of the keys that are within the limit.
    fn join_page(&mut self, cx: &Context) {
        let keys = self.partition_and_identity();
        let mut page = self.clone();
        self.limit = Limit::default();
        let lock = page.lock.take();
        let locked_table = page.current;

        let mut exports = Exports::new(cx);
        let link = exports.link(&keys);
        let mut node = exports.into_node(Name::Static("page"), |terms| {
            let mut select = cx.quietly(|| page.flat_select(cx, terms));
            // Locking while picking is what lets `skip_locked` fill a page.
            let reads_table = select.tables.iter().any(|table| table.id == locked_table);
            if reads_table && select.group_by.is_empty() {
                select.lock = lock.map(|lock| (lock, locked_table));
            }
            select
        });
        node.parent = Some(self.current);
        node.link = link;
        self.nodes.insert(self.place_of_page(), node);
    }

    /// Right after the trunk, a page restricts the parents before their children are joined.
    fn place_of_page(&self) -> usize {
        // The partition may be read from any table.
        if !self.partition.is_empty() {
            return self.nodes.len();
        }
        match self.position_of(self.current) {
            Some(current) => current + 1,
            None => 0,
        }
    }

    /// Keeps only the first row of each result.
    pub(super) fn keep_first_rows(&mut self, cx: &Context) {
        if let Some(keys) = self.keys_for_grouping_repeats() {
            self.grouping = Some(Grouping {
                keys,
                ..Grouping::default()
            });
            return;
        }
        let number = Term::RowNumber {
            partition: self.partition_and_identity(),
            order: self.order.clone(),
        };
        let limit = std::mem::take(&mut self.limit);
        let number = self.wrap_computing(cx, ResultKey::Exported, number);
        self.filter.push(number.equals(Term::Number(1)));
        self.limit = limit;
        self.nodes[0].repeats = false;
    }

    /// What to group by to fold repeated rows, if the block reads only columns that they share.
    fn keys_for_grouping_repeats(&mut self) -> Option<Vec<Term>> {
        let mut keys = self.identity();
        let mut read: Vec<Term> = self.order.iter().map(|sort| sort.by.clone()).collect();
        read.extend(self.position.iter().cloned());
        self.output.any_term(None, &mut |term| {
            read.push(term.clone());
            false
        });

        let fixed = self.fixed_by_result();
        for term in read {
            let is_column = matches!(term, Term::Column(_));
            if !is_column || !term.ty().is_sortable() || !fixed.has(&term) {
                return None;
            }
            if !keys.contains(&term) {
                keys.push(term);
            }
        }
        Some(keys)
    }

    /// Applies the limit to each parent's rows, by their numbers.
    pub(super) fn rank(&mut self, cx: &Context) {
        let Limit { offset, rows } = std::mem::take(&mut self.limit);
        let number = Term::RowNumber {
            partition: self.partition.clone(),
            order: std::mem::take(&mut self.order),
        };
        let number = self.wrap_computing(cx, ResultKey::Dropped, number);
        if offset > 0 {
            let skipped = Term::count(offset);
            self.filter
                .push(number.clone().compare(Comparison::Greater, skipped));
        }
        if let Some(rows) = rows {
            let last = Term::count(offset.saturating_add(rows));
            self.filter
                .push(number.clone().compare(Comparison::LessOrEqual, last));
        }

        let mut key = vec![];
        for term in self.partition.iter().chain([&number]) {
            if let Term::Column(read) = term {
                key.push(read.column.clone());
            }
        }
        self.nodes[0].keys = Arc::new([key]);
        self.order = vec![Sort::ascending(number)];
    }
}
