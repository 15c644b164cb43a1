//! Checks the arguments of operators and functions, and gives each value the type of what it meets.

use std::ops::RangeInclusive;

use super::Resolver;
use super::modes::NameRules;
use super::values::{bound_beside, describe, free};
use crate::model::{Expr, ExprKind};
use crate::operator::{is_condition_of_case, results_of_case};
use crate::sql::Term;
use crate::{
    Aggregate, Arithmetic, ColumnType, Comparison, Error, ErrorKind, Function, Operator, Portable,
    Result, Value, bail,
};

/// What each argument must be, where an operator's arguments do not depend on each other.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Wanted {
    Text,
    /// Text, in which a value is a pattern of LIKE.
    Pattern,
    /// Anything, which is converted to text.
    AnyAsText,
    TextOrBlob,
    Integers,
    Numbers,
}

impl Wanted {
    fn admits(self, ty: &ColumnType) -> bool {
        match self {
            Self::Text | Self::Pattern | Self::AnyAsText => ty.is_textual(),
            Self::TextOrBlob => ty.is_textual() || *ty == ColumnType::Blob,
            Self::Integers => ty.is_integer(),
            Self::Numbers => ty.is_number(),
        }
    }

    fn in_words(self) -> &'static str {
        match self {
            Self::Text | Self::Pattern | Self::AnyAsText => "text",
            Self::TextOrBlob => "text or a blob",
            Self::Integers => "integers",
            Self::Numbers => "numbers",
        }
    }
}

