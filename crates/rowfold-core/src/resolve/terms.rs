//! Resolves expressions, subqueries included.

use std::sync::Arc;

use super::{Resolver, Surroundings};
use crate::model::{ColumnPath, Expr, ExprKind, Query, SharedColumn};
use crate::sql::{Bind, List, Raw, Term};
use crate::value::text;
use crate::{Aggregate, ColumnType, Name, Operator, Result, Value, bail, error, quoted};

impl Resolver<'_> {
    pub fn condition(&mut self, expr: &Expr) -> Result<Term> {
        let term = self.term(expr)?;
        match term.ty() {
            ColumnType::Boolean | ColumnType::Any => Ok(term),
            ty => bail!(
                InvalidQuery,
                "{} is of type {ty}, which is no condition; compare it with something",
                describe(&term)
            ),
        }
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
            ExprKind::Outer(inner) => self.outer(inner),
            ExprKind::Fault(error) => Err(error.clone()),
            ExprKind::Subquery(..) | ExprKind::Count(_) | ExprKind::Exists(_) => {
                subquery(self.within(), expr, true)
            }
        }
    }

    fn in_rows(&self, names: &[Name], values: &[Value]) -> Result<Term> {
        let terms = names
            .iter()
            .map(|name| self.named_column(name))
            .collect::<Result<Vec<_>>>()?;
        let values = terms
            .iter()
            .cycle()
            .zip(values)
            .map(|(term, value)| fitted(term, value))
            .collect::<Result<Arc<_>>>()?;
        Ok(if values.is_empty() {
            Term::FALSE
        } else {
            Term::In(terms, List::Values(values))
        })
    }

    fn in_query(&mut self, tested: &Expr, values: &Expr) -> Result<Term> {
        let tested = self.term(tested)?;
        let values = subquery(self.within(), values, false)?;
        self.let_meet(&tested, &values)?;
        match values {
            Term::Scalar(select) => Ok(Term::In(vec![tested], List::Select(select))),
            _ => bail!(InvalidQuery, "IN takes the subquery of `get_column`"),
        }
    }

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
        let around = Surroundings {
            scope_of: Some((owner, relationship)),
            ..self.within()
        };
        let mut related = Resolver::resolve(around, scope, None)?;
        let aggregate = match aggregate {
            None => None,
            Some((function, None)) => Some((*function, None)),
            Some((function, Some(argument))) => {
                Some((*function, Some(related.aggregated(*function, argument)?)))
            }
        };
        let has_raw = aggregate
            .iter()
            .flat_map(|(_, argument)| argument)
            .any(Term::has_raw);
        if !has_raw && !related.block.any_term(&mut Term::has_raw) {
            related.show_as(&relationship.name);
        }
        Ok(related.block.for_parent(self.around.cx, near, aggregate))
    }

    fn refers(&mut self, path: &ColumnPath, row: &[(Name, Value)]) -> Result<Term> {
        let (at, name) = self.owner(path)?;
        let table = &self.tables[at];
        let test = |(column, value): (SharedColumn, Value)| {
            let term = table.read(&column)?;
            // A NULL key refers to nothing.
            let bind = (!value.is_null())
                .then(|| fitted(&term, &value))
                .transpose()?
                .map(|value| term.bind(value));
            Ok(bind.map_or(Term::FALSE, |bind| term.equals(Term::Bind(bind))))
        };
        let key = table
            .source
            .relationship(name)?
            .near_values(|far| row.iter().find(|(name, _)| **name == *far).map(|v| &v.1))?;
        Ok(Term::Apply(
            Operator::And,
            key.into_iter().map(test).collect::<Result<_>>()?,
        ))
    }

    fn aggregated(&mut self, function: Aggregate, argument: &Expr) -> Result<Term> {
        let argument = self.value_of_result(argument)?;
        self.check_aggregated(function, &argument)?;
        Ok(argument)
    }

    fn outer(&self, expr: &Expr) -> Result<Term> {
        let misplaced = || {
            error!(
                InvalidQuery,
                "`outer` stands outside any subquery; use the column itself"
            )
        };
        let outer = self.around.outer.ok_or_else(misplaced)?;
        match &expr.kind {
            ExprKind::Column(path) if path.steps.is_empty() => outer.named_column(&path.name),
            ExprKind::Outer(further) => outer.outer(further),
            _ => bail!(
                InvalidQuery,
                "`outer` takes a column of the enclosing resultset, or of an alias in it"
            ),
        }
    }

    fn raw(&mut self, sql: &str, args: &[Expr], ty: &ColumnType) -> Result<Term> {
        let pieces = raw_pieces(sql, args.len())?;
        let args = args
            .iter()
            .map(|arg| self.term(arg))
            .collect::<Result<_>>()?;
        let visible = self.block.nodes.iter().map(|node| node.id()).collect();
        Ok(Term::Raw(Box::new(Raw {
            pieces,
            args,
            ty: ty.clone(),
            visible,
        })))
    }
}

