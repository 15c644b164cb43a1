//! Makes a limit count results rather than joined rows, and restart for each parent.

use std::sync::Arc;

use super::{Block, Context, Exports, Grouping, Node};
use crate::model::Limit;
use crate::sql::Term;
use crate::{Comparison, Name, Sort};

impl Block {
    pub fn apply_limit(&mut self, cx: &Context) {
        if self.limit.keeps_all() {
            return;
        }
        if self.limit.offset == 0 && self.has_one_result() {
            self.limit = Limit::default();
            return;
        }
        let (is_multiplied, is_partitioned) = (self.is_multiplied(), !self.partition.is_empty());
        // The databases lock no rows that were grouped or numbered, so a lock needs the joins left as they are.
        if (is_multiplied && self.output.has_joined_list())
            || (self.lock.is_some() && (is_multiplied || is_partitioned))
        {
            cx.note(|| "the window is picked in a subquery, so that it counts parents".into());
            return self.join_page(cx);
        }
        if is_multiplied {
            self.keep_first_rows(cx);
        }
        if is_partitioned && (is_multiplied || !self.pick_top(cx)) {
            self.rank(cx);
        }
    }

    /// Joins the block to a subquery of the keys that the limit holds.
    fn join_page(&mut self, cx: &Context) {
        let keys = [self.partition.clone(), self.identity()].concat();
        let mut page = self.clone();
        self.limit = Limit::default();
        let mut exports = Exports::new(cx);
        let link = keys
            .iter()
            .map(|key| (key.clone(), exports.column(key)))
            .collect();
        let lock = page.lock.take().map(|lock| (lock, page.current));
        let node = exports.into_node(Name::Static("page"), |terms| {
            let mut select = cx.quietly(|| page.flat_select(cx, terms));
            // Locking while picking is what lets `skip_locked` fill a page.
            let is_plain = select.group_by.is_empty();
            select.lock = lock.filter(|(_, locked)| {
                is_plain && select.tables.iter().any(|table| table.id == *locked)
            });
            select
        });
        // Right after the trunk, it restricts the parents before their children are joined.
        let at = self.position_of(self.current).map_or(0, |at| at + 1).max(
            if self.partition.is_empty() {
                0
            } else {
                self.nodes.len()
            },
        );
        self.nodes.insert(
            at,
            Node {
                parent: Some(self.current),
                link,
                ..node
            },
        );
    }

    /// Keeps only the first row of each result.
    pub fn keep_first_rows(&mut self, cx: &Context) {
        let mut keys = self.identity();
        let known = self.fixed_by_result();
        let mut admit = |term: &Term| {
            let is_plain = matches!(term, Term::Column(column) if column.column.ty.is_sortable())
                && known.has(term);
            if is_plain && !keys.contains(term) {
                keys.push(term.clone());
            }
            is_plain
        };
        let read = self.order.iter().map(|sort| &sort.by).chain(&self.position);
        if read.into_iter().all(&mut admit) && !self.output.any_term(None, &mut |term| !admit(term))
        {
            self.grouping = Some(Grouping {
                keys,
                ..Grouping::default()
            });
            return;
        }
        let partition = [self.partition.clone(), self.identity()].concat();
        let number = Term::RowNumber {
            partition,
            order: self.order.clone(),
        };
        let limit = std::mem::take(&mut self.limit);
        let number = self.wrap(cx, Some(number), true);
        self.filter
            .extend(number.map(|number| number.equals(Term::Number(1))));
        (self.limit, self.nodes[0].repeats) = (limit, false);
    }

    /// Applies the limit to each parent's rows, by their numbers.
    pub(super) fn rank(&mut self, cx: &Context) {
        let Limit { offset, rows } = std::mem::take(&mut self.limit);
        let number = Term::RowNumber {
            partition: self.partition.clone(),
            order: std::mem::take(&mut self.order),
        };
        let Some(number) = self.wrap(cx, Some(number), false) else {
            return;
        };
        if offset > 0 {
            self.filter.push(
                number
                    .clone()
                    .compare(Comparison::Greater, Term::count(offset)),
            );
        }
        if let Some(rows) = rows {
            self.filter.push(number.clone().compare(
                Comparison::LessOrEqual,
                Term::count(offset.saturating_add(rows)),
            ));
        }
        let key = self
            .partition
            .iter()
            .chain([&number])
            .filter_map(|term| match term {
                Term::Column(column) => Some(column.column.clone()),
                _ => None,
            });
        self.nodes[0].keys = Arc::new([key.collect()]);
        self.order = vec![Sort::new(number, false)];
    }
}
