//! Values, the types of columns, and the conversions between them.

mod coerce;
mod column_type;
mod decimal;
mod description;
pub mod json;
pub(crate) mod json_path;
mod json_text;
pub mod text;

use std::fmt;
use std::hash::{Hash, Hasher};

use bigdecimal::BigDecimal;
use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};

use serde_json::value::RawValue;
use uuid::Uuid;

pub use column_type::{ColumnType, Family};
pub use description::Description;

/// One value of any column type.
///
/// It serializes as the JSON formats ask: a decimal as a string, dates and times in ISO 8601, a
/// blob in hexadecimal.
#[derive(Debug, Clone, Default)]
#[non_exhaustive]
pub enum Value {
    /// SQL's NULL.
    #[default]
    Null,
    /// A boolean.
    Bool(bool),
    /// A smallint, integer or bigint.
    Int(i64),
    /// A float or double.
    Float(f64),
    /// An exact decimal.
    Decimal(Box<BigDecimal>),
    /// Text, or the label of an enum.
    Text(String),
    /// Bytes.
    Blob(Vec<u8>),
    /// A date.
    Date(NaiveDate),
    /// A time of day.
    Time(NaiveTime),
    /// A date and time with no zone.
    Timestamp(NaiveDateTime),
    /// An instant.
    TimestampTz(DateTime<Utc>),
    /// A UUID.
    Uuid(Uuid),
    /// A JSON document.
    Json(Box<serde_json::Value>),
    /// A PostgreSQL array of one dimension.
    Array(Vec<Value>),
    /// A JSON document with a number that `serde_json::Value` would round, as its text.
    ///
    /// ```
    /// # use rowfold_core::Value;
    /// # let value = rowfold_core::value::json::parse("[18446744073709551616]").unwrap();
    /// assert!(matches!(value, Value::ExactJson(_)));
    /// assert_eq!(serde_json::to_string(&value)?, "[18446744073709551616]");
    /// # Ok::<(), serde_json::Error>(())
    /// ```
    ExactJson(Box<RawValue>),
}

impl Value {
    /// Whether this is NULL.
    pub fn is_null(&self) -> bool {
        matches!(self, Self::Null)
    }

    /// The integer, if this is one.
    pub fn as_i64(&self) -> Option<i64> {
        if let Self::Int(n) = self {
            Some(*n)
        } else {
            None
        }
    }

    /// The text, if this is text.
    pub fn as_str(&self) -> Option<&str> {
        if let Self::Text(text) = self {
            Some(text)
        } else {
            None
        }
    }

    /// The value as a message shows it.
    #[doc(hidden)]
    pub fn shown(&self) -> String {
        crate::quoted(&self.to_string())
    }
}

/// Floats are equal where the databases find them so: NaN equals NaN, and zero has no sign.
fn float_identity(x: f64) -> u64 {
    if x.is_nan() {
        return f64::NAN.to_bits();
    }
    // The sum turns a negative zero into a positive one.
    (x + 0.0).to_bits()
}

impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Null, Self::Null) => true,
            (Self::Bool(a), Self::Bool(b)) => a == b,
            (Self::Int(a), Self::Int(b)) => a == b,
            (Self::Float(a), Self::Float(b)) => float_identity(*a) == float_identity(*b),
            (Self::Decimal(a), Self::Decimal(b)) => a == b,
            (Self::Text(a), Self::Text(b)) => a == b,
            (Self::Blob(a), Self::Blob(b)) => a == b,
            (Self::Date(a), Self::Date(b)) => a == b,
            (Self::Time(a), Self::Time(b)) => a == b,
            (Self::Timestamp(a), Self::Timestamp(b)) => a == b,
            (Self::TimestampTz(a), Self::TimestampTz(b)) => a == b,
            (Self::Uuid(a), Self::Uuid(b)) => a == b,
            (Self::Json(a), Self::Json(b)) => a == b,
            (Self::Array(a), Self::Array(b)) => a == b,
            (Self::ExactJson(a), Self::ExactJson(b)) => {
                json_text::canonical(a.get()) == json_text::canonical(b.get())
            }
            // The kinds are listed so that a new one is not silently unequal to itself.
            (
                Self::Null
                | Self::Bool(_)
                | Self::Int(_)
                | Self::Float(_)
                | Self::Decimal(_)
                | Self::Text(_)
                | Self::Blob(_)
                | Self::Date(_)
                | Self::Time(_)
                | Self::Timestamp(_)
                | Self::TimestampTz(_)
                | Self::Uuid(_)
                | Self::Json(_)
                | Self::Array(_)
                | Self::ExactJson(_),
                _,
            ) => false,
        }
    }
}