impl Resolver<'_> {
    pub(super) fn apply_operator(&mut self, op: Operator, args: &[Expr]) -> Result<Term> {
        check_arity(op, args.len())?;
        let terms = match op {
            Operator::And | Operator::Or => {
                if let [only] = args {
                    return self.condition(only);
                }
                self.conditions(args)
            }
            Operator::Not => self.conditions(args),
            Operator::Compare(_) | Operator::Between | Operator::Same => {
                return self.comparison(op, args);
            }
            Operator::If => self.choice(args),
            Operator::Window(call) => return self.window(call, args),
            Operator::WindowKey(_) => self.terms(args),
            Operator::Incoming => return self.incoming(&args[0]),
            Operator::Picks => return self.condition(&args[0]),
            Operator::Distinct => bail!(
                InvalidQuery,
                "`distinct` must come right after `get_column`"
            ),
            Operator::Portable(function) => return self.portable(function, args),
            Operator::IsNull | Operator::AsText => self.terms(args),
            Operator::Like | Operator::ILike => self.arguments(op, args, Wanted::Pattern),
            Operator::SortKey => self.arguments(op, args, Wanted::Text),
            Operator::Arithmetic(Arithmetic::Remainder) => {
                self.arguments(op, args, Wanted::Integers)
            }
            Operator::Arithmetic(_) => self.arguments(op, args, Wanted::Numbers),
            Operator::Function(function) => self.function_arguments(function, args),
            Operator::Aggregate { function, .. } => self.aggregate_arguments(function, args),
        };
        Ok(Term::Apply(op, terms?))
    }

    fn conditions(&mut self, args: &[Expr]) -> Result<Vec<Term>> {
        let mut terms = Vec::with_capacity(args.len());
        for arg in args {
            terms.push(self.condition(arg)?);
        }
        Ok(terms)
    }

    fn incoming(&mut self, column: &Expr) -> Result<Term> {
        let (Some(table), Some(name)) = (self.around.cx.incoming, column.as_column()) else {
            bail!(
                InvalidQuery,
                "`incoming` takes a column, in the changes of `insert_or_update`"
            );
        };
        Ok(Term::column(table, self.source().column(name)?))
    }

    /// Conditions, and the values that they choose between.
    fn choice(&mut self, args: &[Expr]) -> Result<Vec<Term>> {
        let given: Vec<Expr> = results_of_case(args).cloned().collect();
        let results = self.alike(&given)?;
        for result in &results {
            check_comparable(&results[0], result)?;
        }
        let mut results = results.into_iter();
        let mut terms = Vec::with_capacity(args.len());
        for (at, arg) in args.iter().enumerate() {
            if is_condition_of_case(at, args.len()) {
                terms.push(self.condition(arg)?);
            } else {
                terms.extend(results.next());
            }
        }
        Ok(terms)
    }

    fn function_arguments(&mut self, function: Function, args: &[Expr]) -> Result<Vec<Term>> {
        let wanted = match function {
            Function::Coalesce | Function::NullIf => return self.alike(args),
            Function::Abs | Function::Round => Wanted::Numbers,
            Function::Concat => Wanted::AnyAsText,
            Function::Length => Wanted::TextOrBlob,
            Function::Lower | Function::Trim | Function::Upper => Wanted::Text,
        };
        self.arguments(Operator::Function(function), args, wanted)
    }

    fn arguments(&mut self, op: Operator, args: &[Expr], wanted: Wanted) -> Result<Vec<Term>> {
        let mut terms = Vec::with_capacity(args.len());
        for arg in args {
            let term = self.term(arg)?;
            terms.push(argument(op, term, wanted)?);
        }
        Ok(terms)
    }

    fn comparison(&mut self, op: Operator, args: &[Expr]) -> Result<Term> {
        let mut terms = self.alike(args)?;
        let is_inequality = op == Operator::Compare(Comparison::NotEqual);
        let needs_order = !matches!(op, Operator::Same | Operator::EQUAL) && !is_inequality;
        if needs_order {
            if terms[0].ty() == ColumnType::Json {
                bail!(
                    InvalidQuery,
                    "{} is JSON, which has no order\nhelp: test it for equality",
                    describe(&terms[0])
                );
            }
            for term in &terms {
                self.check_ordered(term)?;
            }
        }
        let Some(null) = terms.iter().position(is_null_value) else {
            return Ok(Term::Apply(op, terms));
        };

        // Equality with the value NULL means IS NULL.
        terms.remove(null);
        let tested = terms.remove(0);
        if needs_order {
            bail!(
                InvalidValue,
                "nothing is less or greater than NULL\nhelp: give {} a value",
                describe(&tested)
            );
        }
        let is_null = tested.tested_for_null();
        if is_inequality {
            Ok(is_null.negated())
        } else {
            Ok(is_null)
        }
    }

    /// Resolves arguments that must be of one kind. The first that is no value leads: it gives the
    /// values their type.
    pub(super) fn alike(&mut self, args: &[Expr]) -> Result<Vec<Term>> {
        let mut terms = Vec::with_capacity(args.len());
        let mut leader = None;
        for (at, arg) in args.iter().enumerate() {
            if matches!(arg.kind, ExprKind::Value(_)) {
                // This holds the value's place until the leader is known.
                terms.push(Term::TRUE);
            } else {
                terms.push(self.term(arg)?);
                leader.get_or_insert(at);
            }
        }
        for (at, arg) in args.iter().enumerate() {
            if let ExprKind::Value(value) = &arg.kind {
                terms[at] = match leader {
                    Some(leader) => self.bound_as_parameter(&terms[leader], value)?,
                    None => free(value)?,
                };
            } else if let Some(leader) = leader
                && leader != at
            {
                self.let_meet(&terms[leader], &terms[at])?;
                convert_to_meet(&mut terms, leader, at);
            }
        }
        Ok(terms)
    }

    fn bound_as_parameter(&self, beside: &Term, value: &Value) -> Result<Term> {
        let mut term = bound_beside(beside, value)?;
        self.around.cx.parameters.mark(value, beside, &mut term);
        Ok(term)
    }

    /// Refuses to order a typed field by the text that stands in for PostgreSQL's type, where `10`
    /// comes before `9`.
    pub(super) fn check_ordered(&self, term: &Term) -> Result<()> {
        let dialect = self.around.cx.dialect;
        if !dialect.backend().has_postgres_types()
            && let Some(column) = term.typed_like()
            && column.postgres_type.is_some()
            && column.sql_type.is_none()
        {
            bail!(
                Unsupported,
                "{dialect} holds column {} as text, which does not sort as its values do\nhelp: test it \
                 for equality, or store a number",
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

    fn aggregate_arguments(&mut self, function: Aggregate, args: &[Expr]) -> Result<Vec<Term>> {
        let rules_outside = self.name_rules;
        self.name_rules = NameRules::FOR_ROWS;
        let terms = self.terms(args);
        self.name_rules = rules_outside;

        let terms = terms?;
        if terms
            .iter()
            .any(|term| term.has_aggregate() || term.has_window())
        {
            bail!(
                InvalidQuery,
                "an aggregate holds another, or a window function\n\
                 help: put the inner one in a subquery with `as_subselect_rs`"
            );
        }
        for term in &terms {
            self.check_aggregated(function, term)?;
        }
        Ok(terms)
    }

    pub(super) fn check_aggregated(&self, function: Aggregate, argument: &Term) -> Result<()> {
        let ty = argument.ty();
        let fits = match function {
            Aggregate::Count => true,
            Aggregate::Sum | Aggregate::Avg => ty.is_number() || ty == ColumnType::Any,
            Aggregate::Min | Aggregate::Max => {
                self.check_ordered(argument)?;
                ty != ColumnType::Json
            }
        };
        if !fits {
            bail!(
                InvalidQuery,
                "expected a number for `{}`, found {} of type {ty}",
                function.name(),
                describe(argument)
            );
        }
        Ok(())
    }
}

/// How many arguments an operator takes.
fn arity(op: Operator) -> RangeInclusive<usize> {
    match op {
        Operator::And | Operator::Or => 0..=usize::MAX,
        Operator::Not | Operator::IsNull | Operator::AsText | Operator::SortKey => 1..=1,
        Operator::Compare(_)
        | Operator::Same
        | Operator::Like
        | Operator::ILike
        | Operator::Arithmetic(_) => 2..=2,
        Operator::Between => 3..=3,
        Operator::Incoming | Operator::WindowKey(_) | Operator::Picks | Operator::Distinct => 1..=1,
        Operator::Window(_) => 0..=usize::MAX,
        Operator::If => 2..=2000,
        Operator::Portable(function) => match function {
            Portable::Now => 0..=0,
            Portable::RoundTo(_)
            | Portable::Cast(_)
            | Portable::Part(_)
            | Portable::Weekday
            | Portable::StartOf(_)
            | Portable::Normalized => 1..=1,
            Portable::Plus(_)
            | Portable::Minus(_)
            | Portable::Since(_)
            | Portable::JsonPath(_)
            | Portable::JsonText
            | Portable::Includes
            | Portable::Overlaps => 2..=2,
            Portable::Substring => 2..=3,
            Portable::Replace => 3..=3,
        },
        Operator::Aggregate {
            function: Aggregate::Count,
            distinct: false,
        } => 0..=1,
        Operator::Aggregate { .. } => 1..=1,
        Operator::Function(function) => match function {
            Function::Coalesce | Function::Concat => 2..=100,
            Function::NullIf => 2..=2,
            Function::Abs
            | Function::Length
            | Function::Lower
            | Function::Round
            | Function::Trim
            | Function::Upper => 1..=1,
        },
    }
}

fn check_arity(op: Operator, given: usize) -> Result<()> {
    let arity = arity(op);
    if arity.contains(&given) {
        return Ok(());
    }
    let (least, most) = arity.into_inner();
    let wanted = if least == most {
        least.to_string()
    } else {
        format!("{least} to {most}")
    };
    bail!(
        InvalidQuery,
        "expected {wanted} arguments for `{}`, found {given}",
        op.name()
    )
}

/// Checks one argument of `op`, and converts it where the database needs that.
pub(super) fn argument(op: Operator, mut term: Term, wanted: Wanted) -> Result<Term> {
    let ty = term.ty();
    if wanted == Wanted::AnyAsText && !ty.is_textual() {
        return Ok(term.into_text());
    }
    if wanted == Wanted::Pattern && is_null_value(&term) {
        bail!(InvalidValue, "a pattern cannot be NULL\nhelp: give text");
    }
    if !wanted.admits(&ty) && ty != ColumnType::Any {
        return Err(wrong_argument(op, &term, wanted));
    }
    if wanted == Wanted::Pattern
        && let Term::Bind(bind) = &mut term
    {
        if ends_in_escape(bind.value.as_str().unwrap_or_default()) {
            bail!(
                InvalidValue,
                "the pattern {} ends in an escape\nhelp: write a backslash twice",
                bind.value.shown()
            );
        }
        // The server then picks the operator of the column's own type, such as citext.
        bind.beside_column = true;
        return Ok(term);
    }
    Ok(without_enum(term.readable()))
}

fn wrong_argument(op: Operator, term: &Term, wanted: Wanted) -> Error {
    let is_value = matches!(term, Term::Bind(_));
    let kind = if is_value {
        ErrorKind::InvalidValue
    } else {
        ErrorKind::InvalidQuery
    };
    let message = format!(
        "expected {} for `{}`, found {} of type {}",
        wanted.in_words(),
        op.name(),
        describe(term),
        term.ty()
    );
    Error::new(kind, message)
}

fn ends_in_escape(pattern: &str) -> bool {
    let backslashes = pattern.len() - pattern.trim_end_matches('\\').len();
    backslashes % 2 == 1
}

fn is_null_value(term: &Term) -> bool {
    matches!(term, Term::Bind(bind) if bind.value.is_null())
}

/// Converts the terms at two positions, if their types differ, so that the database compares them.
fn convert_to_meet(terms: &mut [Term], first: usize, second: usize) {
    let first_type = terms[first].ty();
    let second_type = terms[second].ty();
    if first_type == second_type {
        return;
    }
    for at in [first, second] {
        let mut term = without_enum(terms[at].clone());
        // A column of text cannot be converted to an unknown type, so the two meet as text.
        if first_type.is_textual() && second_type.is_textual() {
            term = term.readable();
        }
        terms[at] = term;
    }
}

/// PostgreSQL treats an enum as text only when told to.
pub(super) fn without_enum(term: Term) -> Term {
    if matches!(term.ty(), ColumnType::Enum(_)) {
        term.into_text()
    } else {
        term
    }
}

pub(super) fn check_comparable(a: &Term, b: &Term) -> Result<()> {
    if !a.ty().compares_with(&b.ty()) {
        bail!(
            InvalidQuery,
            "{} of type {} cannot be compared with {} of type {}\nhelp: `cast` one of them",
            describe(a),
            a.ty(),
            describe(b),
            b.ty()
        );
    }
    Ok(())
}
