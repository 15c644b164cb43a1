//! Checks the arguments of the portable functions, so that no backend gives another answer.

use super::Resolver;
use super::operators::{Wanted, argument, without_enum};
use super::values::{bound_beside, describe};
use crate::model::{Expr, ExprKind};
use crate::portable::Length;
use crate::sql::{Bind, Term};
use crate::value::{Family, json_path};
use crate::{
    CastTo, ColumnType, Comparison, Error, Operator, Portable, Result, TimeUnit, Value, bail,
    error, limits,
};

fn call(function: Portable, args: Vec<Term>) -> Term {
    Term::Apply(Operator::Portable(function), args)
}

impl Resolver<'_> {
    pub(super) fn portable(&mut self, function: Portable, args: &[Expr]) -> Result<Term> {
        let op = Operator::Portable(function);
        let mut terms = vec![];
        match function {
            Portable::Now => {}
            Portable::Normalized => terms = self.terms(args)?,
            Portable::Substring => {
                terms.push(argument(op, self.term(&args[0])?, Wanted::Text)?);
                for (number, least) in args[1..].iter().zip([1, 0]) {
                    let number = argument(op, self.term(number)?, Wanted::Integers)?;
                    check_position(&number, least)?;
                    terms.push(number);
                }
            }
            Portable::Replace => {
                for arg in args {
                    terms.push(argument(op, self.term(arg)?, Wanted::Text)?);
                }
            }
            Portable::RoundTo(places) => return rounded(self.term(&args[0])?, places),
            Portable::Cast(target) => {
                let term = self.term(&args[0])?;
                self.around.cx.count_copy(&term)?;
                return cast(term, target);
            }
            Portable::Weekday => terms.push(self.moment(function, &args[0], TimeUnit::Day)?),
            Portable::Part(unit) | Portable::StartOf(unit) => {
                terms.push(self.moment(function, &args[0], unit)?)
            }
            Portable::Plus(unit) | Portable::Minus(unit) => {
                terms.push(self.moment(function, &args[0], unit)?);
                terms.push(argument(op, self.term(&args[1])?, Wanted::Integers)?);
            }
            Portable::Since(unit) => {
                if let Length::Months(_) = unit.length() {
                    bail!(
                        InvalidQuery,
                        "`since` cannot count a {}, whose length varies\nhelp: count days",
                        unit.name()
                    );
                }
                terms = self.alike(args)?;
                for term in &terms {
                    check_moment(function, term, TimeUnit::Day)?;
                }
            }
            Portable::JsonPath(target) => return self.json_path(target, args),
            Portable::JsonText => return self.json_path(CastTo::Json, args),
            Portable::Includes | Portable::Overlaps => terms = self.containment(function, args)?,
        }
        Ok(call(function, terms))
    }

    fn moment(&mut self, function: Portable, expr: &Expr, unit: TimeUnit) -> Result<Term> {
        let term = self.term(expr)?;
        check_moment(function, &term, unit)?;
        Ok(term)
    }

    fn json_path(&mut self, target: CastTo, args: &[Expr]) -> Result<Term> {
        let function = Portable::JsonPath(target);
        let document = self.term(&args[0])?;
        if !matches!(document.ty(), ColumnType::Json | ColumnType::Any) {
            return Err(wrong_type(function, "JSON", &document));
        }
        let ExprKind::Value(Value::Text(path)) = &args[1].kind else {
            bail!(InvalidQuery, "`json_path` takes its path as text");
        };
        let path = json_path::spelled(&json_path::parse(path)?);
        let args = vec![document, Term::Bind(Bind::free(path))];
        match target {
            CastTo::Text | CastTo::Boolean | CastTo::Json => Ok(call(function, args)),
            // The JSON text of anything but a number does not convert.
            CastTo::Integer | CastTo::Double | CastTo::Decimal => {
                cast(call(Portable::JsonText, args), target)
            }
            CastTo::Date | CastTo::Timestamp | CastTo::TimestampTz => {
                bail!(
                    Unsupported,
                    "JSON has no dates or times\nhelp: read the value at the path as text"
                )
            }
        }
    }

    fn containment(&mut self, function: Portable, args: &[Expr]) -> Result<Vec<Term>> {
        let whole = self.term(&args[0])?;
        let ty = whole.ty();
        let is_json = ty == ColumnType::Json && function == Portable::Includes;
        if !is_json && ty.family() != Family::Array {
            let wanted = if function == Portable::Includes {
                "JSON or an array"
            } else {
                "an array"
            };
            return Err(wrong_type(function, wanted, &whole));
        }
        let part = match &args[1].kind {
            ExprKind::Value(value) => bound_beside(&whole, value)?,
            _ if is_json => bail!(
                InvalidQuery,
                "`includes` looks for a value in JSON\nhelp: give one"
            ),
            _ => {
                let part = self.term(&args[1])?;
                self.let_meet(&whole, &part)?;
                part
            }
        };
        Ok(vec![whole, part])
    }
}

