//! Resolves a query's conditions, and puts each where it is tested: before or after window functions.

use super::Resolver;
use super::modes::BareNames;
use crate::model::{Expr, ExprKind, Query};
use crate::plan::Barrier;
use crate::sql::Term;
use crate::{ErrorKind, Operator, Result, bail};

/// The conditions whose place depends on the selection.
#[derive(Default)]
pub(super) struct LaterConditions<'q> {
    /// Those that name something which is no column, and may be a label.
    unresolved: Vec<&'q Expr>,
    picks: Vec<Term>,
}

impl Resolver<'_> {
    pub(super) fn apply_filter<'q>(
        &mut self,
        query: &Query,
        searches: [&'q [Expr]; 2],
    ) -> Result<LaterConditions<'q>> {
        let may_have_labels = query.selection.is_some() || !query.also_selected.is_empty();
        let mut later = LaterConditions::default();
        for expr in searches.into_iter().flatten() {
            let is_pick = matches!(expr.kind, ExprKind::Apply(Operator::Picks, _));
            match self.condition(expr) {
                Ok(condition) if is_pick => condition.split_into(&mut later.picks),
                Ok(condition) => self.add_condition(condition)?,
                Err(error) if error.kind() == ErrorKind::UnknownName && may_have_labels => {
                    later.unresolved.push(expr)
                }
                Err(error) => return Err(error),
            }
        }
        Ok(later)
    }

    /// Call it once all else that may hold a window function is resolved.
    pub(super) fn finish_filter(&mut self, later: LaterConditions<'_>) -> Result<()> {
        let rules_outside = self.name_rules;
        self.name_rules.bare_names = BareNames::ColumnsFirst;
        for expr in later.unresolved {
            let condition = self.condition(expr)?;
            self.add_condition(condition)?;
        }
        self.name_rules = rules_outside;

        if !later.picks.is_empty() && self.block.has(Barrier::Windows) {
            self.block.after_windows.extend(later.picks);
        } else {
            self.block.filter.extend(later.picks);
        }
        Ok(())
    }

    fn add_condition(&mut self, condition: Term) -> Result<()> {
        let parts = self.without_windows(condition);
        if parts.iter().any(Term::has_aggregate) {
            bail!(
                InvalidQuery,
                "a search holds an aggregate\nhelp: test it in `having` instead"
            );
        }
        self.block.filter.extend(parts);
        Ok(())
    }

    /// Gives the block the parts of a condition that test window functions, and returns the others.
    pub(super) fn without_windows(&mut self, condition: Term) -> Vec<Term> {
        let mut parts = vec![];
        condition.split_into(&mut parts);
        self.block
            .after_windows
            .extend(parts.extract_if(.., |part| part.has_window()));
        parts
    }
}
