//! Reads PostgreSQL's binary cells by the type that the server says each has.

use std::cell::Cell;
use std::fmt::Write;

use chrono::{NaiveTime, TimeDelta};
use diesel::pg::Pg;
use diesel::row::{Field, Row as DieselRow};
use rowfold_core::collapse::{DriverRow, Mismatch};
use rowfold_core::sql::postgres_moments::EPOCH;
use rowfold_core::value::text;

use super::{oid, special};
use crate::storage::check_type::{check_type, decimal, utf8};
use crate::{ColumnType, Value};

/// The types of a result's first columns, so that libpq is asked once for each. Zero is no type.
pub(super) type KnownTypes = [Cell<u32>; 32];

pub(super) struct PgRow<'t, R>(pub R, pub &'t KnownTypes);

impl<'r, R: DieselRow<'r, Pg>> PgRow<'_, R> {
    #[inline]
    fn read<T>(
        &self,
        position: usize,
        read: impl FnOnce(u32, &[u8]) -> Result<T, Mismatch>,
    ) -> Result<Option<T>, Mismatch> {
        let field = self
            .0
            .get(position)
            .ok_or_else(|| Mismatch::new("nothing"))?;
        let Some(cell) = &field.value() else {
            return Ok(None);
        };
        let known = self.1.get(position);
        let oid = known
            .map(Cell::get)
            .filter(|oid| *oid != 0)
            .unwrap_or_else(|| {
                let oid = cell.get_oid().get();
                known.inspect(|known| known.set(oid));
                oid
            });
        read(oid, cell.as_bytes()).map(Some)
    }
}

impl<'r, R: DieselRow<'r, Pg>> DriverRow for PgRow<'_, R> {
    fn width(&self) -> usize {
        self.0.field_count()
    }

    fn name(&self, position: usize) -> Option<String> {
        self.0.get(position)?.field_name().map(Into::into)
    }

    fn is_null(&self, position: usize) -> bool {
        self.0.get(position).is_none_or(|field| field.is_null())
    }

    fn value(&self, position: usize, ty: &ColumnType) -> Result<Value, Mismatch> {
        let read = |oid, bytes: &[u8]| match expected(oid, bytes, ty) {
            Ok(value) => check_type(value, ty),
            Err(found) => special::spelled(oid, bytes, ty)
                .map(Value::Text)
                .ok_or(found),
        };
        Ok(self.read(position, read)?.unwrap_or_default())
    }

    #[inline]
    fn int(&self, position: usize) -> Result<Option<i64>, Mismatch> {
        self.read(position, |oid, bytes| match oid {
            oid::INT8 => Ok(i64::from_be_bytes(fixed(bytes)?)),
            oid::INT4 => Ok(i32::from_be_bytes(fixed(bytes)?).into()),
            _ => check_type(natural(oid, bytes)?, &ColumnType::BigInt)?
                .as_i64()
                .ok_or_else(malformed),
        })
    }

    #[inline]
    fn text(&self, position: usize) -> Result<Option<String>, Mismatch> {
        self.read(position, |oid, bytes| match oid {
            oid::TEXT | oid::VARCHAR => utf8(bytes),
            _ => match natural(oid, bytes)? {
                Value::Text(text) => Ok(text),
                other => Err(Mismatch::of(&other)),
            },
        })
    }
}

fn malformed() -> Mismatch {
    Mismatch::new("a value that is infinite, out of range or malformed")
}

#[inline]
fn fixed<const N: usize>(bytes: &[u8]) -> Result<[u8; N], Mismatch> {
    bytes.try_into().map_err(|_| malformed())
}

pub(super) fn take<const N: usize>(bytes: &mut &[u8]) -> Result<[u8; N], Mismatch> {
    fixed(bytes.split_off(..N).ok_or_else(malformed)?)
}

/// The bytes of a type that is not built in do not tell whether it is an array, so `ty` does.
fn expected(oid: u32, bytes: &[u8], ty: &ColumnType) -> Result<Value, Mismatch> {
    if oid >= oid::FIRST_CUSTOM && matches!(ty, ColumnType::Array(_)) {
        return array(bytes);
    }
    natural(oid, bytes)
}