/// Resolves and plans a count, an existence test, or the values of a column.
pub(crate) fn subquery(around: Surroundings<'_>, expr: &Expr, is_one_value: bool) -> Result<Term> {
    let cx = around.cx;
    let resolve = |query: &Arc<Query>| Resolver::resolve(around, query, None);
    let select = match &expr.kind {
        ExprKind::Exists(query) => return Ok(resolve(query)?.block.exists(cx)),
        ExprKind::Count(query) => {
            resolve(query)?
                .block
                .aggregate_select(cx, Aggregate::Count, None)
        }
        ExprKind::Subquery(query, value, Some(function)) => {
            let mut inner = resolve(query)?;
            let argument = inner.aggregated(*function, value)?;
            inner.block.aggregate_select(cx, *function, Some(argument))
        }
        ExprKind::Subquery(query, value, None) => {
            let mut inner = resolve(query)?;
            let value = inner.value_of_result(value)?;
            // SQLite takes the first of several rows where the servers fail, so all are made to.
            if is_one_value && !inner.block.has_one_result() {
                inner.block.limit.rows = Some(1);
            }
            inner.block.unordered().flat_select(cx, vec![value])
        }
        ExprKind::Fault(error) => return Err(error.clone()),
        _ => bail!(
            InvalidQuery,
            "a subquery is wanted here; make one with `get_column` and `as_query`"
        ),
    };
    Ok(Term::Scalar(Box::new(select)))
}

/// What a message calls a term.
pub(super) fn describe(term: &Term) -> String {
    match term {
        Term::Column(column) => format!("column {}", column.column.label()),
        Term::Bind(bind) => bind.value.shown(),
        Term::Apply(Operator::AsText, inner) => describe(&inner[0]),
        Term::Apply(op, _) => format!("the result of {}", op.name()),
        _ => "a subquery".into(),
    }
}

/// A value that meets nothing.
pub(crate) fn free(value: &Value) -> Result<Term> {
    let checked = ColumnType::of(value).coerce(value.clone());
    let value = checked.map_err(|value| {
        error!(
            InvalidValue,
            "{} cannot be sent to the database",
            value.shown()
        )
    })?;
    Ok(Term::Bind(Bind::free(value)))
}

/// A value in the type of the term that it meets.
pub(super) fn fitted(term: &Term, value: &Value) -> Result<Value> {
    if let Term::Column(read) = term
        && let Some(exact) = read.column.with_nanoseconds(value)
    {
        return Ok(exact);
    }
    let ty = term.ty();
    // A number with a fraction compares with integers, and a document gives a decimal as text.
    if ty.is_integer()
        && let Some(number) = value
            .as_str()
            .and_then(text::decimal)
            .filter(|number| !number.is_integer())
    {
        return Ok(number.into());
    }
    ty.coerce_or_special(value.clone())
        .map_err(|value| match term {
            Term::Column(column) => column.column.misfit(&value, &ty.expectation()),
            _ => error!(
                InvalidValue,
                "{} does not fit {}; {}",
                value.shown(),
                describe(term),
                ty.expectation()
            ),
        })
}

fn in_list(tested: Term, values: &[Value]) -> Result<Term> {
    let present = values
        .iter()
        .filter(|value| !value.is_null())
        .map(|value| fitted(&tested, value));
    let mut present = present.collect::<Result<Vec<_>>>()?;
    let or_null = (present.len() < values.len()).then(|| tested.clone().tested_for_null());
    let listed = match present.len() {
        0 => None,
        1 => present
            .pop()
            .map(|value| tested.clone().equals(Term::Bind(tested.bind(value)))),
        _ => Some(Term::In(vec![tested], List::Values(present.into()))),
    };
    Ok(match (listed, or_null) {
        (Some(listed), Some(or_null)) => Term::Apply(Operator::Or, vec![listed, or_null]),
        (listed, or_null) => listed.or(or_null).unwrap_or(Term::FALSE),
    })
}

/// The text around the placeholders of raw SQL that is `given` so many arguments.
pub(crate) fn raw_pieces(sql: &str, given: usize) -> Result<Vec<String>> {
    let pieces = split_at_placeholders(sql);
    if pieces.len() != given + 1 {
        let (sql, marks) = (quoted(sql), pieces.len() - 1);
        bail!(
            InvalidQuery,
            "raw SQL {sql} has {marks} placeholders and {given} arguments; write `??` for a `?`"
        );
    }
    Ok(pieces)
}

/// The text around each `?` that stands outside quotes. `??` is a question mark.
fn split_at_placeholders(sql: &str) -> Vec<String> {
    let (mut pieces, mut piece, mut quote) = (vec![], String::new(), None);
    let mut chars = sql.chars().peekable();
    while let Some(c) = chars.next() {
        match (c, quote) {
            ('\'' | '"' | '`', None) => quote = Some(c),
            (c, Some(open)) if c == open => quote = None,
            ('?', None) if chars.next_if_eq(&'?').is_none() => {
                pieces.push(std::mem::take(&mut piece));
                continue;
            }
            _ => {}
        }
        piece.push(c);
    }
    pieces.push(piece);
    pieces
}
