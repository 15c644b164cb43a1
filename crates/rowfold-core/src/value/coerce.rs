//! Fitting a value that a caller gave to the type of the column that it meets.

use bigdecimal::{BigDecimal, ToPrimitive};
use chrono::{NaiveTime, SubsecRound};
use serde_json::value::RawValue;

use super::decimal::is_within_limit;
use super::{ColumnType, Value, json, text};

impl ColumnType {
    /// The value as this type represents it, or the value back if it is of another kind.
    ///
    /// A number that the type cannot hold stays as it is, since comparing with it still has an answer.
    #[doc(hidden)]
    pub fn coerce(&self, value: Value) -> Result<Value, Value> {
        Ok(match (self, value) {
            (_, Value::Null) => Value::Null,
            (_, Value::Decimal(n)) if !is_within_limit(&n) => {
                return Err("a decimal of too many digits".into());
            }
            (Self::Json, value @ (Value::Json(_) | Value::ExactJson(_))) => value,
            (_, Value::ExactJson(exact)) => self.coerce_exact(exact)?,
            (Self::Any, value) => value,
            (Self::Json, value) => serde_json::to_value(&value).map_err(|_| value)?.into(),
            (Self::Text | Self::Other, value @ Value::Text(_)) => value,
            (Self::Array(element), Value::Array(values)) => Value::Array(
                values
                    .into_iter()
                    .map(|value| element.coerce(value))
                    .collect::<Result<_, _>>()?,
            ),
            (Self::Array(_), Value::Json(list)) if list.is_array() => {
                self.coerce(from_json(*list))?
            }
            (_, Value::Text(spelled)) => match text::parse(&spelled, self) {
                Some(value) => self.coerce_parsed(value),
                None => return Err(Value::Text(spelled)),
            },
            (ty, value @ (Value::Int(_) | Value::Float(_) | Value::Decimal(_)))
                if ty.is_number() =>
            {
                self.coerce_number(value)?
            }
            (Self::Boolean, Value::Int(n @ (0 | 1))) => Value::Bool(n == 1),
            (Self::Timestamp, Value::TimestampTz(moment)) => {
                self.coerce_parsed(moment.naive_utc().into())
            }
            // A date may refer to a key that is a timestamp.
            (Self::Date, Value::Timestamp(moment)) if moment.time() == NaiveTime::MIN => {
                Value::Date(moment.date())
            }
            (Self::Timestamp, Value::Date(date)) => Value::Timestamp(date.and_time(NaiveTime::MIN)),
            (Self::TimestampTz, Value::Date(date)) => {
                Value::TimestampTz(date.and_time(NaiveTime::MIN).and_utc())
            }
            (ty, value) if *ty == Self::of(&value) => self.coerce_parsed(value),
            (_, value) => return Err(value),
        })
    }

    /// A document gives a number of many digits as JSON, and an array of such numbers too.
    fn coerce_exact(&self, exact: Box<RawValue>) -> Result<Value, Value> {
        if let Some(number) = json::as_number(&exact) {
            return self.coerce(number.into());
        }
        match (self, serde_json::from_str::<Vec<&RawValue>>(exact.get())) {
            (Self::Any, _) => Ok(Value::ExactJson(exact)),
            (Self::Array(_), Ok(items)) => {
                let item = |item: &&RawValue| match json::parse(item.get()).unwrap_or_default() {
                    Value::Json(plain) => from_json(*plain),
                    other => other,
                };
                self.coerce(Value::Array(items.iter().map(item).collect()))
            }
            _ => Err(Value::ExactJson(exact)),
        }
    }

    /// Cuts a value to what the servers keep: microseconds, and 32 bits of a float.
    fn coerce_parsed(&self, value: Value) -> Value {
        match value {
            Value::Time(time) => Value::Time(time.trunc_subsecs(6)),
            Value::Timestamp(moment) => Value::Timestamp(moment.trunc_subsecs(6)),
            Value::TimestampTz(moment) => Value::TimestampTz(moment.trunc_subsecs(6)),
            Value::Float(x) if *self == Self::Float && (x as f32).is_finite() => (x as f32).into(),
            value => value,
        }
    }

    fn coerce_number(&self, value: Value) -> Result<Value, Value> {
        Ok(match (self, value) {
            (Self::Float | Self::Double, Value::Int(n)) => {
                self.coerce_parsed(Value::Float(n as f64))
            }
            (Self::Float | Self::Double, Value::Decimal(n)) => self.coerce_parsed(Value::Float(
                n.to_f64()
                    .filter(|x| x.is_finite())
                    .ok_or(Value::Decimal(n))?,
            )),
            (Self::Float | Self::Double, value) => self.coerce_parsed(value),
            (Self::Decimal(_), Value::Int(n)) => BigDecimal::from(n).into(),
            (_, Value::Float(x)) => {
                self.coerce_number(text::decimal_of_float(x).ok_or(Value::Float(x))?.into())?
            }
            (ty, Value::Decimal(n)) if ty.is_integer() && n.is_integer() => {
                n.to_i64().map_or(Value::Decimal(n), Value::Int)
            }
            (_, value) => value,
        })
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

fn from_json(json: serde_json::Value) -> Value {
    match json {
        serde_json::Value::Null => Value::Null,
        serde_json::Value::Bool(value) => value.into(),
        serde_json::Value::Number(n) => n.as_i64().map_or_else(|| n.as_f64().into(), Value::Int),
        serde_json::Value::String(text) => text.into(),
        serde_json::Value::Array(list) => Value::Array(list.into_iter().map(from_json).collect()),
        object => object.into(),
    }
}