impl Eq for Value {}

impl Hash for Value {
    fn hash<H: Hasher>(&self, state: &mut H) {
        match self {
            Self::Null => state.write_u8(0),
            Self::Bool(value) => value.hash(state),
            Self::Int(value) => value.hash(state),
            Self::Float(value) => float_identity(*value).hash(state),
            Self::Decimal(value) => value.hash(state),
            Self::Text(value) => value.hash(state),
            Self::Blob(value) => value.hash(state),
            Self::Date(value) => value.hash(state),
            Self::Time(value) => value.hash(state),
            Self::Timestamp(value) => value.hash(state),
            Self::TimestampTz(value) => value.hash(state),
            Self::Uuid(value) => value.hash(state),
            Self::Json(value) => value.hash(state),
            Self::Array(values) => values.hash(state),
            Self::ExactJson(value) => json_text::canonical(value.get()).hash(state),
        }
    }
}

impl fmt::Display for Value {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Null => f.write_str("NULL"),
            Self::Bool(value) => value.fmt(f),
            Self::Int(value) => value.fmt(f),
            Self::Float(f64::INFINITY) => f.write_str("Infinity"),
            Self::Float(f64::NEG_INFINITY) => f.write_str("-Infinity"),
            Self::Float(value) => write!(f, "{value:?}"),
            Self::Decimal(value) => value.write_plain_string(f),
            Self::Text(value) => f.write_str(value),
            Self::Blob(value) => f.write_str(&hex::encode(value)),
            Self::Date(value) => value.fmt(f),
            Self::Time(value) => value.fmt(f),
            Self::Timestamp(value) => write!(f, "{}T{}", value.date(), value.time()),
            Self::TimestampTz(value) => write!(f, "{}T{}Z", value.date_naive(), value.time()),
            Self::Uuid(value) => value.fmt(f),
            Self::Json(value) => value.fmt(f),
            Self::ExactJson(value) => value.fmt(f),
            Self::Array(_) => f.write_str(&serde_json::to_string(self).map_err(|_| fmt::Error)?),
        }
    }
}

impl serde::Serialize for Value {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match self {
            Self::Null => serializer.serialize_none(),
            Self::Bool(value) => serializer.serialize_bool(*value),
            Self::Int(value) => serializer.serialize_i64(*value),
            // JSON would turn NaN and the infinities into null, so they go as text.
            Self::Float(value) if value.is_finite() => serializer.serialize_f64(*value),
            Self::Text(value) => serializer.serialize_str(value),
            Self::Json(value) => value.serialize(serializer),
            Self::ExactJson(value) => value.serialize(serializer),
            Self::Array(values) => values.serialize(serializer),
            Self::Float(_)
            | Self::Decimal(_)
            | Self::Blob(_)
            | Self::Date(_)
            | Self::Time(_)
            | Self::Timestamp(_)
            | Self::TimestampTz(_)
            | Self::Uuid(_) => serializer.collect_str(self),
        }
    }
}

macro_rules! value_from {
    ($($rust:ty => $variant:ident),* $(,)?) => {$(
        impl From<$rust> for Value {
            fn from(value: $rust) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

value_from! {
    bool => Bool,
    i16 => Int,
    i32 => Int,
    i64 => Int,
    u16 => Int,
    u32 => Int,
    f64 => Float,
    BigDecimal => Decimal,
    String => Text,
    &String => Text,
    &str => Text,
    Vec<u8> => Blob,
    &[u8] => Blob,
    NaiveDate => Date,
    NaiveTime => Time,
    NaiveDateTime => Timestamp,
    DateTime<Utc> => TimestampTz,
    Uuid => Uuid,
    serde_json::Value => Json,
}

impl From<u64> for Value {
    /// A number that is too large for an `i64` becomes a decimal.
    fn from(value: u64) -> Self {
        match i64::try_from(value) {
            Ok(n) => Self::Int(n),
            Err(_) => BigDecimal::from(value).into(),
        }
    }
}

impl From<f32> for Value {
    /// Widens by the shortest digits, so that `0.1f32` is `0.1` on every backend.
    fn from(value: f32) -> Self {
        Self::Float(value.to_string().parse().unwrap_or(value.into()))
    }
}

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

impl From<&Value> for Value {
    fn from(value: &Value) -> Self {
        value.clone()
    }
}
