//! PostgreSQL's ranges.

use std::ops::{Bound, RangeBounds};

use rowfold_core::value::text;
use serde::{Deserialize, Serialize};

use super::{ColumnValue, mismatch};
use crate::{ColumnType, Result, Value};

/// A range of integers, decimals, dates or timestamps. It is PostgreSQL's range type for `T`, and
/// text elsewhere.
///
/// PostgreSQL stores a range of integers or dates without its end, so `1..=4` is read as `1..5`.
///
/// ```
/// use rowfold::ValueRange;
///
/// #[derive(rowfold::Source, Clone)]
/// struct Ticket {
///     #[column(primary_key)]
///     id: i32,
///     seats: ValueRange<i32>,
/// }
///
/// # let db = rowfold::Database::connect(":memory:")?;
/// # rowfold::schema![Ticket]?.deploy(&db)?;
/// Ticket::values().id(1).seats(ValueRange::new(10..14)).insert(&db)?;
/// assert_eq!(Ticket::resultset().get_column(Ticket::SEATS).all(&db)?, [ValueRange::new(10..14)]);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct ValueRange<T>(Option<(Bound<T>, Bound<T>)>);

impl<T> ValueRange<T> {
    /// The range that holds nothing.
    ///
    /// ```
    /// assert_eq!(rowfold::ValueRange::<i32>::EMPTY.bounds(), None);
    /// ```
    pub const EMPTY: Self = Self(None);

    /// The range between these bounds: any of Rust's ranges, or a pair of `Bound`s.
    ///
    /// ```
    /// use std::ops::Bound::{Included, Unbounded};
    ///
    /// assert_eq!(rowfold::ValueRange::<i32>::new(3..), rowfold::ValueRange::<i32>::new((Included(3), Unbounded)));
    /// ```
    pub fn new(bounds: impl RangeBounds<T>) -> Self
    where
        T: Clone,
    {
        let start = bounds.start_bound().cloned();
        let end = bounds.end_bound().cloned();
        Self(Some((start, end)))
    }

    /// Its start and end, unless it is [`EMPTY`](Self::EMPTY).
    ///
    /// ```
    /// use std::ops::Bound::{Excluded, Included};
    ///
    /// assert_eq!(rowfold::ValueRange::new(1..5).bounds(), Some((Included(&1), Excluded(&5))));
    /// ```
    pub fn bounds(&self) -> Option<(Bound<&T>, Bound<&T>)> {
        let (start, end) = self.0.as_ref()?;
        Some((start.as_ref(), end.as_ref()))
    }
}

impl<T: ColumnValue> ColumnValue for ValueRange<T> {
    fn column_type() -> ColumnType {
        ColumnType::Other
    }

    fn postgres_type() -> Option<&'static str> {
        match T::column_type() {
            ColumnType::SmallInt | ColumnType::Integer => Some("INT4RANGE"),
            ColumnType::BigInt => Some("INT8RANGE"),
            ColumnType::Decimal(_) | ColumnType::Float | ColumnType::Double => Some("NUMRANGE"),
            ColumnType::Date => Some("DATERANGE"),
            ColumnType::Timestamp => Some("TSRANGE"),
            ColumnType::TimestampTz => Some("TSTZRANGE"),
            // A range of anything else is a type of the application's, which `raw_type` names.
            _ => None,
        }
    }

    fn to_value(&self) -> Result<Value> {
        let Some((start, end)) = &self.0 else {
            return Ok("empty".into());
        };
        let open = if matches!(start, Bound::Included(_)) {
            '['
        } else {
            '('
        };
        let close = if matches!(end, Bound::Included(_)) {
            ']'
        } else {
            ')'
        };
        let start = spell_bound(start)?;
        let end = spell_bound(end)?;
        Ok(format!("{open}{start},{end}{close}").into())
    }

    fn from_value(value: Value) -> Result<Self> {
        value
            .as_str()
            .and_then(read_range)
            .ok_or_else(|| mismatch::<Self>(&value))
    }
}

fn spell_bound<T: ColumnValue>(bound: &Bound<T>) -> Result<String> {
    let (Bound::Included(limit) | Bound::Excluded(limit)) = bound else {
        return Ok(String::new());
    };
    // A time is cut to microseconds as in a column of its own, where the server would round it.
    let value = T::column_type()
        .coerce(limit.to_value()?)
        .unwrap_or_else(|value| value);
    Ok(match value {
        Value::Text(text) => format!("\"{}\"", text.replace('\\', "\\\\").replace('"', "\"\"")),
        value => value.to_string(),
    })
}

fn read_range<T: ColumnValue>(text: &str) -> Option<ValueRange<T>> {
    if text == "empty" {
        return Some(ValueRange::EMPTY);
    }
    let inside = text.strip_prefix(['[', '('])?.strip_suffix([']', ')'])?;
    let [start, end] = split_limits(inside)?;
    let start = match start {
        None => Bound::Unbounded,
        Some(limit) if text.starts_with('[') => Bound::Included(read_limit(limit)?),
        Some(limit) => Bound::Excluded(read_limit(limit)?),
    };
    let end = match end {
        None => Bound::Unbounded,
        Some(limit) if text.ends_with(']') => Bound::Included(read_limit(limit)?),
        Some(limit) => Bound::Excluded(read_limit(limit)?),
    };
    Some(ValueRange(Some((start, end))))
}

/// The texts on both sides of the comma, without their quotes. A side that is left out is `None`.
fn split_limits(inside: &str) -> Option<[Option<String>; 2]> {
    let mut limits = vec![];
    let mut limit: Option<String> = None;
    let mut is_quoted = false;
    let mut chars = inside.chars().peekable();
    while let Some(c) = chars.next() {
        if c == ',' && !is_quoted {
            limits.push(limit.take());
            continue;
        }
        let text = limit.get_or_insert_default();
        match c {
            '\\' => text.push(chars.next()?),
            '"' if is_quoted && chars.next_if_eq(&'"').is_some() => text.push('"'),
            '"' => is_quoted = !is_quoted,
            _ => text.push(c),
        }
    }
    limits.push(limit);
    limits.try_into().ok()
}

fn read_limit<T: ColumnValue>(limit: String) -> Option<T> {
    let ty = T::column_type();
    let mut value = text::parse(&limit, &ty);
    if value.is_none() && ty == ColumnType::TimestampTz {
        // The server leaves out the minutes of a zone that has none.
        value = text::parse(&format!("{limit}:00"), &ty);
    }
    T::from_value(value?).ok()
}
