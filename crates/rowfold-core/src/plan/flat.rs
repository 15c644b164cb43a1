//! Statements with one row for each result: subqueries, counts and single columns.

use super::{Block, Context, Exports, Grain, Output, ResultKey};
use crate::model::Limit;
use crate::sql::{Select, Term};
use crate::{Aggregate, Name};

impl Block {
    /// Selects `terms` once for each result, within the limit and in order.
    pub fn flat_select(mut self, cx: &Context, terms: Vec<Term>) -> Select {
        self.flatten(cx, terms);
        let columns = self
            .output
            .slots
            .drain(..)
            .map(|slot| (slot.term, None))
            .collect();
        self.into_select(columns)
    }

    fn flatten(&mut self, cx: &Context, terms: Vec<Term>) {
        self.position.clear();
        self.output = Output::of(terms);
        // An aggregate over no groups is one row only while it is selected.
        if self.output.slots.is_empty()
            && self
                .grouping
                .as_ref()
                .is_some_and(|grouping| grouping.keys.is_empty())
        {
            self.output = Output::of([Term::aggregate(Aggregate::Count, None)]);
        }
        self.run_passes(cx);
        if self.is_multiplied() {
            self.keep_first_rows(cx);
        }
    }

    /// Says that the order of the results is of no interest, except to pick a limit's.
    pub fn unordered(mut self) -> Self {
        if !self.picks_rows_by_order() {
            self.order.clear();
        }
        self
    }

    /// Says that only the number of results is of interest.
    fn anonymous(mut self) -> Self {
        (self.needs_order, self.lock) = (false, None);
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
        let mut block = if argument.is_some() {
            self.unordered()
        } else {
            self.anonymous()
        };
        let has_argument = argument.is_some();
        block.flatten(cx, argument.into_iter().collect());
        let argument = block.output.slots.first().map(|slot| slot.term.clone());
        if !block.has_barrier() {
            block.order.clear();
            return block.into_select(vec![(Term::aggregate(function, argument), None)]);
        }
        let mut exports = Exports::new(cx);
        let argument = exports.term(&argument.unwrap_or(Term::Number(1)));
        let rows = exports.into_node(Name::Static("rows"), |terms| {
            block.into_select(vec![(terms[0].clone(), None)])
        });
        Self::new(rows).into_select(vec![(
            Term::aggregate(function, has_argument.then_some(argument)),
            None,
        )])
    }

    /// For one parent, whose key is `near`: whether this scope has a result, or an aggregate over its results.
    pub fn for_parent(
        mut self,
        cx: &Context,
        near: Vec<Term>,
        aggregate: Option<(Aggregate, Option<Term>)>,
    ) -> Term {
        let (function, argument) = aggregate.map_or((None, None), |(function, argument)| {
            (Some(function), argument)
        });
        (self.lock, self.output) = (None, Output::of(argument));
        let mut block = self.unordered();
        cx.quietly(|| block.run_passes(cx));
        if function.is_some() && block.is_multiplied() {
            block.keep_first_rows(cx);
        }
        // Raw SQL may name an alias, which only a subquery of its own is sure to keep.
        if block.has_barrier() || block.any_term(&mut Term::has_raw) {
            block.wrap(cx, ResultKey::Dropped);
        }
        let is_parent_first = block.nodes[0].parent_first;
        let equality = |(far, near): (Term, Term)| {
            if is_parent_first {
                near.equals(far)
            } else {
                far.equals(near)
            }
        };
        block
            .filter
            .splice(0..0, block.partition.drain(..).zip(near).map(equality));
        block.order.clear();
        let argument = block.output.slots.pop().map(|slot| slot.term);
        match function {
            None => Term::Exists(Box::new(block.into_select(vec![]))),
            Some(function) => Term::Scalar(Box::new(
                block.into_select(vec![(Term::aggregate(function, argument), None)]),
            )),
        }
    }

    /// The test that there is a result.
    pub fn exists(self, cx: &Context) -> Term {
        let mut block = self.anonymous();
        // Within EXISTS, MariaDB drops a GROUP BY although an offset depends on it.
        if block.limit.offset > 0 {
            block.limit.rows = Some(1);
            return Term::Scalar(Box::new(block.flat_select(cx, vec![])))
                .tested_for_null()
                .negated();
        }
        if block.grouping.is_some() {
            return Term::Exists(Box::new(block.flat_select(cx, vec![])));
        }
        (block.limit, block.grain, block.output) = (
            Limit::default(),
            Grain::Entity(block.current),
            Output::default(),
        );
        cx.quietly(|| block.run_passes(cx));
        Term::Exists(Box::new(block.into_select(vec![])))
    }
}
