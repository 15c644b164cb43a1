//! The column types that need no derive.

use bigdecimal::BigDecimal;
use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};
use rowfold_core::collapse::{DriverRow, Mismatch};
use rowfold_core::plan::Cell;
use uuid::Uuid;

use super::{ColumnValue, Field, field_from, in_column, mismatch, not_of_type};
use crate::{ColumnType, Result, Value};

/// Each line gives a Rust type, its column type, how its variant of `Value` is read, and perhaps
/// further methods.
macro_rules! column_values {
    ($($rust:ty: $ty:expr, $pattern:pat => $read:expr $(, { $($more:item)* })?;)*) => {$(
        impl ColumnValue for $rust {
            fn column_type() -> ColumnType {
                $ty
            }

            #[inline]
            fn to_value(&self) -> Result<Value> {
                Ok(Clone::clone(self).into())
            }

            #[inline]
            fn into_value(self) -> Result<Value> {
                Ok(self.into())
            }

            #[inline]
            fn from_value(value: Value) -> Result<Self> {
                match value {
                    $pattern => $read,
                    other => Err(mismatch::<Self>(&other)),
                }
            }

            $($($more)*)?
        }
    )*};
}

macro_rules! integers {
    ($($rust:ty: $ty:ident),*) => {$(
        column_values! {
            $rust: ColumnType::$ty, Value::Int(n) => narrowed(n), {
                #[inline]
                fn read(row: &dyn DriverRow, cell: &Cell) -> Result<Option<Self>> {
                    read_integer(row, cell)
                }
            };
        }
    )*};
}

integers!(i16: SmallInt, i32: Integer, i64: BigInt);

column_values! {
    bool: ColumnType::Boolean, Value::Bool(flag) => Ok(flag);
    f32: ColumnType::Float, Value::Float(x) => single_precision(x);
    f64: ColumnType::Double, Value::Float(x) => Ok(x);
    BigDecimal: ColumnType::Decimal(None), Value::Decimal(number) => Ok(*number);
    Vec<u8>: ColumnType::Blob, Value::Blob(bytes) => Ok(bytes);
    NaiveDate: ColumnType::Date, Value::Date(date) => Ok(date);
    NaiveTime: ColumnType::Time, Value::Time(time) => Ok(time);
    NaiveDateTime: ColumnType::Timestamp, Value::Timestamp(moment) => Ok(moment);
    DateTime<Utc>: ColumnType::TimestampTz, Value::TimestampTz(moment) => Ok(moment);
    Uuid: ColumnType::Uuid, Value::Uuid(uuid) => Ok(uuid);
    serde_json::Value: ColumnType::Json, Value::Json(json) => Ok(*json);
    String: ColumnType::Text, Value::Text(text) => Ok(text), {
        #[inline]
        fn read(row: &dyn DriverRow, cell: &Cell) -> Result<Option<Self>> {
            row.text(cell.position).or_else(|found| spelled(row, cell, found))
        }
    };
}

#[inline]
fn narrowed<T: TryFrom<i64>>(number: i64) -> Result<T> {
    T::try_from(number).map_err(|_| mismatch::<T>(&Value::Int(number)))
}

#[inline]
fn read_integer<T: TryFrom<i64>>(row: &dyn DriverRow, cell: &Cell) -> Result<Option<T>> {
    let number = match row.int(cell.position) {
        Ok(Some(number)) => number,
        Ok(None) => return Ok(None),
        Err(found) => return Err(not_of_type::<T>(cell, found)),
    };
    match T::try_from(number) {
        Ok(narrow) => Ok(Some(narrow)),
        Err(_) => Err(in_column(mismatch::<T>(&Value::Int(number)), cell)),
    }
}

/// It may lose digits, but a finite number may not become infinite.
#[inline]
fn single_precision(number: f64) -> Result<f32> {
    let narrow = number as f32;
    if narrow.is_finite() != number.is_finite() {
        return Err(mismatch::<f32>(&Value::Float(number)));
    }
    Ok(narrow)
}

/// A type that rowfold does not know may have a spelling although it holds no text.
#[cold]
fn spelled(row: &dyn DriverRow, cell: &Cell, found: Mismatch) -> Result<Option<String>> {
    match cell.read(row)? {
        Value::Text(text) => Ok(Some(text)),
        _ => Err(cell.mismatch(found)),
    }
}

/// Any value, NULL included.
impl ColumnValue for Value {
    fn column_type() -> ColumnType {
        ColumnType::Any
    }

    fn to_value(&self) -> Result<Value> {
        Ok(self.clone())
    }

    fn into_value(self) -> Result<Value> {
        Ok(self)
    }

    fn from_value(value: Value) -> Result<Self> {
        Ok(value)
    }

    fn null() -> Option<Self> {
        Some(Value::Null)
    }
}

/// A PostgreSQL array.
#[diagnostic::do_not_recommend]
impl<T: Field> ColumnValue for Vec<T> {
    fn column_type() -> ColumnType {
        ColumnType::array(T::Value::column_type())
    }

    fn postgres_type() -> Option<&'static str> {
        T::Value::postgres_type()
    }

    fn to_value(&self) -> Result<Value> {
        self.iter()
            .map(Field::field_value)
            .collect::<Result<_>>()
            .map(Value::Array)
    }

    fn from_value(value: Value) -> Result<Self> {
        match value {
            Value::Array(values) => values.into_iter().map(field_from).collect(),
            other => Err(mismatch::<Self>(&other)),
        }
    }
}
