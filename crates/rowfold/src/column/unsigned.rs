//! Unsigned integers, each in the narrowest column type that holds all its values on every backend.

use bigdecimal::{BigDecimal, ToPrimitive};

use super::{ColumnValue, mismatch};
use crate::{ColumnType, Result, Value};

macro_rules! narrow {
    ($($rust:ty: $ty:ident),*) => {$(
        impl ColumnValue for $rust {
            fn column_type() -> ColumnType {
                ColumnType::$ty
            }

            fn to_value(&self) -> Result<Value> {
                Ok(Value::from(*self))
            }

            fn from_value(value: Value) -> Result<Self> {
                whole_number(&value)
            }
        }
    )*};
}

narrow!(u16: Integer, u32: BigInt);

impl ColumnValue for u64 {
    fn column_type() -> ColumnType {
        ColumnType::UNSIGNED_BIGINT
    }

    fn to_value(&self) -> Result<Value> {
        Ok(BigDecimal::from(*self).into())
    }

    fn from_value(value: Value) -> Result<Self> {
        whole_number(&value)
    }
}

fn whole_number<T: TryFrom<u64>>(value: &Value) -> Result<T> {
    let wide = match value {
        Value::Int(number) => number.to_u64(),
        Value::Decimal(number) if number.is_integer() => number.to_u64(),
        _ => None,
    };
    wide.and_then(|wide| T::try_from(wide).ok())
        .ok_or_else(|| mismatch::<T>(value))
}
