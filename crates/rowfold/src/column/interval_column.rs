//! Spans of time as columns.

use chrono::TimeDelta;
use rowfold_core::bail;

use super::{ColumnValue, Interval, interval_text, mismatch};
use crate::{ColumnType, Result, Value};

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

/// An [`Interval`] of a fixed length. A day is read as 24 hours, and one with months is a
/// `TypeMismatch`.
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
        let Some(microseconds) = self.num_microseconds() else {
            bail!(
                InvalidValue,
                "{self} is too long for an interval\nhelp: give at most 290,000 years"
            );
        };
        Interval::new(0, 0, microseconds).to_value()
    }

    fn from_value(value: Value) -> Result<Self> {
        match value.as_str().and_then(interval_text::read) {
            Some(interval) if interval.months() == 0 => {
                let days = Self::days(interval.days().into());
                Ok(days + Self::microseconds(interval.microseconds()))
            }
            _ => Err(mismatch::<Self>(&value)),
        }
    }
}
