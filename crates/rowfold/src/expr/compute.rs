//! Functions, aggregates, arithmetic and raw SQL.

use std::ops::{Add, Div, Mul, Rem, Sub};

use bigdecimal::BigDecimal;
use rowfold_core::model::{self, ExprKind};
use rowfold_core::{Aggregate, Arithmetic, Function, Operator};

use super::{Expr, IntoCondition, IntoExprs, Operand, all_of};
use crate::{ColumnValue, Field, Value};

/// A column type that can be added up. Implement it for a newtype of a number.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no number",
    label = "sums and arithmetic need a numeric column"
)]
pub trait Number: ColumnValue {
    /// The type of a sum.
    type Sum: ColumnValue;
}

macro_rules! numbers {
    ($($rust:ty => $sum:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl Number for $rust {
            type Sum = $sum;
        }
    )*};
}

numbers!(i16 => i64, i32 => i64, i64 => i64, f32 => f64, f64 => f64);
numbers!(BigDecimal => BigDecimal, Value => Value);
numbers!(u16 => i64, u32 => i64, u64 => BigDecimal);

/// A column type that patterns and text functions apply to. Implement it for a newtype of text.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no text",
    label = "patterns and text functions need a text column"
)]
pub trait Text: ColumnValue {}

impl Text for String {}
impl Text for Value {}

/// `COUNT(*)`: the number of rows in a group.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let by_customer = Sale::resultset().group_by(Sale::CUSTOMER_ID).order_by(Sale::CUSTOMER_ID);
/// assert_eq!(by_customer.tuples((Sale::CUSTOMER_ID, rowfold::count())).all(&db)?, [(1, 2), (2, 1)]);
/// # Ok::<(), rowfold::Error>(())
/// ```
pub fn count<S>() -> Expr<S, i64> {
    let count = Operator::aggregate(Aggregate::Count);
    Expr::new(model::Expr::apply(count, []))
}

/// A bound value, where an expression is wanted.
pub fn value<S, T: Field>(value: T) -> Expr<S, T> {
    Expr::new(Operand::<S, T>::into_operand(value))
}

/// SQL that gives a `T`. Each `?` stands for one of the arguments, which are columns or [`value`]s;
/// `??` is a `?`.
///
/// ```
/// # use rowfold::{col, raw, raw_select, value};
/// # let db = rowfold::Database::connect(":memory:")?;
/// let words = raw_select("SELECT 'planner' AS word", ());
/// let found = words.search(raw::<_, bool>("instr(?, ?) > 0", (col("word"), value("ann".to_string()))));
/// assert_eq!(found.count(&db)?, 1);
/// # Ok::<(), rowfold::Error>(())
/// ```
pub fn raw<S, T: Field>(sql: &str, arguments: impl IntoExprs<S>) -> Expr<S, T> {
    let arguments = arguments.into_exprs();
    let ty = T::Value::column_type();
    Expr::of(ExprKind::Raw(sql.into(), arguments, ty))
}

macro_rules! functions {
    ($($(#[$doc:meta])* $name:ident $(where $bound:ident)? -> $result:ty = $op:expr;)*) => {$(
        $(#[$doc])*
        pub fn $name(self) -> Expr<S, $result> $(where T::Value: $bound)? {
            self.apply($op, [])
        }
    )*};
}

impl<S, T: Field> Expr<S, T> {
    functions! {
        /// The text in lower case.
        lower where Text -> T = Operator::Function(Function::Lower);
        /// The text in upper case.
        upper where Text -> T = Operator::Function(Function::Upper);
        /// The text without spaces at either end.
        trim where Text -> T = Operator::Function(Function::Trim);
        /// The number of characters of text, or of bytes of a blob.
        length -> T::Like<i64> = Operator::Function(Function::Length);
        /// The absolute value.
        abs where Number -> T = Operator::Function(Function::Abs);
        /// The nearest whole number.
        round where Number -> T = Operator::Function(Function::Round);
        /// The number of values in a group that are not NULL.
        count -> i64 = Operator::aggregate(Aggregate::Count);
        /// The number of different values in a group that are not NULL.
        count_distinct -> i64 = Operator::Aggregate { function: Aggregate::Count, distinct: true };
        /// The total of a group.
        sum where Number -> Option<<T::Value as Number>::Sum> = Operator::aggregate(Aggregate::Sum);
        /// The mean of a group.
        avg where Number -> Option<f64> = Operator::aggregate(Aggregate::Avg);
        /// The least value of a group.
        min -> Option<T::Value> = Operator::aggregate(Aggregate::Min);
        /// The greatest value of a group.
        max -> Option<T::Value> = Operator::aggregate(Aggregate::Max);
    }

    /// The value, or `fallback` where it is NULL.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let cities = Customer::resultset().order_by(Customer::ID).get_column(Customer::CITY.coalesce("unknown"));
    /// assert_eq!(cities.all(&db)?, ["Lima", "Oslo", "unknown"]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn coalesce(self, fallback: impl Operand<S, T::Value>) -> Expr<S, T::Value> {
        self.apply(
            Operator::Function(Function::Coalesce),
            [fallback.into_operand()],
        )
    }

    /// An aggregate of only those rows that meet the conditions. Call it right after `sum`, `count` or the like.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let mugs = Sale::QUANTITY.sum().filter(Sale::PRODUCT_ID.eq(2));
    /// let totals = Sale::resultset().tuples((Sale::QUANTITY.sum(), mugs)).all(&db)?;
    /// assert_eq!(totals, [(Some(7), Some(6))]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn filter(self, conditions: impl IntoCondition<S>) -> Self {
        Self::new(self.inner.filtered(all_of(conditions).inner))
    }

    /// NULL where the value equals `other`.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let points = Customer::resultset().order_by(Customer::ID).get_column(Customer::POINTS.null_if(0));
    /// assert_eq!(points.all(&db)?, [Some(10), None, Some(5)]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn null_if(self, other: impl Operand<S, T>) -> Expr<S, Option<T::Value>> {
        self.apply(Operator::Function(Function::NullIf), [other.into_operand()])
    }

    /// The text with more after it.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let marked = Tag::resultset().order_by(Tag::ID).get_column(Tag::NAME.concat("!"));
    /// assert_eq!(marked.all(&db)?, ["gift!", "home!"]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn concat(self, more: impl Operand<S, T>) -> Self
    where
        T::Value: Text,
    {
        self.apply(Operator::Function(Function::Concat), [more.into_operand()])
    }
}

macro_rules! arithmetic {
    ($($trait:ident $method:ident $op:ident),*) => {$(
        /// The result is read as the left side's type, so the wider one goes there.
        impl<S, T: Field<Value: Number>, R: Operand<S, T>> $trait<R> for Expr<S, T> {
            type Output = Self;

            fn $method(self, other: R) -> Self {
                self.apply(Operator::Arithmetic(Arithmetic::$op), [other.into_operand()])
            }
        }
    )*};
}

arithmetic!(Add add Add, Sub sub Subtract, Mul mul Multiply, Div div Divide, Rem rem Remainder);
