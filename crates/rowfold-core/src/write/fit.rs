//! Refuses a value that a column cannot hold as it is, alike on every backend.

use bigdecimal::{BigDecimal, Zero};
use chrono::{Datelike, Timelike};

use crate::model::ColumnDef;
use crate::sql::Dialect;
use crate::{ColumnType, Result, Value, error};

impl ColumnDef {
    /// Whether the value is one of the usual ones, which need neither a conversion nor a closer look.
    #[inline]
    pub(super) fn plainly_holds(&self, value: &Value) -> bool {
        match (value, &self.ty) {
            (Value::Int(n), ty) => ty.is_integer() && ty.holds(*n),
            (Value::Text(text), ColumnType::Text) => {
                self.size.is_none_or(|size| text.len() <= size as usize)
                    && !text.as_bytes().contains(&0)
            }
            _ => false,
        }
    }

    /// The value as the column will hold it.
    #[doc(hidden)]
    #[inline]
    pub fn fit(&self, value: Value, dialect: Dialect) -> Result<Value> {
        if self.plainly_holds(&value) {
            Ok(value)
        } else {
            self.converted(value, dialect)
        }
    }

    /// NULL, if the column takes it.
    #[doc(hidden)]
    pub fn null(&self) -> Result<Value> {
        if self.nullable {
            return Ok(Value::Null);
        }
        let error = error!(
            NotNullViolation,
            "column {} cannot be NULL\nhelp: give it a value",
            self.label()
        );
        Err(self.blame(error))
    }

    fn converted(&self, value: Value, dialect: Dialect) -> Result<Value> {
        let value = match value {
            Value::Null => return self.null(),
            value => match self
                .with_nanoseconds(&value)
                .map_or_else(|| self.ty.coerce(value), Ok)
            {
                Ok(value) => value,
                Err(special) if dialect.backend().holds_special(&self.ty, &special) => {
                    return Ok(special);
                }
                Err(value) => return Err(self.misfit(&value, &self.ty.expectation())),
            },
        };
        // A float that is not finite, or a year beyond 9999, is of its type, and yet only some backends hold it.
        if dialect.backend().holds_special(&self.ty, &value) {
            return Ok(value);
        }
        let objection = self
            .objection(&value, &self.ty)
            .or_else(|| dialect.backend().objection(self, &value, dialect));
        if let Some(advice) = objection {
            return Err(self.misfit(&value, &advice));
        }
        Ok(match (value, &self.ty) {
            (Value::Decimal(number), ColumnType::Decimal(Some((_, scale)))) => {
                number.with_scale((*scale).into()).into()
            }
            (value, _) => value,
        })
    }

    fn objection(&self, value: &Value, ty: &ColumnType) -> Option<String> {
        let longer = |length: usize, unit: &str| {
            self.size
                .filter(|size| length > *size as usize)
                .map(|size| format!("it holds at most {size} {unit}"))
        };
        let years = |year: i32| {
            (!(1..=9999).contains(&year)).then(|| "give a year from 1 to 9999".to_string())
        };
        let leap = |nanos: u32| {
            (nanos >= 1_000_000_000).then(|| "no database keeps a leap second".to_string())
        };
        match (value, ty) {
            (Value::Null, _) => None,
            (Value::Int(n), _) if ty.holds(*n) => None,
            _ if ty.is_integer() => Some(format!("give a whole number in the range of {ty}")),
            (Value::Text(text), _) if text.contains('\0') => {
                Some("text cannot hold NUL; use a blob".into())
            }
            (Value::Text(text), _) => {
                longer(text.len(), "").and_then(|_| longer(text.chars().count(), "characters"))
            }
            (Value::Blob(bytes), _) => longer(bytes.len(), "bytes"),
            (Value::Float(x), _)
                if !x.is_finite() || (*ty == ColumnType::Float && !(*x as f32).is_finite()) =>
            {
                Some(format!("give a finite number in the range of {ty}"))
            }
            (Value::Decimal(number), ColumnType::Decimal(Some((precision, scale))))
                if !has_room(number, *precision, *scale) =>
            {
                Some(format!(
                    "it holds {} digits before the point and {scale} after; round it",
                    precision - scale
                ))
            }
            (Value::Date(date), _) => years(date.year()),
            (Value::Time(time), _) => leap(time.nanosecond()),
            (Value::Timestamp(moment), _) => years(moment.year()).or(leap(moment.nanosecond())),
            (Value::TimestampTz(moment), _) => years(moment.year()).or(leap(moment.nanosecond())),
            (Value::Json(json), _) => json_objection(json, 0).map(Into::into),
            (Value::Array(values), ColumnType::Array(element)) => values
                .iter()
                .find_map(|value| self.objection(value, element)),
            _ => None,
        }
    }
}

fn has_room(number: &BigDecimal, precision: u16, scale: u16) -> bool {
    let scaled = number.with_scale(scale.into());
    scaled == *number && (number.is_zero() || scaled.digits() <= precision.into())
}

/// PostgreSQL refuses NUL, and MariaDB's check refuses what nests deeper.
fn json_objection(json: &serde_json::Value, depth: usize) -> Option<&'static str> {
    const DEEPEST: usize = 31;
    let nul = |text: &str| text.contains('\0').then_some("JSON cannot hold NUL");
    match json {
        serde_json::Value::String(text) => nul(text),
        serde_json::Value::Array(_) | serde_json::Value::Object(_) if depth >= DEEPEST => {
            Some("JSON may nest 31 levels")
        }
        serde_json::Value::Array(items) => items
            .iter()
            .find_map(|item| json_objection(item, depth + 1)),
        serde_json::Value::Object(entries) => entries
            .iter()
            .find_map(|(key, item)| nul(key).or(json_objection(item, depth + 1))),
        _ => None,
    }
}
