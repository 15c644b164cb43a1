//! Binds the user's values, each in the type of the term that it meets.

use crate::sql::{Bind, List, Term};
use crate::value::text;
use crate::{ColumnType, Error, Operator, Portable, Result, Value, bail, error};

/// What a message calls a term.
pub(super) fn describe(term: &Term) -> String {
    match term {
        Term::Column(read) => format!("column {}", read.column.label()),
        Term::Bind(bind) => bind.value.shown(),
        Term::Apply(Operator::AsText | Operator::Portable(Portable::Normalized), inner) => {
            describe(&inner[0])
        }
        Term::Apply(op, _) => format!("the result of {}", op.name()),
        _ => "a subquery".into(),
    }
}

/// A value that meets nothing.
pub(crate) fn free(value: &Value) -> Result<Term> {
    match ColumnType::of(value).coerce(value.clone()) {
        Ok(value) => Ok(Term::Bind(Bind::free(value))),
        Err(value) => bail!(
            InvalidValue,
            "{} cannot be sent to the database",
            value.shown()
        ),
    }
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
        && let Some(number) = value.as_str().and_then(text::decimal)
        && !number.is_integer()
    {
        return Ok(number.into());
    }
    let coerced = ty.coerce_or_special(value.clone());
    coerced.map_err(|value| misfit(term, &value))
}

fn misfit(term: &Term, value: &Value) -> Error {
    let advice = term.ty().expectation();
    if let Term::Column(read) = term {
        return read.column.misfit(value, &advice);
    }
    error!(
        InvalidValue,
        "{} does not fit {}\nhelp: {advice}",
        value.shown(),
        describe(term)
    )
}

/// The term that binds a value which meets `term`.
pub(crate) fn bound_beside(term: &Term, value: &Value) -> Result<Term> {
    let value = fitted(term, value)?;
    Ok(Term::Bind(term.bind(value)))
}

/// The test that a term has one of these values. Unlike in SQL, a NULL among them finds NULL.
pub(super) fn in_list(tested: Term, values: &[Value]) -> Result<Term> {
    let mut present = Vec::with_capacity(values.len());
    for value in values {
        if !value.is_null() {
            present.push(fitted(&tested, value)?);
        }
    }
    if present.len() == values.len() {
        return Ok(is_among(tested, present));
    }
    let is_null = tested.clone().tested_for_null();
    if present.is_empty() {
        return Ok(is_null);
    }
    let is_listed = is_among(tested, present);
    Ok(Term::Apply(Operator::Or, vec![is_listed, is_null]))
}

/// The simplest test that a term is among fitted values, none of which is NULL.
fn is_among(tested: Term, mut values: Vec<Value>) -> Term {
    match values.len() {
        0 => Term::FALSE,
        1 => {
            let only = Term::Bind(tested.bind(values.remove(0)));
            tested.equals(only)
        }
        _ => Term::In(vec![tested], List::Values(values.into())),
    }
}
