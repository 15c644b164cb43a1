//! Spans of time.

use chrono::TimeDelta;
use rowfold_core::error;
use serde::{Deserialize, Serialize};

use super::{ColumnValue, interval_text, mismatch};
use crate::{ColumnType, Result, Value};

/// A span of months, days and microseconds, which are kept apart since months and days vary in length. It is
/// `interval` in PostgreSQL, and text in ISO 8601 elsewhere.
///
/// ```
/// use rowfold::Interval;
///
/// #[derive(rowfold::Source, Clone)]
/// struct Plan {
///     #[column(primary_key)]
///     id: i32,
///     renews_after: Interval,
/// }
///
/// # let db = rowfold::Database::connect(":memory:")?;
/// # rowfold::schema![Plan]?.deploy(&db)?;
/// let plan = Plan::values().id(1).renews_after(Interval::new(3, 0, 0)).insert(&db)?;
/// assert_eq!(plan.renews_after.months(), 3);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Interval {
    months: i32,
    days: i32,
    microseconds: i64,
}

impl Interval {
    /// The sum of these parts, each of which may be negative.
    ///
    /// ```
    /// let year_less_a_day = rowfold::Interval::new(12, -1, 0);
    /// assert_eq!(year_less_a_day.days(), -1);
    /// ```
    pub const fn new(months: i32, days: i32, microseconds: i64) -> Self {
        Self {
            months,
            days,
            microseconds,
        }
    }

    /// Its months, with twelve for each year.
    ///
    /// ```
    /// assert_eq!(rowfold::Interval::new(14, 2, 3).months(), 14);
    /// ```
    pub const fn months(&self) -> i32 {
        self.months
    }

    /// Its days.
    ///
    /// ```
    /// assert_eq!(rowfold::Interval::new(14, 2, 3).days(), 2);
    /// ```
    pub const fn days(&self) -> i32 {
        self.days
    }

    /// Its hours, minutes and seconds, as microseconds.
    ///
    /// ```
    /// assert_eq!(rowfold::Interval::new(14, 2, 3).microseconds(), 3);
    /// ```
    pub const fn microseconds(&self) -> i64 {
        self.microseconds
    }
}

impl ColumnValue for Interval {
    fn column_type() -> ColumnType {
        ColumnType::Other
    }

    fn postgres_type() -> Option<&'static str> {
        Some("INTERVAL")
    }

    fn to_value(&self) -> Result<Value> {
        Ok(interval_text::spell(*self).into())
    }

    fn from_value(value: Value) -> Result<Self> {
        value
            .as_str()
            .and_then(interval_text::read)
            .ok_or_else(|| mismatch::<Self>(&value))
    }
}

/// An [`Interval`] of a fixed length. A day is read as 24 hours, and one with months is a `TypeMismatch`.
///
/// ```
/// use rowfold::chrono::TimeDelta;
///
/// #[derive(rowfold::Source, Clone)]
/// struct Job {
///     #[column(primary_key)]
///     id: i32,
///     timeout: TimeDelta,
/// }
///
/// # let db = rowfold::Database::connect(":memory:")?;
/// # rowfold::schema![Job]?.deploy(&db)?;
/// let job = Job::values().id(1).timeout(TimeDelta::minutes(90)).insert(&db)?;
/// assert_eq!(job.timeout.num_minutes(), 90);
/// # Ok::<(), rowfold::Error>(())
/// ```
impl ColumnValue for TimeDelta {
    fn column_type() -> ColumnType {
        Interval::column_type()
    }

    fn postgres_type() -> Option<&'static str> {
        Interval::postgres_type()
    }

    fn to_value(&self) -> Result<Value> {
        let too_long = || {
            error!(
                InvalidValue,
                "{self} is too long for an interval; give at most 290,000 years"
            )
        };
        Interval::new(0, 0, self.num_microseconds().ok_or_else(too_long)?).to_value()
    }

    fn from_value(value: Value) -> Result<Self> {
        match value.as_str().and_then(interval_text::read) {
            Some(Interval {
                months: 0,
                days,
                microseconds,
            }) => Ok(Self::days(days.into()) + Self::microseconds(microseconds)),
            _ => Err(mismatch::<Self>(&value)),
        }
    }
}
