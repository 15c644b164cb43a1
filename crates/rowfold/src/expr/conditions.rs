//! Tests of columns, and the ways to combine them.

use std::ops::{BitAnd, BitOr, Not};

use rowfold_core::model::{self, ExprKind};
use rowfold_core::{Comparison, Operator};

use super::operand::plain;
use super::{Condition, Expr, IntoCondition, Operand, Text};
use crate::Field;

impl<S, T: Field> Expr<S, T> {
    fn compare(self, comparison: Comparison, other: impl Operand<S, T>) -> Condition<S> {
        self.apply(Operator::Compare(comparison), [other.into_operand()])
    }

    /// `=`, or `IS NULL` for `None`.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().search(Customer::CITY.eq("Lima")).count(&db)?, 1);
    /// assert_eq!(Customer::resultset().search(Customer::CITY.eq(rowfold::Null)).count(&db)?, 1);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn eq(self, other: impl Operand<S, T>) -> Condition<S> {
        self.compare(Comparison::Equal, other)
    }

    /// `<>`, or `IS NOT NULL` for `None`.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// // As in SQL, Cho's NULL is neither equal nor unequal to Lima.
    /// assert_eq!(Customer::resultset().search(Customer::CITY.ne("Lima")).count(&db)?, 1);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn ne(self, other: impl Operand<S, T>) -> Condition<S> {
        self.compare(Comparison::NotEqual, other)
    }

    /// `<`
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().search(Customer::POINTS.lt(5)).count(&db)?, 1);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn lt(self, other: impl Operand<S, T>) -> Condition<S> {
        self.compare(Comparison::Less, other)
    }

    /// `<=`
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().search(Customer::POINTS.le(5)).count(&db)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn le(self, other: impl Operand<S, T>) -> Condition<S> {
        self.compare(Comparison::LessOrEqual, other)
    }

    /// `>`
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().search(Customer::POINTS.gt(5)).count(&db)?, 1);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn gt(self, other: impl Operand<S, T>) -> Condition<S> {
        self.compare(Comparison::Greater, other)
    }

    /// `>=`
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().search(Customer::POINTS.ge(5)).count(&db)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn ge(self, other: impl Operand<S, T>) -> Condition<S> {
        self.compare(Comparison::GreaterOrEqual, other)
    }

    /// `IS NULL`
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().search(Customer::CITY.is_null()).count(&db)?, 1);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn is_null(self) -> Condition<S> {
        self.apply(Operator::IsNull, [])
    }

    /// `IS NOT NULL`
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().search(Customer::CITY.is_not_null()).count(&db)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn is_not_null(self) -> Condition<S> {
        !self.is_null()
    }

    /// `BETWEEN`, with both ends included.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().search(Customer::POINTS.between(0, 5)).count(&db)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn between(self, low: impl Operand<S, T>, high: impl Operand<S, T>) -> Condition<S> {
        self.apply(Operator::Between, [low.into_operand(), high.into_operand()])
    }

    /// `IN`, for a list of any length. An empty list holds for no row, and a `None` in it matches
    /// NULL.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().search(Customer::ID.is_in([1, 3, 99])).count(&db)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn is_in(self, values: impl IntoIterator<Item: Operand<S, T>>) -> Condition<S> {
        let operands = values.into_iter().map(|value| value.into_operand());
        match operands.map(plain).collect() {
            Ok(values) => Expr::of(ExprKind::InList(Box::new(self.inner), values)),
            Err(error) => Expr::fault(error),
        }
    }

    /// `NOT IN`. An empty list holds for every row.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().search(Customer::ID.not_in([1, 3])).count(&db)?, 1);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn not_in(self, values: impl IntoIterator<Item: Operand<S, T>>) -> Condition<S> {
        !self.is_in(values)
    }

    /// `IN` the values of [`Column::as_query`](crate::Column::as_query).
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let buyers = Sale::resultset().get_column(Sale::CUSTOMER_ID).as_query();
    /// assert_eq!(Customer::resultset().search(Customer::ID.in_query(buyers)).count(&db)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn in_query<U: Field>(self, values: Expr<S, U>) -> Condition<S>
    where
        Expr<S, U>: Operand<S, T>,
    {
        Expr::of(ExprKind::InQuery(
            Box::new(self.inner),
            Box::new(values.inner),
        ))
    }
}

