//! What may meet a column: in a comparison, an assignment or a key.

use bigdecimal::BigDecimal;
use rowfold_core::bail;
use rowfold_core::model::{self, ExprKind};
use rowfold_core::value::text::decimal_of_float;

use super::Expr;
use crate::row::AnyKey;
use crate::{ColumnValue, Field, Params, Record, Result, Value};

/// What a column of type `T` can be compared with or set to: a `T`, a reference to one, or an
/// expression of source `S`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` does not fit a column of type `{T}`",
    label = "give a `{T}`, or an expression of that type on `{S}`"
)]
pub trait Operand<S, T> {
    #[doc(hidden)]
    fn into_operand(self) -> model::Expr;
}

/// NULL for any column that can hold it. Unlike `None`, it never needs a type.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// use rowfold::Null;
///
/// let without_city = Customer::resultset().search(Customer::CITY.eq(Null));
/// Customer::resultset().update(&db, Customer::values().city(Null))?;
/// assert_eq!(without_city.count(&db)?, 3);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Null;

#[inline]
fn bound(value: Result<Value>) -> model::Expr {
    match value {
        Ok(value) => model::Expr::value(value),
        Err(error) => model::Expr::fault(error),
    }
}

#[inline]
fn value_of_field<T: Field>(field: T) -> Result<Value> {
    match field.into_present() {
        Some(present) => present.into_value(),
        None => Ok(Value::Null),
    }
}

/// Each line gives an impl's generics, the given type, the column's type, and how the one becomes a
/// `Value`.
macro_rules! operands {
    ($([$($generics:tt)*] $given:ty => $column:ty, |$this:ident| $value:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<S, $($generics)*> Operand<S, $column> for $given {
            #[inline]
            fn into_operand(self) -> model::Expr {
                let $this = self;
                bound($value)
            }
        }
    )*};
}

operands! {
    [T: Field] T => T, |field| value_of_field(field);
    [T: Field] &T => T, |field| T::field_value(field);
    [T: ColumnValue] T => Option<T>, |value| value.into_value();
    [T: ColumnValue] &T => Option<T>, |value| value.to_value();
    [] &str => String, |text| Ok(text.into());
    [] &str => Option<String>, |text| Ok(text.into());
    [] Option<&str> => Option<String>, |text| Ok(text.into());
    [] &[u8] => Vec<u8>, |bytes| Ok(bytes.into());
    [] &[u8] => Option<Vec<u8>>, |bytes| Ok(bytes.into());
    [] &str => Value, |text| Ok(text.into());
    [] &String => Value, |text| Ok(text.into());
    [T: ColumnValue] Null => Option<T>, |_null| Ok(Value::Null);
    [] Null => Value, |_null| Ok(Value::Null);
}

#[diagnostic::do_not_recommend]
impl<S, T: Into<Value>> Operand<S, Value> for Option<T> {
    fn into_operand(self) -> model::Expr {
        model::Expr::value(self.map_or(Value::Null, Into::into))
    }
}

/// Lets a plain literal stand for a number of a type that has none of its own, or a wider one.
macro_rules! literals {
    ($($literal:ty => $column:ty, |$number:ident| $value:expr;)*) => {$(
        operands! {
            [] $literal => $column, |$number| Ok($value);
            [] $literal => Option<$column>, |$number| Ok($value);
        }
    )*};
}

literals! {
    i32 => BigDecimal, |number| BigDecimal::from(number).into();
    i64 => BigDecimal, |number| BigDecimal::from(number).into();
    f64 => BigDecimal, |number| decimal_of_float(number).map_or(number.into(), Value::from);
    i32 => f64, |number| f64::from(number).into();
}

/// A type whose expressions can meet those of type `T`: the same, any two numbers or moments, or [`Value`].
pub trait Meets<T> {}

impl<T: ColumnValue> Meets<T> for T {}

macro_rules! untyped {
    ($($rust:ty),*) => {$(
        operands! {
            [] $rust => Value, |value| Ok(value.into());
        }

        impl Meets<Value> for $rust {}
        impl Meets<$rust> for Value {}
    )*};
}

for_scalars!(untyped);

macro_rules! meet_each_other {
    () => {};
    ($first:ty $(, $rest:ty)*) => {
        $(impl Meets<$rest> for $first {} impl Meets<$first> for $rest {})*
        meet_each_other!($($rest),*);
    };
}

meet_each_other!(i16, i32, i64, u16, u32, u64, f32, f64, BigDecimal);
meet_each_other!(
    chrono::NaiveDate,
    chrono::NaiveDateTime,
    chrono::DateTime<chrono::Utc>
);

#[diagnostic::do_not_recommend]
impl<S, T: Field, U: Field<Value: Meets<T::Value>>> Operand<S, T> for Expr<S, U> {
    fn into_operand(self) -> model::Expr {
        self.inner
    }
}

/// The value of an operand that may be no expression.
pub(super) fn plain(operand: model::Expr) -> Result<Value> {
    match operand.kind {
        ExprKind::Value(value) => Ok(value),
        ExprKind::Fault(error) => Err(error),
        _ => bail!(
            InvalidQuery,
            "a list or a key holds an expression\nhelp: give values, or compare with `eq`"
        ),
    }
}

/// The values of a primary key whose columns have the types `K`: one value, or a tuple.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is not the primary key, whose types are `{K}`",
    label = "give one value for a key of one column, and a tuple for several; `find_by` takes other columns"
)]
pub trait IntoKey<K> {
    #[doc(hidden)]
    fn into_key(self) -> Result<Vec<Value>>;
}

#[diagnostic::do_not_recommend]
impl<P: Params> IntoKey<AnyKey> for P {
    fn into_key(self) -> Result<Vec<Value>> {
        Ok(self.into_params())
    }
}

#[diagnostic::do_not_recommend]
impl<T, O: Operand<(), T>> IntoKey<(T,)> for O {
    #[inline]
    fn into_key(self) -> Result<Vec<Value>> {
        Ok(vec![plain(self.into_operand())?])
    }
}

macro_rules! tuple_keys {
    ($(($($given:ident $column:ident $at:tt),*))*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($column, $given: Operand<(), $column>),*> IntoKey<($($column,)*)> for ($($given,)*) {
            fn into_key(self) -> Result<Vec<Value>> {
                Ok(vec![$(plain(self.$at.into_operand())?),*])
            }
        }
    )*};
}

tuple_keys! {
    (A T 0, B U 1)
    (A T 0, B U 1, C V 2)
    (A T 0, B U 1, C V 2, D W 3)
    (A T 0, B U 1, C V 2, D W 3, E X 4)
    (A T 0, B U 1, C V 2, D W 3, E X 4, F Y 5)
}

/// One column or computed value of source `S`: an [`Expr`], or on records a name.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no column of `{S}`",
    label = "give one of its constants, or reach another source's with `.to(…)`"
)]
pub trait IntoColumn<S> {
    /// The Rust type of its values.
    type Type: Field;

    #[doc(hidden)]
    fn into_column(self) -> model::Expr;
}

#[diagnostic::do_not_recommend]
impl<S, T: Field> IntoColumn<S> for Expr<S, T> {
    type Type = T;

    fn into_column(self) -> model::Expr {
        self.inner
    }
}

#[diagnostic::do_not_recommend]
impl IntoColumn<Record> for &str {
    type Type = Value;

    fn into_column(self) -> model::Expr {
        model::Expr::column(self.into())
    }
}
