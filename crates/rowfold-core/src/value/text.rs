//! Reading values from their text, for documents and for backends that store them as text.

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};

pub use super::decimal::{decimal, decimal_of_float};
use super::{ColumnType, Value};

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
    if overflows { None } else { Some(float) }
}

fn timestamp(text: &str) -> Option<NaiveDateTime> {
    let Some((date, time)) = text.split_once(['T', ' ']) else {
        let date: NaiveDate = text.parse().ok()?;
        return Some(date.and_time(NaiveTime::MIN));
    };
    Some(NaiveDateTime::new(date.parse().ok()?, time.parse().ok()?))
}

/// A time without a zone is taken to be in UTC.
fn instant(text: &str) -> Option<DateTime<Utc>> {
    match timestamp(text) {
        Some(moment) => Some(moment.and_utc()),
        None => text.parse().ok(),
    }
}
