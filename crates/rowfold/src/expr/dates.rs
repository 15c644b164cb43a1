//! Parts of dates and times, and computing with them. An instant counts in UTC.

use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime, Utc};
use rowfold_core::{Operator, Portable, TimeUnit, model};

use super::{Expr, Operand};
use crate::{ColumnValue, Field, Value};

/// A column type that is a date, a time or both. Implement it for a newtype of one.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no date or time",
    label = "this needs a column of a date, a time or a timestamp"
)]
pub trait Moment: ColumnValue {}

impl Moment for NaiveDate {}
impl Moment for NaiveTime {}
impl Moment for NaiveDateTime {}
impl Moment for DateTime<Utc> {}
impl Moment for Value {}

/// The database's clock at the start of the statement. It can meet any date or timestamp.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// use rowfold::{TimeUnit, now};
///
/// let far_ahead = Sale::DAY.gt(now().plus(100, TimeUnit::Year));
/// assert_eq!(Sale::resultset().search(far_ahead).count(&db)?, 0);
/// # Ok::<(), rowfold::Error>(())
/// ```
pub fn now<S>() -> Expr<S, DateTime<Utc>> {
    Expr::new(model::Expr::apply(Operator::Portable(Portable::Now), []))
}

impl<S, T: Field<Value: Moment>> Expr<S, T> {
    /// The year, the month, the day of the month, the hour and so on, as a number.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let in_february = Sale::DAY.part(rowfold::TimeUnit::Month).eq(2);
    /// assert_eq!(Sale::resultset().search(in_february).count(&db)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn part(self, unit: TimeUnit) -> Expr<S, T::Like<i32>> {
        self.portable(Portable::Part(unit), [])
    }

    /// The day of the week, from 1 for Monday to 7 for Sunday.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let at_weekends = Sale::DAY.weekday().ge(6);
    /// assert_eq!(Sale::resultset().search(at_weekends).count(&db)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn weekday(self) -> Expr<S, T::Like<i32>> {
        self.portable(Portable::Weekday, [])
    }

    /// The start of the year, month, week or other unit in which it lies.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let month = Sale::DAY.start_of(rowfold::TimeUnit::Month);
    /// let months = Sale::resultset().group_by(month.clone()).order_by(month.clone());
    /// let report = months.tuples((month, rowfold::count())).all(&db)?;
    /// assert_eq!((report[1].0.to_string(), report[1].1), ("2026-02-01".into(), 2));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    #[doc(alias = "date_trunc", alias = "truncate")]
    pub fn start_of(self, unit: TimeUnit) -> Self {
        self.portable(Portable::StartOf(unit), [])
    }

    /// So many units later. A day that the month lacks becomes its last.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let due = Sale::DAY.plus(1, rowfold::TimeUnit::Month);
    /// let due = Sale::resultset().order_by(Sale::ID).get_column(due).all(&db)?;
    /// assert_eq!(due[0].to_string(), "2026-02-28");
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn plus(self, amount: impl Operand<S, i64>, unit: TimeUnit) -> Self {
        self.portable(Portable::Plus(unit), [amount.into_operand()])
    }

    /// So many units earlier.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let eve = Sale::DAY.minus(1, rowfold::TimeUnit::Day);
    /// let eves = Sale::resultset().order_by(Sale::ID).get_column(eve).all(&db)?;
    /// assert_eq!(eves[0].to_string(), "2026-01-30");
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn minus(self, amount: impl Operand<S, i64>, unit: TimeUnit) -> Self {
        self.portable(Portable::Minus(unit), [amount.into_operand()])
    }

    /// How many whole seconds, minutes, hours, days or weeks it is after `earlier`.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let new_year = rowfold::chrono::NaiveDate::from_ymd_opt(2026, 1, 1).unwrap();
    /// let days = Sale::DAY.since(new_year, rowfold::TimeUnit::Day);
    /// assert_eq!(Sale::resultset().get_column(days).max(&db)?, Some(50));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn since(self, earlier: impl Operand<S, T>, unit: TimeUnit) -> Expr<S, T::Like<i64>> {
        self.portable(Portable::Since(unit), [earlier.into_operand()])
    }
}
