//! Checks a value that a driver returned against the declared type. Nothing is converted that would change it.

use bigdecimal::{BigDecimal, ToPrimitive};
use rowfold_core::collapse::Mismatch;
use rowfold_core::value::text;

use crate::{ColumnType, Value};

/// What all backends share. Each first turns its own stand-ins, such as 1 for true, into what they stand for.
pub(super) fn check_type(value: Value, ty: &ColumnType) -> Result<Value, Mismatch> {
    let fits = match (&value, ty) {
        (Value::Null, _) | (_, ColumnType::Any) => true,
        (Value::Int(n), ColumnType::Decimal(_)) => return Ok(at_scale((*n).into(), ty)),
        (Value::Int(_), _) => ty.is_integer(),
        (Value::Decimal(n), ColumnType::Decimal(_)) => {
            return Ok(at_scale(BigDecimal::clone(n), ty));
        }
        // The servers sum integers as decimals.
        (Value::Decimal(n), _) => match n.to_i64().filter(|_| ty.is_integer() && n.is_integer()) {
            Some(whole) => return Ok(Value::Int(whole)),
            None => false,
        },
        (Value::Float(_), _) => matches!(ty, ColumnType::Float | ColumnType::Double),
        (Value::Text(label), ColumnType::Enum(labels)) => labels.contains(label),
        (Value::Text(_), _) => ty.is_textual(),
        (Value::Array(values), ColumnType::Array(element)) => {
            return values
                .iter()
                .map(|value| check_type(value.clone(), element))
                .collect::<Result<_, _>>()
                .map(Value::Array);
        }
        _ => ColumnType::of(&value) == *ty,
    };
    if fits {
        Ok(value)
    } else {
        Err(Mismatch::of(&value))
    }
}

/// For backends that have no boolean, and keep some types as text.
pub(super) fn check_stand_in(value: Value, ty: &ColumnType) -> Result<Value, Mismatch> {
    use ColumnType::{Date, Json, Time, Timestamp, TimestampTz, Uuid};
    match (&value, ty) {
        (Value::Int(n @ (0 | 1)), ColumnType::Boolean) => Ok(Value::Bool(*n == 1)),
        (Value::Text(spelled), Date | Time | Timestamp | TimestampTz | Uuid | Json) => {
            text::parse(spelled, ty).ok_or_else(|| Mismatch::of(&value))
        }
        _ => check_type(value, ty),
    }
}

/// A decimal with the column's number of places, unless it has digits beyond them.
pub(super) fn at_scale(number: BigDecimal, ty: &ColumnType) -> Value {
    match ty {
        ColumnType::Decimal(Some((_, scale)))
            if number.fractional_digit_count() != i64::from(*scale) =>
        {
            let scaled = number.with_scale((*scale).into());
            if scaled == number { scaled } else { number }.into()
        }
        _ => number.into(),
    }
}

/// A decimal from its digits.
pub(super) fn decimal(digits: &str) -> Result<Value, Mismatch> {
    text::decimal(digits)
        .map(Value::from)
        .ok_or_else(|| Mismatch::new("a number of too many digits"))
}

pub(super) fn utf8(bytes: &[u8]) -> Result<String, Mismatch> {
    std::str::from_utf8(bytes)
        .map(Into::into)
        .map_err(|_| Mismatch::new("bytes that are not UTF-8"))
}
