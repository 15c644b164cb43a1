//! Resolves one further value of a query's results, as `get_column` reads it.

use super::Resolver;
use super::modes::NameRules;
use crate::model::{Expr, ExprKind};
use crate::plan::change_aggregated;
use crate::sql::Term;
use crate::{Operator, Result, bail};

const PLACE: &str = "`get_column`";

impl Resolver<'_> {
    /// The column of `get_column`. An aggregate or `distinct` makes groups of the results.
    pub fn column_of_results(&mut self, expr: &Expr) -> Result<Term> {
        let cx = self.around.cx;
        if let ExprKind::Apply(Operator::Distinct, args) = &expr.kind
            && let [column] = &args[..]
        {
            let term = self.column_of_results(column)?;
            return self.block.group_results_by(cx, term);
        }

        let mut term = self.term_of_results(expr)?;
        if self.block.grouping.is_some() || !term.has_aggregate() {
            return self.with_one_value(term);
        }
        let mut arguments = vec![];
        change_aggregated(&mut term, &mut |argument| arguments.push(argument.clone()));
        for argument in &arguments {
            self.check_single(argument, &self.block.fixed_by_result(), PLACE)?;
        }
        self.block.aggregate_results(cx, term)
    }

    /// A value that is read once for each result.
    pub(super) fn value_of_result(&mut self, expr: &Expr) -> Result<Term> {
        let term = self.term_of_results(expr)?;
        if self.block.grouping.is_none() && term.has_aggregate() {
            bail!(
                InvalidQuery,
                "an aggregate holds another\nhelp: give the outer one a column"
            );
        }
        self.with_one_value(term)
    }

    fn term_of_results(&mut self, expr: &Expr) -> Result<Term> {
        self.name_rules = NameRules::FOR_RESULTS;
        self.term(expr)
    }

    fn with_one_value(&mut self, mut term: Term) -> Result<Term> {
        if self.block.grouping.is_some() {
            self.block.admit_to_groups(&term)?;
            return Ok(term);
        }
        self.check_single(&term, &self.block.fixed_by_result(), PLACE)?;
        let lists = self.tables_of_lists();
        term.change_windows(&mut |window| super::windows::hide_from_raw(window, &lists));
        Ok(term)
    }
}
