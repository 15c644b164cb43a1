//! Resolves expressions, subqueries included.

use super::raw::raw_pieces;
use super::values::{bound_beside, describe, fitted, free, in_list};
use super::{Resolver, ScopeOf, Surroundings};
use crate::model::{ColumnPath, Expr, ExprKind, Query};
use crate::plan::Node;
use crate::sql::{List, Raw, Term};
use crate::{Aggregate, ColumnType, Name, Operator, Result, Value, bail};

/// How many of a subquery's values its place takes.
#[derive(Clone, Copy, PartialEq, Eq)]
enum ValuesTaken {
    First,
    All,
}

impl Resolver<'_> {
    pub fn condition(&mut self, expr: &Expr) -> Result<Term> {
        let term = self.term(expr)?;
        let ty = term.ty();
        if !matches!(ty, ColumnType::Boolean | ColumnType::Any) {
            bail!(
                InvalidQuery,
                "expected a condition, found {} of type {ty}\nhelp: compare it with something",
                describe(&term)
            );
        }
        Ok(term)
    }

    pub fn term(&mut self, expr: &Expr) -> Result<Term> {
        match &expr.kind {
            ExprKind::Column(path) => self.column(path),
            ExprKind::Value(value) => free(value),
            ExprKind::Apply(op, args) => self.apply_operator(*op, args),
            ExprKind::InList(tested, values) => in_list(self.term(tested)?, values),
            ExprKind::InRows(names, values) => self.in_rows(names, values),
            ExprKind::InQuery(tested, subquery) => self.in_query(tested, subquery),
            ExprKind::Related {
                relationship,
                scope,
                aggregate,
            } => self.related(relationship, scope, aggregate.as_ref()),
            ExprKind::Refers(relationship, row) => self.refers(relationship, row),
            ExprKind::Raw(sql, args, ty) => self.raw(sql, args, ty),
            ExprKind::Call(function, args) => self.own_function(function, args),
            ExprKind::Outer(inner) => self.outer(inner),
            ExprKind::Fault(error) => Err(error.clone()),
            ExprKind::Subquery(..) | ExprKind::Count(_) | ExprKind::Exists(_) => {
                plan_subquery(self.within(), expr, ValuesTaken::First)
            }
        }
    }

    pub(super) fn terms(&mut self, exprs: &[Expr]) -> Result<Vec<Term>> {
        let mut terms = Vec::with_capacity(exprs.len());
        for expr in exprs {
            terms.push(self.term(expr)?);
        }
        Ok(terms)
    }

    /// `values` holds one row after another, each with a value for each name.
    fn in_rows(&self, names: &[Name], values: &[Value]) -> Result<Term> {
        let mut columns = Vec::with_capacity(names.len());
        for name in names {
            columns.push(self.named_column(name)?);
        }
        let mut rows = Vec::with_capacity(values.len());
        for (column, value) in columns.iter().cycle().zip(values) {
            rows.push(fitted(column, value)?);
        }
        if rows.is_empty() {
            return Ok(Term::FALSE);
        }
        Ok(Term::In(columns, List::Values(rows.into())))
    }

    fn in_query(&mut self, tested: &Expr, values: &Expr) -> Result<Term> {
        let tested = self.term(tested)?;
        let values = subquery(self.within(), values)?;
        self.let_meet(&tested, &values)?;
        let Term::Scalar(select) = values else {
            bail!(InvalidQuery, "IN takes the subquery of `get_column`");
        };
        Ok(Term::In(vec![tested], List::Select(select)))
    }

    /// Whether a relationship has a row in `scope`, or an aggregate of those rows.
    fn related(
        &mut self,
        path: &ColumnPath,
        scope: &Query,
        aggregate: Option<&(Aggregate, Option<Box<Expr>>)>,
    ) -> Result<Term> {
        let (at, name) = self.owner(path)?;
        let owner = &self.tables[at].source;
        let relationship = owner.relationship(name)?;
        let near = self.near_terms(at, relationship.first_hop())?;
        let mut around = self.within();
        around.scope_of = Some(ScopeOf {
            owner,
            relationship,
        });
        let mut related = Resolver::resolve(around, scope, None)?;

        let mut argument = None;
        if let Some((function, Some(expr))) = aggregate {
            argument = Some(related.aggregated(*function, expr)?);
        }
        // Raw SQL knows the table by the alias that it has now.
        let has_raw = argument.as_ref().is_some_and(Term::has_raw)
            || related.block.any_term(&mut Term::has_raw);
        if !has_raw {
            related.show_as(&relationship.name);
        }
        let aggregate = aggregate.map(|(function, _)| (*function, argument));
        Ok(related.block.for_parent(self.around.cx, near, aggregate))
    }

    /// Whether a relationship leads to `row`.
    fn refers(&mut self, path: &ColumnPath, row: &[(Name, Value)]) -> Result<Term> {
        let (at, name) = self.owner(path)?;
        let table = &self.tables[at];
        let value_in_row = |far: &str| {
            let (_, value) = row.iter().find(|(name, _)| **name == *far)?;
            Some(value)
        };
        let key = table.source.relationship(name)?.near_values(value_in_row)?;

        let mut tests = vec![];
        for (column, value) in key {
            let term = table.read(&column)?;
            if value.is_null() {
                // A NULL key refers to nothing.
                tests.push(Term::FALSE);
            } else {
                let value = bound_beside(&term, &value)?;
                tests.push(term.equals(value));
            }
        }
        Ok(Term::Apply(Operator::And, tests))
    }

    /// The argument of an aggregate over this query's results.
    fn aggregated(&mut self, function: Aggregate, argument: &Expr) -> Result<Term> {
        let argument = self.value_of_result(argument)?;
        self.check_aggregated(function, &argument)?;
        Ok(argument)
    }

    fn outer(&self, expr: &Expr) -> Result<Term> {
        let Some(outer) = self.around.outer else {
            bail!(
                InvalidQuery,
                "`outer` stands outside any subquery\nhelp: use the column itself"
            );
        };
        if let Some(name) = expr.as_column() {
            return outer.named_column(name);
        }
        if let ExprKind::Outer(further) = &expr.kind {
            return outer.outer(further);
        }
        bail!(
            InvalidQuery,
            "`outer` takes a column of the enclosing resultset, or of an alias in it"
        )
    }

    fn raw(&mut self, sql: &str, args: &[Expr], ty: &ColumnType) -> Result<Term> {
        let pieces = raw_pieces(sql, args.len())?;
        let args = self.terms(args)?;
        Ok(Term::Raw(Box::new(Raw {
            pieces,
            args,
            ty: ty.clone(),
            visible: self.block.nodes.iter().map(Node::id).collect(),
        })))
    }
}

