//! Checks the arguments of operators and functions, and gives each value the type of what it meets.

use super::Resolver;
use super::terms::{describe, fitted, free};
use crate::model::{Expr, ExprKind, SharedColumn};
use crate::sql::{Bind, Term};
use crate::{
    Aggregate, Arithmetic, ColumnType, Comparison, Function, Operator, Result, Value, bail,
};

impl Resolver<'_> {
    pub(super) fn apply_operator(&mut self, op: Operator, args: &[Expr]) -> Result<Term> {
        check_arity(op, args.len())?;
        let terms = match op {
            Operator::And | Operator::Or | Operator::Not => {
                let mut terms = args
                    .iter()
                    .map(|arg| self.condition(arg))
                    .collect::<Result<Vec<_>>>()?;
                if op != Operator::Not && terms.len() == 1 {
                    return Ok(terms.remove(0));
                }
                terms
            }
            Operator::Compare(_) | Operator::Between | Operator::Same => {
                return self.comparison(op, args);
            }
            Operator::Function(Function::Coalesce | Function::NullIf) => self.alike(args)?,
            Operator::If => [vec![self.condition(&args[0])?], self.alike(&args[1..])?].concat(),
            Operator::Aggregate { function, .. } => self.aggregate_arguments(function, args)?,
            _ => args
                .iter()
                .map(|arg| self.term(arg).and_then(|term| argument(op, term)))
                .collect::<Result<_>>()?,
        };
        Ok(Term::Apply(op, terms))
    }

    fn comparison(&mut self, op: Operator, args: &[Expr]) -> Result<Term> {
        let mut terms = self.alike(args)?;
        let is_equality = matches!(
            op,
            Operator::Same | Operator::Compare(Comparison::Equal | Comparison::NotEqual)
        );
        if !is_equality && terms[0].ty() == ColumnType::Json {
            bail!(
                InvalidQuery,
                "{} is JSON, which has no order; test it for equality",
                describe(&terms[0])
            );
        }
        if !is_equality {
            terms.iter().try_for_each(|term| self.check_ordered(term))?;
        }
        let Some(null) = terms
            .iter()
            .position(|term| matches!(term, Term::Bind(bind) if bind.value.is_null()))
        else {
            return Ok(Term::Apply(op, terms));
        };
        terms.remove(null);
        match (op, terms.remove(0)) {
            (Operator::Compare(Comparison::NotEqual), tested) => {
                Ok(tested.tested_for_null().negated())
            }
            (_, tested) if is_equality => Ok(tested.tested_for_null()),
            (_, tested) => {
                bail!(
                    InvalidValue,
                    "nothing is less or greater than NULL; give {} a value",
                    describe(&tested)
                )
            }
        }
    }

    /// Resolves arguments that must be of one kind. The first that is no value gives the values their type.
    fn alike(&mut self, args: &[Expr]) -> Result<Vec<Term>> {
        let is_value = |arg: &Expr| matches!(arg.kind, ExprKind::Value(_));
        let mut terms = Vec::with_capacity(args.len());
        for arg in args {
            terms.push(if is_value(arg) {
                Term::TRUE
            } else {
                self.term(arg)?
            });
        }
        let leader = args.iter().position(|arg| !is_value(arg));
        for (at, arg) in args.iter().enumerate() {
            match (&arg.kind, leader) {
                (ExprKind::Value(value), None) => terms[at] = free(value)?,
                (ExprKind::Value(value), Some(leader)) => {
                    terms[at] = Term::Bind(terms[leader].bind(fitted(&terms[leader], value)?));
                }
                (_, Some(leader)) if leader != at => {
                    self.let_meet(&terms[leader], &terms[at])?;
                    let types = [terms[leader].ty(), terms[at].ty()];
                    if types[0] != types[1] {
                        for side in [leader, at] {
                            terms[side] = without_enum(terms[side].clone());
                            // A column of text cannot be converted to an unknown type, so the two meet as text.
                            if types.iter().all(ColumnType::is_textual) {
                                terms[side] = terms[side].clone().readable();
                            }
                        }
                    }
                }
                _ => {}
            }
        }
        Ok(terms)
    }

    /// Refuses to order a typed field by the text that stands in for PostgreSQL's type, where `10` comes before `9`.
    pub(super) fn check_ordered(&self, term: &Term) -> Result<()> {
        let dialect = self.around.cx.dialect;
        let is_stand_in =
            |column: &&SharedColumn| column.postgres_type.is_some() && column.sql_type.is_none();
        if !dialect.encoding().has_postgres_types()
            && let Some(column) = term.typed_like().filter(is_stand_in)
        {
            bail!(
                Unsupported,
                "{dialect} holds column {} as text, which does not sort as its values do; test it for equality, or \
                 store a number",
                column.label()
            );
        }
        Ok(())
    }

    /// Checks two terms that meet, neither of them a value.
    pub(super) fn let_meet(&self, a: &Term, b: &Term) -> Result<()> {
        check_comparable(a, b)?;
        if a.ty().is_textual() {
            self.around.cx.may_mix_collations.set(true);
        }
        Ok(())
    }

    pub(super) fn check_aggregated(&self, function: Aggregate, argument: &Term) -> Result<()> {
        if matches!(function, Aggregate::Min | Aggregate::Max) {
            self.check_ordered(argument)?;
        }
        check_aggregate(function, argument)
    }

    fn aggregate_arguments(&mut self, function: Aggregate, args: &[Expr]) -> Result<Vec<Term>> {
        // Within an aggregate a name is a column, and a path may lead to many rows.
        let outside = (
            std::mem::take(&mut self.sees_labels),
            std::mem::take(&mut self.is_reading),
        );
        let terms = args
            .iter()
            .map(|arg| self.term(arg))
            .collect::<Result<Vec<_>>>();
        (self.sees_labels, self.is_reading) = outside;
        let terms = terms?;
        if terms.iter().any(Term::has_aggregate) {
            bail!(
                InvalidQuery,
                "an aggregate holds another; seal the inner one with `as_subselect_rs`"
            );
        }
        terms
            .iter()
            .try_for_each(|term| self.check_aggregated(function, term))?;
        Ok(terms)
    }
}

