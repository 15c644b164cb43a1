//! What the SQL functions compute that rowfold adds to an SQLite connection. They take and give SQLite's five types.

use bigdecimal::{BigDecimal, RoundingMode, ToPrimitive, Zero};
use chrono::SubsecRound;

use super::spelling::{Spelling, read, size_of_number};
use super::stored::stored;
use super::survey::UNIT_ADVICE;
use crate::value::{Family, json, text};
use crate::{ColumnType, Error, Value, error};

/// A function's result, or the error with which it fails the statement.
pub type Answer = Result<Value, Error>;

/// How the message starts where a result cannot be stored.
const MISFIT: &str = "a computed value does not fit";
/// How the message starts where an argument cannot be read.
pub(super) const UNREADABLE: &str = "a stored value cannot be read";

/// A function of three arguments.
pub type Scalar = fn(&Value, &Value, &Value) -> Answer;

fn type_named(name: &Value) -> ColumnType {
    match name.as_str().unwrap_or_default() {
        "boolean" => ColumnType::Boolean,
        "date" => ColumnType::Date,
        "time" => ColumnType::Time,
        "uuid" => ColumnType::Uuid,
        _ => ColumnType::Timestamp,
    }
}

/// One spelling for all cells that mean the same. A cell that means nothing stays as it is, and so equals no value.
///
/// `kind` is a type's name, or `number` for a decimal that is to be sorted. `detail` is a decimal's scale, or a time's
/// unit.
pub(super) fn value(cell: &Value, kind: &Value, detail: &Value) -> Answer {
    let scale = || detail.as_i64().and_then(|scale| scale.try_into().ok());
    let meant = match (kind.as_str().unwrap_or_default(), cell) {
        (_, Value::Null | Value::Blob(_)) if kind.as_str() != Some("uuid") => None,
        ("decimal" | "number", Value::Int(_)) => None,
        ("decimal", _) => read_decimal(cell, scale()).map(exactly),
        ("number", _) => read_decimal(cell, scale()).map(nearest),
        ("float", _) => ColumnType::Float.coerce(cell.clone()).ok(),
        ("json", _) => json::canonical(&cell.to_string()).map(Value::Text),
        _ => spelled_value(cell, &type_named(kind), detail.as_str().unwrap_or_default())?,
    };
    Ok(meant.unwrap_or_else(|| cell.clone()))
}

fn spelled_value(cell: &Value, ty: &ColumnType, unit: &str) -> Result<Option<Value>, Error> {
    let usual = match unit {
        "seconds" => Spelling::Seconds,
        "milliseconds" => Spelling::Milliseconds,
        _ => Spelling::Own,
    };
    let digits = if unit == "nanoseconds" { 9 } else { 6 };
    let value = match read(cell, ty, &usual) {
        Some(Value::Time(time)) => Value::Time(time.trunc_subsecs(digits)),
        Some(Value::Timestamp(moment)) => Value::Timestamp(moment.trunc_subsecs(digits)),
        Some(value) => value,
        None if ty.family() == Family::Moment && size_of_number(cell).is_some() => {
            return Err(error!(
                TypeMismatch,
                "{UNREADABLE}: a column of type {ty} holds a number\nhelp: {UNIT_ADVICE}"
            ));
        }
        None => return Ok(None),
    };
    Ok(Some(stored(&value).into_owned()))
}

/// A value of the type named `kind`, as the declaration `stored_as` spells it.
pub(super) fn spell(cell: &Value, kind: &Value, stored_as: &Value) -> Answer {
    let ty = type_named(kind);
    let spelling = stored_as
        .as_str()
        .and_then(|name| Spelling::declared(&name.into(), &ty))
        .unwrap_or(Spelling::Own);
    let Some(value) = read(cell, &ty, &spelling) else {
        return Ok(cell.clone());
    };
    spelling
        .write(&value)
        .ok_or_else(|| error!(InvalidValue, "{MISFIT} its column: {}", spelling.advice()))
}

