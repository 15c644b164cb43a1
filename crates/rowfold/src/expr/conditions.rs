//! Tests of columns, and the ways to combine them.

use std::ops::{BitAnd, BitOr, Not};

use rowfold_core::model::{self, ExprKind};
use rowfold_core::{Comparison, Operator};

use super::operand::plain;
use super::{Expr, IntoCondition, Operand, Text};
use crate::{Field, Record, Result};

/// A test of the rows of source `S`. Combine tests with `&`, `|` and `!`.
pub type Condition<S = Record> = Expr<S, bool>;

impl<S, T: Field> Expr<S, T> {
    /// `=`, or `IS NULL` for `None`.
    pub fn eq(self, other: impl Operand<S, T>) -> Condition<S> {
        self.apply(Operator::Compare(Comparison::Equal), [other.into_operand()])
    }

    /// `<>`, or `IS NOT NULL` for `None`.
    pub fn ne(self, other: impl Operand<S, T>) -> Condition<S> {
        self.apply(
            Operator::Compare(Comparison::NotEqual),
            [other.into_operand()],
        )
    }

    /// `<`
    pub fn lt(self, other: impl Operand<S, T>) -> Condition<S> {
        self.apply(Operator::Compare(Comparison::Less), [other.into_operand()])
    }

    /// `<=`
    pub fn le(self, other: impl Operand<S, T>) -> Condition<S> {
        self.apply(
            Operator::Compare(Comparison::LessOrEqual),
            [other.into_operand()],
        )
    }

    /// `>`
    pub fn gt(self, other: impl Operand<S, T>) -> Condition<S> {
        self.apply(
            Operator::Compare(Comparison::Greater),
            [other.into_operand()],
        )
    }

    /// `>=`
    pub fn ge(self, other: impl Operand<S, T>) -> Condition<S> {
        self.apply(
            Operator::Compare(Comparison::GreaterOrEqual),
            [other.into_operand()],
        )
    }

    /// `IS NULL`
    pub fn is_null(self) -> Condition<S> {
        self.apply(Operator::IsNull, [])
    }

    /// `IS NOT NULL`
    pub fn is_not_null(self) -> Condition<S> {
        !self.is_null()
    }

    /// `BETWEEN`, with both ends included.
    pub fn between(self, low: impl Operand<S, T>, high: impl Operand<S, T>) -> Condition<S> {
        self.apply(Operator::Between, [low.into_operand(), high.into_operand()])
    }

    /// `IN`, for a list of any length. An empty list holds for no row, and a `None` in it matches NULL.
    pub fn is_in(self, values: impl IntoIterator<Item: Operand<S, T>>) -> Condition<S> {
        match values
            .into_iter()
            .map(|value| plain(value.into_operand()))
            .collect::<Result<_>>()
        {
            Ok(values) => Expr::of(ExprKind::InList(Box::new(self.inner), values)),
            Err(error) => Expr::new(model::Expr::fault(error)),
        }
    }

    /// `NOT IN`. An empty list holds for every row.
    pub fn not_in(self, values: impl IntoIterator<Item: Operand<S, T>>) -> Condition<S> {
        !self.is_in(values)
    }

    /// `IN` the values of [`Column::as_query`](crate::Column::as_query).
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
    pub fn like(self, pattern: impl Operand<S, String>) -> Condition<S>
    where
        T::Value: Text,
    {
        self.apply(Operator::Like, [pattern.into_operand()])
    }

    /// `LIKE` that ignores case on every backend.
    pub fn ilike(self, pattern: impl Operand<S, String>) -> Condition<S>
    where
        T::Value: Text,
    {
        self.apply(Operator::ILike, [pattern.into_operand()])
    }

    /// Whether the text holds `part`, in which `%` and `_` mean themselves.
    pub fn contains(self, part: impl AsRef<str>) -> Condition<S>
    where
        T::Value: Text,
    {
        self.apply(
            Operator::Like,
            [model::Expr::pattern(true, part.as_ref(), true)],
        )
    }

    /// Whether the text starts with `start`, in which `%` and `_` mean themselves.
    pub fn starts_with(self, start: impl AsRef<str>) -> Condition<S>
    where
        T::Value: Text,
    {
        self.apply(
            Operator::Like,
            [model::Expr::pattern(false, start.as_ref(), true)],
        )
    }

    /// Whether the text ends with `end`, in which `%` and `_` mean themselves.
    pub fn ends_with(self, end: impl AsRef<str>) -> Condition<S>
    where
        T::Value: Text,
    {
        self.apply(
            Operator::Like,
            [model::Expr::pattern(true, end.as_ref(), false)],
        )
    }
}

/// Holds where all the conditions do, and so everywhere if there are none.
pub fn all_of<S>(conditions: impl IntoCondition<S>) -> Condition<S> {
    Expr::new(model::Expr::apply(
        Operator::And,
        conditions.into_conditions(),
    ))
}

/// Holds where one of the conditions does, and so nowhere if there are none.
pub fn any_of<S>(conditions: impl IntoCondition<S>) -> Condition<S> {
    Expr::new(model::Expr::apply(
        Operator::Or,
        conditions.into_conditions(),
    ))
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
