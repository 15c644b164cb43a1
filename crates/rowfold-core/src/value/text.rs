//! Reading values from their text, for documents and for backends that store them as text.

use bigdecimal::BigDecimal;
use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};

use super::{ColumnType, Value};
use crate::limits::DECIMAL_DIGITS;

/// The value of type `ty` that `text` spells, if it spells one.
pub fn parse(text: &str, ty: &ColumnType) -> Option<Value> {
    Some(match ty {
        ColumnType::SmallInt | ColumnType::Integer | ColumnType::BigInt => {
            Value::Int(text.parse().ok()?)
        }
        ColumnType::Float | ColumnType::Double => Value::Float(float(text)?),
        ColumnType::Decimal(_) => decimal(text)?.into(),
        ColumnType::Boolean => Value::Bool(text.parse().ok()?),
        ColumnType::Text | ColumnType::Other | ColumnType::Any => text.into(),
        ColumnType::Enum(labels) => labels.iter().find(|label| *label == text)?.as_str().into(),
        ColumnType::Blob => Value::Blob(hex::decode(text).ok()?),
        ColumnType::Date => Value::Date(text.parse().ok()?),
        ColumnType::Time => Value::Time(text.parse().ok()?),
        ColumnType::Timestamp => Value::Timestamp(instant(text)?.naive_utc()),
        ColumnType::TimestampTz => Value::TimestampTz(instant(text)?),
        ColumnType::Uuid => Value::Uuid(text.parse().ok()?),
        ColumnType::Json => super::json::parse(text)?,
        ColumnType::Array(_) => return None,
    })
}

/// A number that is too large for a float is not taken for infinity.
fn float(text: &str) -> Option<f64> {
    let float: f64 = text.parse().ok()?;
    let overflows = float.is_infinite() && text.contains(|c: char| c.is_ascii_digit());
    (!overflows).then_some(float)
}

/// A decimal small enough to be written out in full.
pub fn decimal(text: &str) -> Option<BigDecimal> {
    let is_short = text.len() as i64 <= 2 * DECIMAL_DIGITS + 2;
    is_short
        .then(|| text.parse().ok())
        .flatten()
        .filter(is_modest)
}

pub(super) fn is_modest(number: &BigDecimal) -> bool {
    let scale = number.fractional_digit_count();
    scale <= DECIMAL_DIGITS && (number.digits() as i64).saturating_sub(scale) <= DECIMAL_DIGITS
}

/// The decimal with a float's shortest digits.
pub fn decimal_of_float(float: f64) -> Option<BigDecimal> {
    decimal(&float.to_string())
}

fn timestamp(text: &str) -> Option<NaiveDateTime> {
    let (date, time) = match text.split_once(['T', ' ']) {
        Some((date, time)) => (date, time.parse().ok()?),
        None => (text, NaiveTime::MIN),
    };
    Some(date.parse::<NaiveDate>().ok()?.and_time(time))
}

fn instant(text: &str) -> Option<DateTime<Utc>> {
    timestamp(text)
        .map(|moment| moment.and_utc())
        .or_else(|| text.parse().ok())
}