fn check_arity(op: Operator, given: usize) -> Result<()> {
    let (least, most) = match op {
        Operator::And | Operator::Or => (0, usize::MAX),
        Operator::Function(Function::Coalesce | Function::Concat) => (2, 100),
        Operator::Aggregate {
            function: Aggregate::Count,
            distinct: false,
        } => (0, 1),
        Operator::Between | Operator::If => (3, 3),
        Operator::Compare(_)
        | Operator::Same
        | Operator::Like
        | Operator::ILike
        | Operator::Arithmetic(_) => (2, 2),
        Operator::Function(Function::NullIf) => (2, 2),
        _ => (1, 1),
    };
    if !(least..=most).contains(&given) {
        let wanted = if least == most {
            least.to_string()
        } else {
            format!("{least} to {most}")
        };
        bail!(
            InvalidQuery,
            "`{}` takes {wanted} arguments, and is given {given}",
            op.name()
        );
    }
    Ok(())
}

/// One argument of an operator whose arguments do not depend on each other.
fn argument(op: Operator, term: Term) -> Result<Term> {
    let ty = term.ty();
    let (fits, wanted) = match op {
        Operator::IsNull | Operator::AsText => return Ok(term),
        Operator::Function(Function::Concat) if !ty.is_textual() => return Ok(term.into_text()),
        Operator::Function(Function::Length) => {
            (ty.is_textual() || ty == ColumnType::Blob, "text or a blob")
        }
        Operator::Arithmetic(Arithmetic::Remainder) => (ty.is_integer(), "integers"),
        Operator::Arithmetic(_) | Operator::Function(Function::Abs | Function::Round) => {
            (ty.is_number(), "numbers")
        }
        _ => (ty.is_textual(), "text"),
    };
    match &term {
        Term::Bind(Bind {
            value: Value::Null, ..
        }) if matches!(op, Operator::Like | Operator::ILike) => {
            bail!(InvalidValue, "a pattern cannot be NULL; give text")
        }
        _ if !fits && ty != ColumnType::Any => {
            let kind = if matches!(term, Term::Bind(_)) {
                crate::ErrorKind::InvalidValue
            } else {
                crate::ErrorKind::InvalidQuery
            };
            Err(crate::Error::new(
                kind,
                format!(
                    "`{}` takes {wanted}, and {} is of type {ty}",
                    op.name(),
                    describe(&term)
                ),
            ))
        }
        Term::Bind(bind) if matches!(op, Operator::Like | Operator::ILike) => {
            let pattern = bind.value.as_str().unwrap_or_default();
            if pattern.chars().rev().take_while(|c| *c == '\\').count() % 2 == 1 {
                bail!(
                    InvalidValue,
                    "the pattern {} ends in an escape; write a backslash twice",
                    bind.value.shown()
                );
            }
            // The server then picks the operator of the column's own type, such as citext.
            Ok(Term::Bind(Bind {
                beside_column: true,
                ..bind.clone()
            }))
        }
        _ => Ok(without_enum(term.readable())),
    }
}

/// PostgreSQL treats an enum as text only when told to.
fn without_enum(term: Term) -> Term {
    if matches!(term.ty(), ColumnType::Enum(_)) {
        term.into_text()
    } else {
        term
    }
}

pub(super) fn check_comparable(a: &Term, b: &Term) -> Result<()> {
    if !a.ty().compares_with(&b.ty()) {
        let (first, second) = (describe(a), describe(b));
        bail!(
            InvalidQuery,
            "{first} is of type {} and {second} of type {}; they cannot be compared",
            a.ty(),
            b.ty()
        );
    }
    Ok(())
}

pub(super) fn check_aggregate(function: Aggregate, argument: &Term) -> Result<()> {
    let ty = argument.ty();
    let fits = match function {
        Aggregate::Count => true,
        Aggregate::Sum | Aggregate::Avg => ty.is_number() || ty == ColumnType::Any,
        Aggregate::Min | Aggregate::Max => ty != ColumnType::Json,
    };
    if !fits {
        let name = Operator::aggregate(function).name();
        bail!(
            InvalidQuery,
            "`{name}` cannot take {}, which is of type {ty}; give a number",
            describe(argument)
        );
    }
    Ok(())
}