pub(super) fn natural(oid: u32, bytes: &[u8]) -> Result<Value, Mismatch> {
    let micros = || fixed(bytes).map(|bytes| TimeDelta::microseconds(i64::from_be_bytes(bytes)));
    let moment = || EPOCH.checked_add_signed(micros()?).ok_or_else(malformed);
    let json = |bytes| {
        text::parse(&utf8(bytes)?, &ColumnType::Json)
            .ok_or_else(|| Mismatch::new("JSON nested too deeply"))
    };
    Ok(match oid {
        oid::BOOL => Value::Bool(bytes == [1]),
        oid::INT2 => i16::from_be_bytes(fixed(bytes)?).into(),
        oid::INT4 => i32::from_be_bytes(fixed(bytes)?).into(),
        oid::INT8 => i64::from_be_bytes(fixed(bytes)?).into(),
        oid::OID => u32::from_be_bytes(fixed(bytes)?).into(),
        oid::FLOAT4 => f32::from_be_bytes(fixed(bytes)?).into(),
        oid::FLOAT8 => f64::from_be_bytes(fixed(bytes)?).into(),
        oid::NUMERIC => numeric(bytes)?,
        oid::TEXT | oid::VARCHAR | oid::BPCHAR | oid::NAME | oid::CHAR => utf8(bytes)?.into(),
        oid::BYTEA => bytes.into(),
        oid::UUID => uuid::Uuid::from_bytes(fixed(bytes)?).into(),
        oid::JSON => json(bytes)?,
        oid::JSONB => json(bytes.get(1..).ok_or_else(malformed)?)?,
        oid::TIMESTAMP => moment()?.into(),
        oid::TIMESTAMPTZ => moment()?.and_utc().into(),
        oid::VOID => Value::Null,
        oid::DATE => {
            let days = TimeDelta::days(i32::from_be_bytes(fixed(bytes)?).into());
            EPOCH
                .date()
                .checked_add_signed(days)
                .ok_or_else(malformed)?
                .into()
        }
        oid::TIME => match NaiveTime::MIN.overflowing_add_signed(micros()?) {
            (time, 0) => time.into(),
            _ => return Err(Mismatch::new("the time 24:00")),
        },
        _ if oid::ARRAYS.iter().any(|(_, array)| *array == oid) => array(bytes)?,
        _ if oid >= oid::FIRST_CUSTOM && !bytes.contains(&0) => utf8(bytes)?.into(),
        _ => {
            return Err(Mismatch::new(format_args!(
                "a value of the PostgreSQL type {oid} (declare it as `other`)"
            )));
        }
    })
}

fn array(mut bytes: &[u8]) -> Result<Value, Mismatch> {
    let mut word = || take(&mut bytes).map(u32::from_be_bytes);
    let dimensions = word()?;
    let _has_nulls = word()?;
    let element = word()?;
    let (length, first_index) = match dimensions {
        0 => (0, 1),
        1 => (word()?, word()?),
        _ => return Err(Mismatch::new("an array of several dimensions")),
    };
    if first_index != 1 {
        return Err(Mismatch::new("an array that does not start at 1"));
    }
    let item = |_| match usize::try_from(i32::from_be_bytes(take(&mut bytes)?)) {
        Ok(size) => natural(element, bytes.split_off(..size).ok_or_else(malformed)?),
        Err(_) => Ok(Value::Null),
    };
    (0..length)
        .map(item)
        .collect::<Result<_, _>>()
        .map(Value::Array)
}

fn numeric(mut bytes: &[u8]) -> Result<Value, Mismatch> {
    let mut field = || take(&mut bytes).map(i16::from_be_bytes);
    let count = field()?;
    let weight = field()?;
    let sign = field()?;
    let scale = field()?;
    let mut digits = String::from(match sign {
        0 => "0",
        0x4000 => "-0",
        _ => return Err(Mismatch::new("a numeric that is NaN or infinite")),
    });
    for _ in 0..count {
        let _ = write!(digits, "{:04}", field()?);
    }
    let _ = write!(
        digits,
        "e{}",
        4 * (i32::from(weight) + 1 - i32::from(count))
    );
    Ok(match decimal(&digits)? {
        Value::Decimal(number) => number.with_scale(scale.into()).into(),
        other => other,
    })
}
