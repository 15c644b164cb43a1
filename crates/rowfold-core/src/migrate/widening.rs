//! Whether a column's new type holds every value of its old one.

use crate::ColumnType;
use crate::model::ColumnDef;
use crate::sql::Dialect;
use crate::structure::{is_same_spelling, spelled_type, usual_type};

pub(super) fn keeps_all_values(old: &ColumnDef, new: &ColumnDef, dialect: Dialect) -> bool {
    // A type that is spelled otherwise may hold less than the one that it reads as, as `tinytext` does.
    let is_usual = match (spelled_type(new, dialect), usual_type(new, false, dialect)) {
        (Ok(spelled), Ok(usual)) => is_same_spelling(&spelled, &usual, dialect),
        _ => false,
    };
    if dialect.capabilities().loose_types && old.ty.is_integer() && new.ty.is_integer() {
        return true;
    }
    let keeps_digits = !old.ty.has_seconds() || !new.ty.has_seconds() || digits(new) >= digits(old);
    (is_usual || is_larger_of_a_kind(old, new, dialect))
        && keeps_digits
        && holds(&old.ty, old.size, &new.ty, new.size)
}

/// Whether only the number in the two spellings differs, as in `char(2)` and `char(3)`.
fn is_larger_of_a_kind(old: &ColumnDef, new: &ColumnDef, dialect: Dialect) -> bool {
    let kind = |column| {
        spelled_type(column, dialect).ok().map(|spelled| {
            spelled
                .to_lowercase()
                .replace(|c: char| c.is_ascii_digit(), "")
        })
    };
    let has_number = new.size.is_some()
        || new.ty.has_seconds()
        || matches!(new.ty, ColumnType::Decimal(Some(_)));
    has_number && kind(old) == kind(new)
}

fn digits(column: &ColumnDef) -> u8 {
    column.ddl().time_precision.unwrap_or(6)
}

fn holds(old: &ColumnType, old_size: Option<u32>, new: &ColumnType, new_size: Option<u32>) -> bool {
    use ColumnType as T;
    let fits = |length: Option<u32>| {
        new_size.is_none_or(|size| length.is_some_and(|length| length <= size))
    };
    match (old, new) {
        (T::Array(old), T::Array(new)) => holds(old, old_size, new, new_size),
        (T::Enum(old), T::Enum(new)) => old.iter().all(|label| new.contains(label)),
        (T::Enum(labels), T::Text) => fits(
            labels
                .iter()
                .map(|label| label.chars().count() as u32)
                .max(),
        ),
        (T::Text, T::Text) | (T::Blob, T::Blob) => fits(old_size),
        (T::Uuid, T::Text) => fits(Some(36)),
        (T::SmallInt | T::Integer | T::BigInt, T::Text) => fits(Some(20)),
        (T::Decimal(_) | T::Date | T::Json | T::Other, T::Text) => fits(None),
        (T::SmallInt, T::SmallInt | T::Integer | T::BigInt)
        | (T::Integer, T::Integer | T::BigInt)
        | (T::BigInt, T::BigInt) => true,
        (T::SmallInt | T::Integer | T::Float | T::Double, T::Double) | (T::Float, T::Float) => true,
        (_, T::Decimal(new)) => holds_digits(old, *new),
        (T::Date | T::Timestamp | T::TimestampTz, T::Timestamp | T::TimestampTz)
        | (T::Time, T::Time) => true,
        (T::Boolean, T::Boolean | T::SmallInt | T::Integer | T::BigInt)
        | (T::Json, T::Json)
        | (T::Uuid, T::Uuid) => true,
        _ => false,
    }
}

fn holds_digits(old: &ColumnType, new: Option<(u16, u16)>) -> bool {
    let old = match old {
        ColumnType::SmallInt => Some((5, 0)),
        ColumnType::Integer => Some((10, 0)),
        ColumnType::BigInt => Some((19, 0)),
        ColumnType::Decimal(digits) => *digits,
        _ => return false,
    };
    match (old, new) {
        (_, None) => true,
        (None, Some(_)) => false,
        (Some((precision, scale)), Some((new_precision, new_scale))) => {
            new_scale >= scale && new_precision - new_scale >= precision - scale
        }
    }
}
