//! The form in which SQLite stores each value.

use std::borrow::Cow;

use bigdecimal::{BigDecimal, ToPrimitive};

use crate::Value;
use crate::value::text;

/// A value as NULL, an integer, a float, text or a blob. This is a stored format: it must not
/// change.
#[inline]
pub fn stored(value: &Value) -> Cow<'_, Value> {
    let cell = match value {
        Value::Null | Value::Int(_) | Value::Float(_) | Value::Text(_) | Value::Blob(_) => {
            return Cow::Borrowed(value);
        }
        Value::Bool(value) => Value::Int((*value).into()),
        // A number compares with computed values too; text only stands in where a number would
        // lose digits.
        Value::Decimal(n) => exact_number(n).unwrap_or_else(|| Value::Text(value.to_string())),
        // With a space and no zone, as CURRENT_TIMESTAMP writes it, so that the two compare by
        // time.
        Value::Timestamp(moment) => Value::Text(moment.to_string()),
        Value::TimestampTz(moment) => Value::Text(moment.naive_utc().to_string()),
        _ => Value::Text(value.to_string()),
    };
    Cow::Owned(cell)
}

/// The integer or the float that has all the decimal's digits.
fn exact_number(decimal: &BigDecimal) -> Option<Value> {
    if decimal.is_integer()
        && let Some(whole) = decimal.to_i64()
    {
        return Some(Value::Int(whole));
    }
    let float = decimal.to_plain_string().parse().ok()?;
    let is_exact = text::decimal_of_float(float).as_ref() == Some(decimal);
    is_exact.then_some(Value::Float(float))
}
