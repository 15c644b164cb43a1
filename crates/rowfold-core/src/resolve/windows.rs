//! Checks window functions, which see the query's results and nothing that is nested in them.

use super::Resolver;
use super::operators::without_enum;
use crate::model::Expr;
use crate::plan::{Barrier, Load, Node, Output};
use crate::sql::{Over, TableId, Term};
use crate::{Frame, Result, WindowCall, WindowFunction, bail};

impl Resolver<'_> {
    pub(super) fn window(&mut self, call: WindowCall, operands: &[Expr]) -> Result<Term> {
        let name = call.function.name();
        let operands = self.terms(operands)?;
        if operands.iter().any(Term::has_window) {
            bail!(
                InvalidQuery,
                "`{name}` holds another window function\n\
                 help: select that one, and make that a subquery with `as_subselect_rs`"
            );
        }
        let mut over = Over::of(call, &operands);
        for sort in &over.order {
            self.check_ordered(&sort.by)?;
        }
        // A value is the same in all rows.
        over.partition.retain(|key| !matches!(key, Term::Bind(_)));
        over.order.retain(|sort| !matches!(sort.by, Term::Bind(_)));

        match (call.function, &over.argument) {
            (WindowFunction::Aggregate(function), Some(argument)) => {
                self.check_aggregated(function, argument)?
            }
            (WindowFunction::Rank | WindowFunction::DenseRank, _) if over.order.is_empty() => {
                bail!(
                    InvalidQuery,
                    "`{name}` needs an order\nhelp: give its window one"
                );
            }
            (WindowFunction::Ntile(0), _) => {
                bail!(
                    InvalidValue,
                    "`ntile` is given 0 parts\nhelp: give 1 or more"
                )
            }
            (WindowFunction::FirstValue | WindowFunction::LastValue, _) => {
                // By SQL's default, the last value would be the row's own.
                over.call.frame.get_or_insert(Frame::ALL);
            }
            _ => {}
        }
        if let Some(Frame {
            first: Some(first),
            last: Some(last),
        }) = call.frame
            && first > last
        {
            bail!(
                InvalidValue,
                "the rows of `{name}` start at {first} and end at {last}\nhelp: swap them"
            );
        }
        if !matches!(call.function, WindowFunction::Aggregate(_)) {
            over.argument = over
                .argument
                .map(|argument| without_enum(argument.readable()));
        }
        Ok(over.into_term())
    }

    /// Call it once it is known what one result is.
    pub(super) fn check_windows(&mut self) -> Result<()> {
        if !self.block.has(Barrier::Windows) {
            return Ok(());
        }
        self.check_joined_windows(&self.block.output)?;
        let is_star = |term: &Term| term.as_column().is_some_and(|read| read.column.is_star());
        if !self.block.after_windows.is_empty()
            && self.block.output.any_term(None, &mut |term| is_star(term))
        {
            bail!(
                InvalidQuery,
                "the columns of {} are not known\nhelp: name them with `select`",
                self.source().name()
            );
        }
        if self.block.grouping.is_some() {
            return Ok(());
        }

        let lists = self.tables_of_lists();
        let mut windows = vec![];
        self.block.change_windows(&mut |window| {
            hide_from_raw(window, &lists);
            windows.push(window.clone());
        });
        let fixed = self.block.fixed_by_result();
        for window in &windows {
            self.check_single(window, &fixed, "a window function")?;
        }
        Ok(())
    }

    fn check_joined_windows(&self, output: &Output) -> Result<()> {
        for branch in &output.branches {
            let Load::Joined { head, output, .. } = &branch.load else {
                continue;
            };
            if *head == self.block.current {
                self.check_joined_windows(output)?;
            } else if output.any_term(None, &mut Term::has_window) {
                bail!(
                    InvalidQuery,
                    "{} is joined, so a window function in it has no rows of its own\n\
                     help: load it by `with`",
                    branch.name
                );
            }
        }
        Ok(())
    }

    /// The tables that have several rows for one result.
    pub(super) fn tables_of_lists(&self) -> Vec<TableId> {
        let fixed = self.block.fixed_by_result();
        let tables = self.block.nodes.iter().map(Node::id);
        tables.filter(|table| !fixed.has_table(*table)).collect()
    }
}

/// Says that a raw window function cannot name these tables, so that they need not stay joined.
pub(super) fn hide_from_raw(window: &mut Term, tables: &[TableId]) {
    window.change_parts(&mut |part| {
        if let Term::Raw(raw) = part {
            raw.visible.retain(|table| !tables.contains(table));
        }
    });
}