fn wrong_type(function: Portable, wanted: &str, term: &Term) -> Error {
    error!(
        InvalidQuery,
        "expected {wanted} for `{}`, found {} of type {}",
        function.name(),
        describe(term),
        term.ty()
    )
}

fn check_position(number: &Term, least: i64) -> Result<()> {
    if let Term::Bind(Bind {
        value: Value::Int(given),
        ..
    }) = number
        && !(least..=i64::from(i32::MAX)).contains(given)
    {
        bail!(
            InvalidValue,
            "`substring` is given {given}\nhelp: count its start from 1, and its length from 0"
        );
    }
    Ok(())
}

fn check_moment(function: Portable, term: &Term, unit: TimeUnit) -> Result<()> {
    let is_of_clock = unit < TimeUnit::Day;
    match term.ty() {
        ColumnType::Timestamp | ColumnType::TimestampTz | ColumnType::Any => Ok(()),
        ColumnType::Date if !is_of_clock => Ok(()),
        ColumnType::Time if is_of_clock && function == Portable::Part(unit) => Ok(()),
        _ if is_of_clock => Err(wrong_type(
            function,
            &format!("a timestamp for the unit {}", unit.name()),
            term,
        )),
        _ => Err(wrong_type(function, "a date or a timestamp", term)),
    }
}

fn rounded(number: Term, places: u8) -> Result<Term> {
    let function = Portable::RoundTo(places);
    if places > limits::PLACES {
        bail!(
            InvalidValue,
            "`round` is given {places} places\nhelp: give at most {}",
            limits::PLACES
        );
    }
    let number = argument(Operator::Portable(function), number, Wanted::Numbers)?;
    if number.ty().is_integer() {
        return Ok(number);
    }
    Ok(call(function, vec![number]))
}

fn cast(term: Term, target: CastTo) -> Result<Term> {
    let term = without_enum(term.readable());
    let from = term.ty();
    if CastTo::of(&from).is_ok_and(|own| own == target) {
        return Ok(term);
    }
    let is_to_number = matches!(target, CastTo::Integer | CastTo::Double | CastTo::Decimal);
    let converts_alike = match (from.family(), target) {
        (Family::Boolean, CastTo::Integer) => return Ok(by_truth(term, 1.into(), 0.into())),
        (Family::Boolean, CastTo::Text) => {
            return Ok(by_truth(term, "true".into(), "false".into()));
        }
        (Family::Integer, CastTo::Boolean) => {
            return Ok(term.compare(Comparison::NotEqual, Term::Number(0)));
        }
        (Family::Any, _) if is_to_number => return cast(term.into_text(), target),
        (Family::Integer | Family::Any, CastTo::Text) => true,
        (Family::Decimal, CastTo::Text) => from != ColumnType::Decimal(None),
        (Family::Moment, CastTo::Text) => from == ColumnType::Date,
        (Family::Moment, CastTo::Date | CastTo::Timestamp | CastTo::TimestampTz) => true,
        (Family::Integer | Family::Float | Family::Decimal | Family::Text, _) => is_to_number,
        _ => false,
    };
    if !converts_alike {
        bail!(
            Unsupported,
            "the databases do not convert {}, of type {from}, alike to {}\n\
             help: convert it after it is read, or declare an `SqlFunction`",
            describe(&term),
            target.ty()
        );
    }
    Ok(call(Portable::Cast(target), vec![term]))
}

/// One value for true and another for false, and NULL for NULL.
fn by_truth(truth: Term, if_true: Value, if_false: Value) -> Term {
    let value = |value| Term::Bind(Bind::free(value));
    Term::Apply(
        Operator::If,
        vec![
            truth.clone(),
            value(if_true),
            truth.negated(),
            value(if_false),
        ],
    )
}
