//! Fitting a value that a caller gave to the type of the column that it meets.

use bigdecimal::{BigDecimal, ToPrimitive};
use chrono::{NaiveTime, SubsecRound};
use serde_json::value::RawValue;

use super::decimal::is_within_limit;
use super::{ColumnType, Value, json, text};

impl ColumnType {
    /// The value as this type represents it, or the value back if it is of another kind.
    ///
    /// A number that the type cannot hold stays as it is, since comparing with it still has an
    /// answer.
    #[doc(hidden)]
    pub fn coerce(&self, value: Value) -> Result<Value, Value> {
        match value {
            Value::Null => return Ok(value),
            Value::Decimal(ref n) if !is_within_limit(n) => {
                return Err("a decimal of too many digits".into());
            }
            _ => {}
        }
        if *self == Self::Json {
            return into_json(value);
        }
        if let Value::ExactJson(exact) = value {
            return self.coerce_exact(exact);
        }
        match self {
            Self::Any => Ok(value),
            Self::Array(element) => element.coerce_elements(value),
            _ => self.coerce_scalar(value),
        }
    }

    fn coerce_scalar(&self, value: Value) -> Result<Value, Value> {
        match value {
            Value::Text(spelled) => self.coerce_text(spelled),
            Value::Int(n @ (0 | 1)) if *self == Self::Boolean => Ok(Value::Bool(n == 1)),
            Value::Int(_) | Value::Float(_) | Value::Decimal(_) if self.is_number() => {
                self.coerce_number(value)
            }
            Value::TimestampTz(moment) if *self == Self::Timestamp => {
                Ok(self.cut_to_precision(moment.naive_utc().into()))
            }
            // A date may refer to a key that is a timestamp.
            Value::Timestamp(moment) if *self == Self::Date && moment.time() == NaiveTime::MIN => {
                Ok(Value::Date(moment.date()))
            }
            Value::Date(date) if *self == Self::Timestamp => {
                Ok(Value::Timestamp(date.and_time(NaiveTime::MIN)))
            }
            Value::Date(date) if *self == Self::TimestampTz => {
                Ok(Value::TimestampTz(date.and_time(NaiveTime::MIN).and_utc()))
            }
            other => {
                if *self != Self::of(&other) {
                    return Err(other);
                }
                Ok(self.cut_to_precision(other))
            }
        }
    }

    fn coerce_text(&self, spelled: String) -> Result<Value, Value> {
        if matches!(self, Self::Text | Self::Other) {
            return Ok(Value::Text(spelled));
        }
        match text::parse(&spelled, self) {
            Some(value) => Ok(self.cut_to_precision(value)),
            None => Err(Value::Text(spelled)),
        }
    }

    /// An array whose elements have this type, made of an array or of a list in JSON.
    fn coerce_elements(&self, value: Value) -> Result<Value, Value> {
        match value {
            Value::Array(values) => {
                let mut elements = Vec::with_capacity(values.len());
                for value in values {
                    elements.push(self.coerce(value)?);
                }
                Ok(Value::Array(elements))
            }
            Value::Json(list) if list.is_array() => self.coerce_elements(from_json(*list)),
            other => Err(other),
        }
    }

    /// A document gives a number of many digits as JSON, and an array of such numbers too.
    fn coerce_exact(&self, exact: Box<RawValue>) -> Result<Value, Value> {
        if let Some(number) = json::as_number(&exact) {
            return self.coerce(number.into());
        }
        if *self == Self::Any {
            return Ok(Value::ExactJson(exact));
        }
        if matches!(self, Self::Array(_))
            && let Ok(items) = serde_json::from_str::<Vec<&RawValue>>(exact.get())
        {
            let values = items.into_iter().map(from_exact_json).collect();
            return self.coerce(Value::Array(values));
        }
        Err(Value::ExactJson(exact))
    }

    /// Cuts a value to what the servers keep: microseconds, and 32 bits of a float.
    fn cut_to_precision(&self, value: Value) -> Value {
        match value {
            Value::Time(time) => Value::Time(time.trunc_subsecs(6)),
            Value::Timestamp(moment) => Value::Timestamp(moment.trunc_subsecs(6)),
            Value::TimestampTz(moment) => Value::TimestampTz(moment.trunc_subsecs(6)),
            Value::Float(x) if *self == Self::Float && (x as f32).is_finite() => (x as f32).into(),
            value => value,
        }
    }

    fn coerce_number(&self, value: Value) -> Result<Value, Value> {
        if matches!(self, Self::Float | Self::Double) {
            return Ok(self.cut_to_precision(into_float(value)?));
        }
        match value {
            Value::Int(n) if !self.is_integer() => Ok(BigDecimal::from(n).into()),
            Value::Float(x) => match text::decimal_of_float(x) {
                Some(decimal) => self.coerce_number(decimal.into()),
                None => Err(value),
            },
            Value::Decimal(ref decimal) if self.is_integer() && decimal.is_integer() => {
                match decimal.to_i64() {
                    Some(n) => Ok(Value::Int(n)),
                    None => Ok(value),
                }
            }
            other => Ok(other),
        }
    }

    /// What a message tells the user to give.
    #[doc(hidden)]
    pub fn expectation(&self) -> String {
        match self.description().example {
            Some(example) => format!("give a value of type {self}, such as \"{example}\""),
            None => format!("give a value of type {self}"),
        }
    }
}

/// A number as a float, or the number back if it is too large for one.
fn into_float(number: Value) -> Result<Value, Value> {
    match &number {
        Value::Int(n) => Ok(Value::Float(*n as f64)),
        Value::Decimal(n) => match n.to_f64() {
            Some(x) if x.is_finite() => Ok(Value::Float(x)),
            Some(_) | None => Err(number),
        },
        _ => Ok(number),
    }
}

fn into_json(value: Value) -> Result<Value, Value> {
    if matches!(value, Value::Json(_) | Value::ExactJson(_)) {
        return Ok(value);
    }
    match serde_json::to_value(&value) {
        Ok(json) => Ok(json.into()),
        Err(_) => Err(value),
    }
}

fn from_exact_json(json: &RawValue) -> Value {
    match json::parse(json.get()).unwrap_or_default() {
        Value::Json(plain) => from_json(*plain),
        exact => exact,
    }
}

fn from_json(json: serde_json::Value) -> Value {
    match json {
        serde_json::Value::Null => Value::Null,
        serde_json::Value::Bool(value) => value.into(),
        serde_json::Value::Number(n) => match n.as_i64() {
            Some(integer) => Value::Int(integer),
            None => n.as_f64().into(),
        },
        serde_json::Value::String(text) => text.into(),
        serde_json::Value::Array(list) => Value::Array(list.into_iter().map(from_json).collect()),
        object => object.into(),
    }
}
