//! Writes values in PostgreSQL's binary format, under types that are only known at run time.

use std::io::Write;

use bigdecimal::BigDecimal;
use chrono::{NaiveDateTime, NaiveTime};
use diesel::QueryResult;
use diesel::pg::{Pg, PgMetadataLookup, PgTypeMetadata};
use diesel::query_builder::AstPass;
use diesel::serialize::{self, IsNull, Output, ToSql};
use diesel::sql_types::HasSqlType;
use rowfold_core::sql::Bind;
use rowfold_core::sql::postgres_moments::{EPOCH, MICROS_IN_DAY, read_date, read_timestamp};

use super::oid;
use super::special::NUMERICS;
use crate::storage::diesel_calls::BindsTo;
use crate::{ColumnType, Value};

/// The SQL type of that number.
struct Oid<const N: u32>;

impl<const N: u32> HasSqlType<Oid<N>> for Pg {
    fn metadata(_: &mut (dyn PgMetadataLookup + 'static)) -> PgTypeMetadata {
        PgTypeMetadata::new(N, 0)
    }
}

impl<const N: u32> ToSql<Oid<N>, Pg> for Bind {
    fn to_sql<'b>(&'b self, out: &mut Output<'b, '_, Pg>) -> serialize::Result {
        if self.value.is_null() {
            return Ok(IsNull::Yes);
        }
        encode(&self.value, &self.ty, out)?;
        Ok(IsNull::No)
    }
}

impl BindsTo<Pg> for Bind {
    fn push<'b>(&'b self, pass: &mut AstPass<'_, 'b, Pg>) -> QueryResult<()> {
        macro_rules! as_one_of {
            ($($oid:literal)*) => {
                match declared_oid(self) {
                    $($oid => pass.push_bind_param::<Oid<$oid>, _>(self),)*
                    _ => pass.push_bind_param::<Oid<{ oid::INFERRED }>, _>(self),
                }
            };
        }
        as_one_of!(
            16 17 20 21 23 25 700 701 1082 1083 1114 1184 1700 2950 3802
            1000 1001 1016 1005 1007 1009 1021 1022 1182 1183 1115 1185 1231 2951 3807
        )
    }
}

/// Text beside a column takes that column's type. Varchar, char, citext and enums all read the same bytes, and as
/// `text` it would change the comparison or miss the index.
fn declared_oid(bind: &Bind) -> u32 {
    match &bind.ty {
        // An unknown type would take the bytes of the text for its own binary form. The statement converts it.
        ColumnType::Other => oid::TEXT,
        ColumnType::Array(element) if **element == ColumnType::Other => oid::TEXT_ARRAY,
        ColumnType::Array(element) if element.is_textual() && bind.beside_column => oid::INFERRED,
        ColumnType::Array(element) => {
            let element = scalar_oid(element);
            oid::ARRAYS
                .iter()
                .find(|(scalar, _)| *scalar == element)
                .map_or(oid::INFERRED, |(_, array)| *array)
        }
        ty if (ty.is_textual() && bind.beside_column) || *ty == ColumnType::Any => oid::INFERRED,
        ty => scalar_oid(ty),
    }
}

fn scalar_oid(ty: &ColumnType) -> u32 {
    ty.description().postgres_oid
}

type Encoded = Result<(), Box<dyn std::error::Error + Send + Sync>>;

