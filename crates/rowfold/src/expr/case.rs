//! `CASE`: a value that conditions choose.

use std::marker::PhantomData;

use rowfold_core::{Operator, model};

use super::{Condition, Expr, Operand, value};
use crate::{ColumnValue, Field};

/// A value or an expression whose type is plain from itself: an [`Expr`], any column value, or a `&str`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no value or expression of `{S}`",
    label = "give a value of a column type, or one of the source's constants"
)]
pub trait IntoExpr<S> {
    /// The Rust type of its values.
    type Type: Field;

    #[doc(hidden)]
    fn into_expr(self) -> Expr<S, Self::Type>;
}

#[diagnostic::do_not_recommend]
impl<S, T: Field> IntoExpr<S> for Expr<S, T> {
    type Type = T;

    fn into_expr(self) -> Self {
        self
    }
}

#[diagnostic::do_not_recommend]
impl<S, T: ColumnValue> IntoExpr<S> for T {
    type Type = T;

    fn into_expr(self) -> Expr<S, T> {
        value(self)
    }
}

#[diagnostic::do_not_recommend]
impl<S> IntoExpr<S> for &str {
    type Type = String;

    fn into_expr(self) -> Expr<S, String> {
        value(self.to_string())
    }
}

/// `CASE WHEN condition THEN then ELSE otherwise END`
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let size = rowfold::if_else(Sale::QUANTITY.gt(1), "several", "one");
/// let sales = Sale::resultset().order_by(Sale::ID);
/// assert_eq!(sales.get_column(size).all(&db)?, ["one", "several", "several"]);
/// # Ok::<(), rowfold::Error>(())
/// ```
pub fn if_else<S, T: Field>(
    condition: Condition<S>,
    then: impl IntoExpr<S, Type = T>,
    otherwise: impl Operand<S, T>,
) -> Expr<S, T> {
    case(condition, then).otherwise(otherwise)
}

/// Starts a `CASE` with its first arm. The first condition that holds decides the value.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let level = rowfold::case(Customer::POINTS.ge(10), "gold")
///     .when(Customer::POINTS.ge(5), "silver")
///     .otherwise("none");
/// let customers = Customer::resultset().order_by(Customer::NAME);
/// assert_eq!(customers.get_column(level).all(&db)?, ["gold", "none", "silver"]);
/// # Ok::<(), rowfold::Error>(())
/// ```
pub fn case<S, T: Field>(condition: Condition<S>, then: impl IntoExpr<S, Type = T>) -> Case<S, T> {
    Case {
        arms: vec![condition.inner, then.into_expr().inner],
        types: PhantomData,
    }
}

/// The arms of a `CASE` so far. See [`case`].
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let rank = rowfold::case(Customer::POINTS.ge(10), rowfold::value(2))
///     .when(Customer::POINTS.ge(5), 1)
///     .otherwise(0);
/// assert_eq!(Customer::resultset().order_by(Customer::ID).get_column(rank).all(&db)?, [2, 0, 1]);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[must_use = "end it with `otherwise` or `or_null`"]
pub struct Case<S, T> {
    arms: Vec<model::Expr>,
    types: PhantomData<fn() -> (S, T)>,
}

impl<S, T: Field> Case<S, T> {
    /// Adds an arm, as in the example of [`case`].
    pub fn when(mut self, condition: Condition<S>, then: impl Operand<S, T>) -> Self {
        self.arms.push(condition.inner);
        self.arms.push(then.into_operand());
        self
    }

    /// Ends it with the value for where no condition holds, as in the example of [`case`].
    pub fn otherwise(mut self, value: impl Operand<S, T>) -> Expr<S, T> {
        self.arms.push(value.into_operand());
        Expr::new(model::Expr::apply(Operator::If, self.arms))
    }

    /// Ends it with NULL for where no condition holds.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let bonus = rowfold::case(Customer::POINTS.ge(10), 100).or_null();
    /// let customers = Customer::resultset().order_by(Customer::NAME);
    /// assert_eq!(customers.get_column(bonus).all(&db)?, [Some(100), None, None]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn or_null(self) -> Expr<S, Option<T::Value>> {
        Expr::new(model::Expr::apply(Operator::If, self.arms))
    }
}

impl<S, T> std::fmt::Debug for Case<S, T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.arms.fmt(f)
    }
}