impl<S, T: Field> Expr<S, T> {
    /// `LIKE`, with a backslash as the escape. Whether case matters is up to the database.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().search(Customer::NAME.like("_n%")).count(&db)?, 1);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn like(self, pattern: impl Operand<S, String>) -> Condition<S>
    where
        T::Value: Text,
    {
        self.apply(Operator::Like, [pattern.into_operand()])
    }

    /// `LIKE` that ignores case on every backend.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().search(Customer::NAME.ilike("b%")).count(&db)?, 1);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn ilike(self, pattern: impl Operand<S, String>) -> Condition<S>
    where
        T::Value: Text,
    {
        self.apply(Operator::ILike, [pattern.into_operand()])
    }

    /// Whether the text holds `part`, in which `%` and `_` mean themselves.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().search(Customer::NAME.contains("n")).count(&db)?, 2);
    /// assert_eq!(Customer::resultset().search(Customer::NAME.contains("%")).count(&db)?, 0);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn contains(self, part: impl AsRef<str>) -> Condition<S>
    where
        T::Value: Text,
    {
        self.apply(
            Operator::Like,
            [model::Expr::pattern_containing(part.as_ref())],
        )
    }

    /// The same in any case, on every backend.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Product::resultset().search(Product::NAME.icontains("LAM")).count(&db)?, 1);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn icontains(self, part: impl AsRef<str>) -> Condition<S>
    where
        T::Value: Text,
    {
        self.apply(
            Operator::ILike,
            [model::Expr::pattern_containing(part.as_ref())],
        )
    }

    /// Whether the text starts with `start`, in which `%` and `_` mean themselves.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().search(Customer::NAME.starts_with("Ch")).count(&db)?, 1);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn starts_with(self, start: impl AsRef<str>) -> Condition<S>
    where
        T::Value: Text,
    {
        self.apply(
            Operator::Like,
            [model::Expr::pattern_starting_with(start.as_ref())],
        )
    }

    /// Whether the text ends with `end`, in which `%` and `_` mean themselves.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().search(Customer::NAME.ends_with("a")).count(&db)?, 1);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn ends_with(self, end: impl AsRef<str>) -> Condition<S>
    where
        T::Value: Text,
    {
        self.apply(
            Operator::Like,
            [model::Expr::pattern_ending_with(end.as_ref())],
        )
    }
}

/// Holds where all the conditions do, and so everywhere if there are none.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let tests = vec![Customer::POINTS.gt(0), Customer::CITY.is_null()];
/// assert_eq!(Customer::resultset().search(rowfold::all_of(tests)).count(&db)?, 1);
/// # Ok::<(), rowfold::Error>(())
/// ```
pub fn all_of<S>(conditions: impl IntoCondition<S>) -> Condition<S> {
    let operands = conditions.into_conditions();
    Expr::new(model::Expr::apply(Operator::And, operands))
}

/// Holds where one of the conditions does, and so nowhere if there are none.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let tests = vec![Customer::POINTS.gt(5), Customer::CITY.is_null()];
/// assert_eq!(Customer::resultset().search(rowfold::any_of(tests)).count(&db)?, 2);
/// # Ok::<(), rowfold::Error>(())
/// ```
pub fn any_of<S>(conditions: impl IntoCondition<S>) -> Condition<S> {
    let operands = conditions.into_conditions();
    Expr::new(model::Expr::apply(Operator::Or, operands))
}

impl<S> BitAnd for Condition<S> {
    type Output = Self;

    fn bitand(self, other: Self) -> Self {
        Self::new(self.inner.chain(Operator::And, other.inner))
    }
}

impl<S> BitOr for Condition<S> {
    type Output = Self;

    fn bitor(self, other: Self) -> Self {
        Self::new(self.inner.chain(Operator::Or, other.inner))
    }
}

impl<S> Not for Condition<S> {
    type Output = Self;

    fn not(self) -> Self {
        Self::new(self.inner.negated())
    }
}
