//! Reads MySQL's cells by the type that the server says each has.

use std::marker::PhantomData;
use std::panic::{AssertUnwindSafe, catch_unwind};

use chrono::{NaiveDate, NaiveTime};
use diesel::deserialize::FromSql;
use diesel::mysql::data_types::MysqlTime;
use diesel::mysql::{Mysql, MysqlType, MysqlValue};
use diesel::mysql_like::MysqlLikeBackend;
use diesel::row::{Field, Row as DieselRow};
use diesel::sql_types::Datetime;
use rowfold_core::collapse::{DriverRow, Mismatch};
use rowfold_core::sql::mysql_other;
use rowfold_core::value::Family;

use crate::storage::check_type::{check_stand_in, check_type, decimal, utf8};
use crate::{ColumnDef, ColumnType, Dialect, Value};

pub(super) struct MysqlRow<R, DB>(R, PhantomData<DB>);

impl<'r, DB: MysqlLikeBackend, R: DieselRow<'r, DB>> MysqlRow<R, DB> {
    pub fn new(row: R) -> Self {
        Self(row, PhantomData)
    }

    #[inline]
    fn read<T>(
        &self,
        position: usize,
        read: impl FnOnce(MysqlValue<'_>) -> Result<T, Mismatch>,
    ) -> Result<Option<T>, Mismatch> {
        let field = self
            .0
            .get(position)
            .ok_or_else(|| Mismatch::new("nothing"))?;
        // Both drivers panic on a type that they lack, and offer no way to ask for it first.
        let cell = catch_unwind(AssertUnwindSafe(|| field.value()))
            .map_err(|_| unreadable(field.field_name()))?;
        cell.map(read).transpose()
    }
}

impl<'r, DB: MysqlLikeBackend, R: DieselRow<'r, DB>> DriverRow for MysqlRow<R, DB> {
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
        typed(self.read(position, natural)?.unwrap_or_default(), ty)
    }

    fn value_of(&self, position: usize, column: &ColumnDef) -> Result<Value, Mismatch> {
        match (
            self.read(position, natural)?.unwrap_or_default(),
            column.column_type(),
        ) {
            (Value::Blob(bytes), ColumnType::Other) => {
                Ok(mysql_other::spelling(bytes, Some(column)).into())
            }
            (value, ty) => typed(value, ty),
        }
    }

    fn is_label(&self, position: usize) -> bool {
        let is_label = self.read(position, |cell| {
            Ok(matches!(
                cell.value_type(),
                MysqlType::Enum | MysqlType::Set
            ))
        });
        matches!(is_label, Ok(Some(true)))
    }

    #[inline]
    fn int(&self, position: usize) -> Result<Option<i64>, Mismatch> {
        self.read(position, |cell| match cell.value_type() {
            MysqlType::LongLong => Ok(i64::from_ne_bytes(fixed(&cell)?)),
            MysqlType::Long => Ok(i32::from_ne_bytes(fixed(&cell)?).into()),
            _ => check_type(natural(cell)?, &ColumnType::BigInt)?
                .as_i64()
                .ok_or_else(malformed),
        })
    }

    #[inline]
    fn text(&self, position: usize) -> Result<Option<String>, Mismatch> {
        self.read(position, |cell| match cell.value_type() {
            MysqlType::String | MysqlType::Blob | MysqlType::Enum | MysqlType::Set => {
                utf8(cell.as_bytes())
            }
            _ => Err(Mismatch::of(&natural(cell)?)),
        })
    }
}

fn typed(value: Value, ty: &ColumnType) -> Result<Value, Mismatch> {
    // Text in a binary collation arrives marked as bytes.
    let value = match (value, ty) {
        (Value::Blob(bytes), ColumnType::Any) => {
            String::from_utf8(bytes).map_or_else(|e| e.into_bytes().into(), Value::Text)
        }
        (Value::Blob(bytes), ColumnType::Other) => mysql_other::spelling(bytes, None).into(),
        (Value::Blob(bytes), ty) if *ty != ColumnType::Blob => utf8(&bytes)?.into(),
        (Value::Timestamp(moment), ColumnType::TimestampTz) => moment.and_utc().into(),
        (value, _) => value,
    };
    let may_be_special = match (&value, ty) {
        (Value::Int(_), ColumnType::Boolean) => true,
        (Value::Text(label), ColumnType::Enum(_)) => label.is_empty(),
        (Value::Text(_), ty) => matches!(ty.family(), Family::Moment | Family::Time),
        _ => false,
    };
    if !may_be_special {
        return check_stand_in(value, ty);
    }
    check_stand_in(value.clone(), ty).or_else(|found| {
        let is_special = Dialect::Mysql.holds_special(ty, &value);
        if is_special { Ok(value) } else { Err(found) }
    })
}