fn encode(value: &Value, ty: &ColumnType, out: &mut impl Write) -> Encoded {
    let micros = |moment: NaiveDateTime| {
        (moment - EPOCH)
            .num_microseconds()
            .ok_or("the time is out of range")
    };
    match (value, ty) {
        (Value::Int(n), ColumnType::SmallInt) => {
            out.write_all(&i16::try_from(*n)?.to_be_bytes())?
        }
        (Value::Int(n), ColumnType::Integer) => out.write_all(&i32::try_from(*n)?.to_be_bytes())?,
        (Value::Int(n), ColumnType::BigInt) => out.write_all(&n.to_be_bytes())?,
        (Value::Int(n), ColumnType::Decimal(_)) => numeric(&BigDecimal::from(*n), out)?,
        (Value::Decimal(n), ColumnType::Decimal(_)) => numeric(n, out)?,
        (Value::Float(x), ColumnType::Float) => out.write_all(&(*x as f32).to_be_bytes())?,
        (Value::Float(x), ColumnType::Double) => out.write_all(&x.to_be_bytes())?,
        (Value::Bool(flag), ColumnType::Boolean) => out.write_all(&[(*flag).into()])?,
        (Value::Text(text), ty) if ty.is_textual() => out.write_all(text.as_bytes())?,
        (Value::Blob(bytes), ColumnType::Blob) => out.write_all(bytes)?,
        (Value::Uuid(uuid), ColumnType::Uuid) => out.write_all(uuid.as_bytes())?,
        (Value::Json(_) | Value::ExactJson(_), ColumnType::Json) => write!(out, "\u{1}{value}")?,
        (Value::Date(date), ColumnType::Date) => {
            out.write_all(&i32::try_from((*date - EPOCH.date()).num_days())?.to_be_bytes())?;
        }
        (Value::Time(time), ColumnType::Time) => {
            out.write_all(
                &(*time - NaiveTime::MIN)
                    .num_microseconds()
                    .unwrap_or(0)
                    .to_be_bytes(),
            )?;
        }
        (Value::Timestamp(moment), ColumnType::Timestamp) => {
            out.write_all(&micros(*moment)?.to_be_bytes())?
        }
        (Value::TimestampTz(moment), ColumnType::TimestampTz) => {
            out.write_all(&micros(moment.naive_utc())?.to_be_bytes())?
        }
        (Value::Array(values), ColumnType::Array(element)) => {
            out.write_all(&array(values, element)?)?
        }
        _ => {
            let bytes = value.as_str().and_then(|text| special(text, ty));
            out.write_all(&bytes.ok_or_else(|| format!("{} is not of type {ty}", value.shown()))?)?;
        }
    }
    Ok(())
}

/// The bytes of a value that no Rust type holds.
#[cold]
fn special(text: &str, ty: &ColumnType) -> Option<Vec<u8>> {
    match ty {
        ColumnType::Date => Some(read_date(text)?.to_be_bytes().into()),
        ColumnType::Timestamp | ColumnType::TimestampTz => {
            Some(read_timestamp(text)?.to_be_bytes().into())
        }
        ColumnType::Time if text.starts_with("24:00") => Some(MICROS_IN_DAY.to_be_bytes().into()),
        ColumnType::Decimal(_) => {
            let (sign, _) = NUMERICS.iter().find(|(_, word)| *word == text)?;
            Some(
                [0, 0, *sign, 0]
                    .into_iter()
                    .flat_map(u16::to_be_bytes)
                    .collect(),
            )
        }
        _ => None,
    }
}

fn array(
    values: &[Value],
    element: &ColumnType,
) -> Result<Vec<u8>, Box<dyn std::error::Error + Send + Sync>> {
    // The server ignores an element type that is not built in, which lets it infer one for text.
    let element_oid = if element.is_textual() {
        u32::MAX
    } else {
        scalar_oid(element)
    };
    let header = [
        1,
        values.iter().any(Value::is_null).into(),
        element_oid,
        values.len().try_into()?,
        1,
    ];
    let mut bytes = Vec::with_capacity(20 + 12 * values.len());
    bytes.extend(header.into_iter().flat_map(u32::to_be_bytes));
    for value in values {
        bytes.extend((-1i32).to_be_bytes());
        if !value.is_null() {
            let start = bytes.len();
            encode(value, element, &mut bytes)?;
            let length = i32::try_from(bytes.len() - start)?;
            bytes[start - 4..start].copy_from_slice(&length.to_be_bytes());
        }
    }
    Ok(bytes)
}

/// A numeric is a count, a weight, a sign and a scale, and then digits in base 10,000.
fn numeric(number: &BigDecimal, out: &mut impl Write) -> Encoded {
    let plain = number.to_plain_string();
    let unsigned = plain.trim_start_matches('-');
    let (whole, fraction) = unsigned.split_once('.').unwrap_or((unsigned, ""));
    let whole_groups = whole.len().div_ceil(4);
    let fraction_groups = fraction.len().div_ceil(4);
    let digits = format!(
        "{whole:0>0$}{fraction:0<1$}",
        whole_groups * 4,
        fraction_groups * 4
    );
    let sign = if plain.starts_with('-') { 0x4000 } else { 0 };
    for field in [
        whole_groups + fraction_groups,
        whole_groups - 1,
        sign,
        fraction.len(),
    ] {
        out.write_all(&u16::try_from(field)?.to_be_bytes())?;
    }
    for group in digits.as_bytes().chunks(4) {
        out.write_all(
            &group
                .iter()
                .fold(0, |sum, digit| sum * 10 + u16::from(digit - b'0'))
                .to_be_bytes(),
        )?;
    }
    Ok(())
}
