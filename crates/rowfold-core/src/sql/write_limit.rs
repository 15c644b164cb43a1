//! Writes LIMIT and OFFSET so that the database can keep its plan.
//!
//! A database that plans by a limit's value plans again on each run if that value is bound. A
//! limit in the text has no such cost, but each text is a prepared statement of its own, and
//! clients often choose the size of a page. So only the few round sizes go into the text.

use super::{Select, Term, Writer};
use crate::backend::BoundLimit;
use crate::model::Limit;

/// No page lies deeper. A greater limit is only there to be a barrier.
const HIGHEST_CEILING: u64 = 1 << 40;

/// How a statement's limits are written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Limits {
    /// Each is bound. Keyset tokens are signed by this form.
    Bound,
    /// So that the plan is kept wherever it costs something to make.
    ForKeptPlan,
    /// The same in a union, whose plan is costly even where a part reads one table.
    ForKeptUnionPlan,
}

fn is_round(rows: u64) -> bool {
    rows <= 10 || rows == 25 || (rows <= 100 && rows.is_multiple_of(10))
}

impl Writer<'_> {
    pub(super) fn limit(&mut self, limit: Limit) {
        if limit.keeps_all() {
            return;
        }
        self.push(" LIMIT ");
        match limit.rows {
            Some(rows) => self.row_count(rows),
            None => self.push(self.dialect.backend().no_limit()),
        }
        if limit.offset > 0 {
            self.push(" OFFSET ");
            self.term(&Term::count(limit.offset));
        }
    }

    fn row_count(&mut self, rows: u64) {
        let bound_limit = self.dialect.capabilities().bound_limit;
        if self.limits == Limits::Bound || bound_limit == BoundLimit::CostsNothing {
            return self.term(&Term::count(rows));
        }
        if is_round(rows) {
            return self.number(rows);
        }
        if bound_limit == BoundLimit::IsReadUnlessComputed {
            self.push("+");
        }
        self.term(&Term::count(rows));
    }

    /// A limit for the text, within which the bound limit and offset pick their rows. It is a power
    /// of four, so one statement serves many pages.
    pub(super) fn ceiling(&self, select: &Select) -> Option<u64> {
        let rows = select.limit.rows?;
        let plan_is_costly = match self.limits {
            Limits::Bound => false,
            Limits::ForKeptPlan => select.tables.len() > 1,
            Limits::ForKeptUnionPlan => true,
        };
        let is_guessed = self.dialect.capabilities().bound_limit == BoundLimit::IsGuessed;
        let is_bound = select.limit.offset > 0 || !is_round(rows);
        let last_row = select.limit.offset.saturating_add(rows);
        if !(plan_is_costly && is_guessed && is_bound)
            || select.lock.is_some()
            || last_row > HIGHEST_CEILING
        {
            return None;
        }
        let mut ceiling = 64;
        while ceiling < last_row {
            ceiling *= 4;
        }
        Some(ceiling)
    }

    pub(super) fn select_under_ceiling(&mut self, select: &Select, ceiling: u64) {
        self.push("SELECT * FROM (");
        self.select_with_limit(select, |out| {
            out.push(" LIMIT ");
            out.number(ceiling);
        });
        self.push(") ");
        self.name("page");
        self.limit(select.limit);
    }
}