/// Resolves and plans a count, an existence test, or all values of a column.
pub(crate) fn subquery(around: Surroundings<'_>, expr: &Expr) -> Result<Term> {
    plan_subquery(around, expr, ValuesTaken::All)
}

fn plan_subquery(around: Surroundings<'_>, expr: &Expr, taken: ValuesTaken) -> Result<Term> {
    let cx = around.cx;
    let select = match &expr.kind {
        ExprKind::Exists(query) => {
            let inner = Resolver::resolve(around, query, None)?;
            return Ok(inner.block.exists(cx));
        }
        ExprKind::Count(query) => {
            let inner = Resolver::resolve(around, query, None)?;
            inner.block.aggregate_select(cx, Aggregate::Count, None)
        }
        ExprKind::Subquery(query, value, Some(function)) => {
            let mut inner = Resolver::resolve(around, query, None)?;
            let argument = inner.column_of_results(value)?;
            inner.check_aggregated(*function, &argument)?;
            inner.block.aggregate_select(cx, *function, Some(argument))
        }
        ExprKind::Subquery(query, value, None) => {
            let mut inner = Resolver::resolve(around, query, None)?;
            let value = inner.column_of_results(value)?;
            // SQLite takes the first of several rows where the servers fail, so all are made to.
            if taken == ValuesTaken::First && !inner.block.has_one_result() {
                inner.block.limit.rows = Some(1);
            }
            inner.block.unordered().flat_select(cx, vec![value])
        }
        ExprKind::Fault(error) => return Err(error.clone()),
        ExprKind::Column(_)
        | ExprKind::Value(_)
        | ExprKind::Apply(..)
        | ExprKind::InList(..)
        | ExprKind::InRows(..)
        | ExprKind::InQuery(..)
        | ExprKind::Related { .. }
        | ExprKind::Refers(..)
        | ExprKind::Outer(_)
        | ExprKind::Call(..)
        | ExprKind::Raw(..) => bail!(
            InvalidQuery,
            "expected a subquery\nhelp: make one with `get_column` and `as_query`"
        ),
    };
    Ok(Term::Scalar(Box::new(select)))
}