/// The decimal in a cell. What is within a float's noise of the column's scale is rounded to it, since plain SQL
/// computes with floats.
pub fn read_decimal(cell: &Value, scale: Option<u16>) -> Option<BigDecimal> {
    let float = match cell {
        Value::Int(n) => return Some((*n).into()),
        Value::Text(digits) => return text::decimal(digits),
        Value::Float(float) => *float,
        _ => return None,
    };
    let number = text::decimal_of_float(float)?;
    if let Some(scale) = scale
        && number.fractional_digit_count() > i64::from(scale)
    {
        let rounded = number.with_scale_round(scale.into(), RoundingMode::HalfUp);
        let noise = (float.abs() * 1e-13).max(10f64.powi(-4 - i32::from(scale)));
        if (&rounded - &number)
            .abs()
            .to_f64()
            .is_some_and(|error| error <= noise)
        {
            return Some(rounded);
        }
    }
    Some(number)
}

/// A number, or text where a number would lose digits.
pub(super) fn exactly(number: BigDecimal) -> Value {
    let value = Value::from(number);
    match (stored(&value).into_owned(), value) {
        (Value::Text(_), Value::Decimal(number)) => number.normalized().to_plain_string().into(),
        (number, _) => number,
    }
}

fn nearest(number: BigDecimal) -> Value {
    match exactly(number) {
        Value::Text(digits) => digits.parse::<f64>().ok().into(),
        number => number,
    }
}

pub(super) fn operand(cell: &Value) -> Result<BigDecimal, Error> {
    read_decimal(cell, None).ok_or_else(no_number)
}

fn no_number() -> Error {
    error!(
        TypeMismatch,
        "{UNREADABLE}: a decimal is computed from a value that is not a number"
    )
}

/// Exact arithmetic. A quotient has the digits of a float, and `a e b` moves the point of an integer to the left.
/// `digits` gives a number as text, and `sum` adds up a list of such.
pub(super) fn compute(a: &Value, operator: &Value, b: &Value) -> Answer {
    if a.is_null() || b.is_null() {
        return Ok(Value::Null);
    }
    if let (Some("sum"), Value::Text(list)) = (operator.as_str(), a) {
        let numbers = list.split(',').map(|digits| operand(&digits.into()));
        return numbers.sum::<Result<_, _>>().map(exactly);
    }
    let left = operand(a)?;
    let right = operand(b)?;
    Ok(match (operator.as_str().unwrap_or_default(), a, b) {
        ("digits", ..) => left.to_plain_string().into(),
        ("+", ..) => exactly(left + right),
        ("-", ..) => exactly(left - right),
        ("*", ..) => exactly(left * right),
        ("/", ..) if right.is_zero() => Value::Null,
        ("/", ..) => nearest(left / right),
        ("e", Value::Int(units), Value::Int(scale @ 0..=1000)) => {
            exactly(BigDecimal::new((*units).into(), *scale))
        }
        _ => {
            return Err(error!(
                InvalidValue,
                "{MISFIT} 64 bits\nhelp: sum fewer or smaller numbers"
            ));
        }
    })
}

/// A number as a column of this precision and scale stores it. Both are NULL where the column has none.
pub(super) fn round(cell: &Value, precision: &Value, scale: &Value) -> Answer {
    if cell.is_null() {
        return Ok(Value::Null);
    }
    let mut number = operand(cell)?;
    if let (Some(precision), Some(scale @ 0..=1000)) = (precision.as_i64(), scale.as_i64()) {
        number = number.with_scale_round(scale, RoundingMode::HalfUp);
        if !number.is_zero() && number.digits() > precision.unsigned_abs() {
            return Err(error!(
                InvalidValue,
                "{MISFIT} a column of {precision} digits, {scale} of them after the point"
            ));
        }
    }
    match exactly(number) {
        Value::Text(_) => Err(error!(
            InvalidValue,
            "{MISFIT} its column: SQLite keeps about 15 digits of a fraction\nhelp: round it"
        )),
        number => Ok(number),
    }
}

/// The state of the aggregate `rowfold_sum`.
#[derive(Default)]
pub struct Sum {
    total: Option<BigDecimal>,
    has_met_no_number: bool,
}

impl Sum {
    /// Adds one row's cell.
    pub fn add(&mut self, cell: &Value) {
        if cell.is_null() {
            return;
        }
        match read_decimal(cell, None) {
            Some(number) => *self.total.get_or_insert_default() += number,
            None => self.has_met_no_number = true,
        }
    }

    /// The sum, or NULL for no rows.
    pub fn finish(self) -> Answer {
        if self.has_met_no_number {
            return Err(no_number());
        }
        Ok(self.total.map_or(Value::Null, exactly))
    }
}
