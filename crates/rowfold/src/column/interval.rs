//! Spans of time.

use serde::{Deserialize, Serialize};

/// A span of months, days and microseconds, which are kept apart since months and days vary in
/// length. It is `interval` in PostgreSQL, and text in ISO 8601 elsewhere.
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