fn unreadable(column: Option<&str>) -> Mismatch {
    let column = rowfold_core::quoted(column.unwrap_or_default());
    Mismatch::new(format_args!(
        "a geometry or a vector in {column}, which must be declared `other`"
    ))
}

fn malformed() -> Mismatch {
    Mismatch::new("a malformed value")
}

#[inline]
fn fixed<const N: usize>(cell: &MysqlValue<'_>) -> Result<[u8; N], Mismatch> {
    cell.as_bytes()
        .first_chunk()
        .copied()
        .ok_or_else(|| Mismatch::new("a malformed number"))
}

fn natural(cell: MysqlValue<'_>) -> Result<Value, Mismatch> {
    Ok(match cell.value_type() {
        MysqlType::Tiny => Value::Int(i8::from_ne_bytes(fixed(&cell)?).into()),
        MysqlType::UnsignedTiny => Value::Int(u8::from_ne_bytes(fixed(&cell)?).into()),
        MysqlType::Short => i16::from_ne_bytes(fixed(&cell)?).into(),
        MysqlType::UnsignedShort => Value::Int(u16::from_ne_bytes(fixed(&cell)?).into()),
        MysqlType::Long => i32::from_ne_bytes(fixed(&cell)?).into(),
        MysqlType::UnsignedLong => u32::from_ne_bytes(fixed(&cell)?).into(),
        MysqlType::LongLong => i64::from_ne_bytes(fixed(&cell)?).into(),
        MysqlType::UnsignedLongLong => u64::from_ne_bytes(fixed(&cell)?).into(),
        MysqlType::Bit => cell
            .as_bytes()
            .iter()
            .fold(0, |bits: u64, byte| bits << 8 | u64::from(*byte))
            .into(),
        MysqlType::Float => f32::from_ne_bytes(fixed(&cell)?).into(),
        MysqlType::Double => f64::from_ne_bytes(fixed(&cell)?).into(),
        MysqlType::Numeric => decimal(&utf8(cell.as_bytes())?)?,
        MysqlType::Blob => cell.as_bytes().into(),
        MysqlType::Time | MysqlType::Date | MysqlType::DateTime | MysqlType::Timestamp => {
            moment(cell).ok_or_else(malformed)?
        }
        _ => utf8(cell.as_bytes())?.into(),
    })
}

/// What no calendar or clock has is given as the server spells it.
fn moment(cell: MysqlValue<'_>) -> Option<Value> {
    let ty = cell.value_type();
    let parts = <MysqlTime as FromSql<Datetime, Mysql>>::from_sql(cell).ok()?;
    let date = NaiveDate::from_ymd_opt(parts.year.try_into().ok()?, parts.month, parts.day);
    let time = NaiveTime::from_hms_micro_opt(
        parts.hour,
        parts.minute,
        parts.second,
        parts.second_part.try_into().ok()?,
    );
    let spelled_date = || format!("{:04}-{:02}-{:02}", parts.year, parts.month, parts.day);
    Some(match (ty, date, time) {
        (MysqlType::Time, _, Some(time)) if parts.day == 0 && !parts.neg => time.into(),
        (MysqlType::Time, ..) => {
            let sign = if parts.neg { "-" } else { "" };
            format!(
                "{sign}{}",
                spelled_clock(parts.day * 24 + parts.hour, &parts)
            )
            .into()
        }
        (MysqlType::Date, Some(date), _) => date.into(),
        (MysqlType::Date, None, _) => spelled_date().into(),
        (_, Some(date), Some(time)) => date.and_time(time).into(),
        _ => format!("{} {}", spelled_date(), spelled_clock(parts.hour, &parts)).into(),
    })
}

/// The driver does not say how many places the column has, so a fraction gets three or six, as in other times.
fn spelled_clock(hours: u32, parts: &MysqlTime) -> String {
    let whole = format!("{hours:02}:{:02}:{:02}", parts.minute, parts.second);
    match parts.second_part {
        0 => whole,
        micros if micros % 1000 == 0 => format!("{whole}.{:03}", micros / 1000),
        micros => format!("{whole}.{micros:06}"),
    }
}
