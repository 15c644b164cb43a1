//! Statements with one row for each result: subqueries, counts and single columns.

use super::{Barrier, Block, Context, Exports, Grain, Output, Planned, ResultKey};
use crate::model::Limit;
use crate::sql::{Select, Term};
use crate::{Aggregate, Name};

impl Block {
    /// Selects `terms` once for each result, within the limit and in order.
    pub fn flat_select(self, cx: &Context, terms: Vec<Term>) -> Select {
        let mut block = self.flatten(cx, terms);
        let slots = std::mem::take(&mut block.output.slots);
        block.into_select_of(slots.into_iter().map(|slot| slot.term))
    }

    /// Plans the block to read `terms`, and nothing else, in one row for each result.
    fn flatten(mut self, cx: &Context, mut terms: Vec<Term>) -> Self {
        // An aggregate over no groups is one row only while it is selected.
        let is_one_group = matches!(&self.grouping, Some(grouping) if grouping.keys.is_empty());
        if terms.is_empty() && is_one_group {
            terms.push(Term::aggregate(Aggregate::Count, None));
        }
        self.position.clear();
        self.output = Output::of(terms);
        self.run_passes(cx).without_repeats(cx)
    }

    /// Says that the order of the results is of no interest, except to pick them.
    pub fn unordered(mut self) -> Self {
        if !self.picks_rows_by_order() {
            self.order.clear();
        }
        self
    }

    /// Says that only the number of results is of interest.
    fn anonymous(mut self) -> Self {
        self.needs_order = false;
        self.lock = None;
        self.order.clear();
        self
    }

    /// Selects an aggregate over the results: of `argument`, or with none their number.
    pub fn aggregate_select(
        mut self,
        cx: &Context,
        function: Aggregate,
        argument: Option<Term>,
    ) -> Select {
        self.lock = None;
        let has_argument = argument.is_some();
        let mut block = match argument {
            Some(argument) => self.unordered().flatten(cx, vec![argument]),
            None => self.anonymous().flatten(cx, vec![]),
        };
        let selected = block.output.slots.first().map(|slot| slot.term.clone());
        if !block.has_barrier() {
            block.order.clear();
            return block.into_select_of([Term::aggregate(function, selected)]);
        }

        let mut exports = Exports::new(cx);
        let exported = exports.term(&selected.unwrap_or(Term::Number(1)));
        let rows = exports.into_node(Name::Static("rows"), |terms| block.into_select_of(terms));
        let aggregate = Term::aggregate(function, has_argument.then_some(exported));
        Self::new(rows).into_select_of([aggregate])
    }

    /// For one parent, whose key is `near`: whether this scope has a result, or an aggregate over
    /// its results.
    pub fn for_parent(
        mut self,
        cx: &Context,
        near: Vec<Term>,
        aggregate: Option<(Aggregate, Option<Term>)>,
    ) -> Term {
        self.lock = None;
        let Some((function, argument)) = aggregate else {
            self.output = Output::default();
            let planned = cx.quietly(|| self.unordered().run_passes(cx));
            let block = planned.into_block().tied_to_parent(cx, near);
            return Term::Exists(Box::new(block.into_select(vec![])));
        };

        self.output = Output::of(argument);
        let planned = cx.quietly(|| self.unordered().run_passes(cx));
        let mut block = planned.without_repeats(cx).tied_to_parent(cx, near);
        let argument = block.output.slots.pop().map(|slot| slot.term);
        let select = block.into_select_of([Term::aggregate(function, argument)]);
        Term::Scalar(Box::new(select))
    }

    /// Keeps only the results of the parent whose key is `near`, in no order.
    fn tied_to_parent(mut self, cx: &Context, near: Vec<Term>) -> Self {
        // Raw SQL may name an alias, which only a subquery of its own is sure to keep.
        if self.has_barrier() || self.any_term(&mut Term::has_raw) {
            self.wrap(cx, ResultKey::Dropped);
        }
        let mut filter = vec![];
        for (far, near) in std::mem::take(&mut self.partition).into_iter().zip(near) {
            filter.push(self.nodes[0].equality(near, far));
        }
        filter.append(&mut self.filter);
        self.filter = filter;
        self.order.clear();
        self
    }

    /// The test that there is a result.
    pub fn exists(self, cx: &Context) -> Term {
        let mut block = self.anonymous();
        // Within EXISTS, MariaDB drops a GROUP BY although an offset depends on it.
        if block.limit.offset > 0 {
            block.limit.rows = Some(1);
            let first = Term::Scalar(Box::new(block.flat_select(cx, vec![])));
            return first.tested_for_null().negated();
        }
        if block.has(Barrier::Groups) || !block.after_windows.is_empty() {
            return Term::Exists(Box::new(block.flat_select(cx, vec![])));
        }
        block.limit = Limit::default();
        block.grain = Grain::Entity(block.current);
        block.output = Output::default();
        let planned = cx.quietly(|| block.run_passes(cx));
        Term::Exists(Box::new(planned.into_block().into_select(vec![])))
    }
}

impl Planned {
    /// The block with one row for each result.
    fn without_repeats(self, cx: &Context) -> Block {
        let mut block = self.into_block();
        if block.is_multiplied() {
            block.keep_first_rows(cx);
        }
        block
    }
}
