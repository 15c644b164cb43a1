//! The Rust types that columns are read as and written from.

/// Makes a type of another crate a column type, given how it becomes one of rowfold's own and back.
#[cfg(any(feature = "jiff", feature = "rust_decimal", feature = "time"))]
macro_rules! converted_column_values {
    ($($rust:ty: $ty:expr, |$own:ident| $to:expr, $stored:pat => $from:expr;)*) => {$(
        impl ColumnValue for $rust {
            fn column_type() -> ColumnType {
                $ty
            }

            fn to_value(&self) -> Result<Value> {
                let $own = self;
                $to.map(Value::from)
            }

            fn from_value(value: Value) -> Result<Self> {
                let converted = if let $stored = &value { $from } else { None };
                converted.ok_or_else(|| mismatch::<Self>(&value))
            }
        }
    )*};
}

/// Lets the dates and times of another crate be computed with, and meet `now()`.
#[cfg(any(feature = "jiff", feature = "time"))]
macro_rules! moments {
    ($($rust:ty),*) => {$(
        impl crate::Moment for $rust {}
        impl crate::expr::Meets<$rust> for chrono::DateTime<chrono::Utc> {}
        impl crate::expr::Meets<chrono::DateTime<chrono::Utc>> for $rust {}
    )*};
}

mod address;
mod bit_string;
mod builtin;
mod interval;
mod interval_column;
mod interval_text;
#[cfg(feature = "jiff")]
mod jiff_types;
mod json;
mod params;
mod range;
#[cfg(feature = "rust_decimal")]
mod rust_decimal_type;
#[cfg(feature = "time")]
mod time_types;
mod unsigned;

pub use bit_string::BitString;
pub use interval::Interval;
pub use json::{Json, to_json};
pub use params::Params;
pub use range::ValueRange;
use rowfold_core::collapse::{Cells, DriverRow, Mismatch};
use rowfold_core::plan::Cell;

use crate::{ColumnDef, ColumnType, Error, Result, Value};

/// A Rust type that a column can hold. Derive it for a newtype, an enum of unit variants or a serde
/// type stored as JSON, or implement it:
///
/// ```
/// use rowfold::{ColumnType, ColumnValue, Error, ErrorKind, Result, Value};
///
/// struct Address(std::net::IpAddr);
///
/// impl ColumnValue for Address {
///     fn column_type() -> ColumnType {
///         ColumnType::Text
///     }
///
///     fn to_value(&self) -> Result<Value> {
///         Ok(self.0.to_string().into())
///     }
///
///     fn from_value(value: Value) -> Result<Self> {
///         let parsed = String::from_value(value)?.parse();
///         parsed.map(Self).map_err(|_| Error::new(ErrorKind::TypeMismatch, "it is no IP address"))
///     }
/// }
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no column type",
    label = "no column can hold this",
    note = "use i16, i32, i64, f32, f64, bool, String, Vec<u8>, a chrono, uuid or decimal type, `Json<T>`, or derive `ColumnValue`"
)]
pub trait ColumnValue: Sized + 'static {
    /// The type of the column.
    fn column_type() -> ColumnType;

    /// The value to store.
    fn to_value(&self) -> Result<Value>;

    /// Reads a stored value, which is not NULL.
    fn from_value(value: Value) -> Result<Self>;

    #[doc(hidden)]
    #[inline]
    fn into_value(self) -> Result<Value> {
        self.to_value()
    }

    /// The name in PostgreSQL of a type that is `Other` to rowfold.
    #[doc(hidden)]
    fn postgres_type() -> Option<&'static str> {
        None
    }

    /// What NULL reads as, for a type that has room for it.
    #[doc(hidden)]
    #[inline]
    fn null() -> Option<Self> {
        None
    }

    #[doc(hidden)]
    #[inline]
    fn read(row: &dyn DriverRow, cell: &Cell) -> Result<Option<Self>> {
        match cell.read(row)? {
            Value::Null => Ok(None),
            value => Self::from_value(value)
                .map(Some)
                .map_err(|error| in_column(error, cell)),
        }
    }
}

/// A [`ColumnValue`], or an `Option` of one for a column that can be NULL.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no column type",
    label = "no column can hold this",
    note = "use i16, i32, i64, f32, f64, bool, String, Vec<u8>, a chrono, uuid or decimal type, `Json<T>`, or derive `ColumnValue`",
    note = "declare a relationship in `#[source(…)]`, and load it into a `#[derive(Shape)]` struct"
)]
pub trait Field: Sized + 'static {
    /// The type without its `Option`.
    type Value: ColumnValue;

    /// Another type, in an `Option` if this one is.
    type Like<U: ColumnValue>: Field;

    #[doc(hidden)]
    const IS_NULLABLE: bool;

    #[doc(hidden)]
    fn from_present(value: Option<Self::Value>) -> Option<Self>;

    #[doc(hidden)]
    fn present(&self) -> Option<&Self::Value>;

    #[doc(hidden)]
    fn into_present(self) -> Option<Self::Value>;

    // The derives call only methods of this trait, so that a wrong field gives one message and not
    // three.
    #[doc(hidden)]
    #[inline]
    fn read_next(cells: &mut Cells<'_>) -> Result<Self> {
        let cell = cells.take()?;
        let present = Self::Value::read(cells.row, cell)?;
        Self::from_present(present)
            .ok_or_else(|| unexpected_null(cell, std::any::type_name::<Self>()))
    }

    #[doc(hidden)]
    fn field_value(&self) -> Result<Value> {
        match self.present() {
            Some(present) => present.to_value(),
            None => Ok(Value::Null),
        }
    }

    /// `digits` are the precision and scale of a decimal.
    #[doc(hidden)]
    fn column_def(name: &'static str, digits: Option<(u16, u16)>) -> ColumnDef {
        let ty = match Self::Value::column_type() {
            ColumnType::Decimal(own) => ColumnType::Decimal(digits.or(own)),
            ty => ty,
        };
        let column = ColumnDef::named(rowfold_core::Name::Static(name), ty);
        let column = column.postgres_type(Self::Value::postgres_type());
        if Self::IS_NULLABLE {
            column.nullable()
        } else {
            column
        }
    }
}

#[diagnostic::do_not_recommend]
impl<T: ColumnValue> Field for T {
    type Value = T;
    type Like<U: ColumnValue> = U;
    const IS_NULLABLE: bool = false;

    #[inline]
    fn from_present(value: Option<T>) -> Option<T> {
        value.or_else(T::null)
    }

    fn present(&self) -> Option<&T> {
        Some(self)
    }

    #[inline]
    fn into_present(self) -> Option<T> {
        Some(self)
    }
}

#[diagnostic::do_not_recommend]
impl<T: ColumnValue> Field for Option<T> {
    type Value = T;
    type Like<U: ColumnValue> = Option<U>;
    const IS_NULLABLE: bool = true;

    #[inline]
    fn from_present(value: Option<T>) -> Option<Self> {
        Some(value)
    }

    fn present(&self) -> Option<&T> {
        self.as_ref()
    }

    #[inline]
    fn into_present(self) -> Option<T> {
        self
    }
}

#[cold]
fn unexpected_null(cell: &Cell, rust_type: &str) -> Error {
    if cell.column.is_computed_value() {
        let name = cell.column.label();
        return rowfold_core::error!(
            TypeMismatch,
            "expected `{rust_type}` for {name}, found NULL\n\
             help: call `nullable` on its expression to read an `Option`"
        );
    }
    let column = cell.column.label();
    cell.column.blame(rowfold_core::error!(
        TypeMismatch,
        "expected `{rust_type}` in column {column}, found NULL\nhelp: read it as an `Option`"
    ))
}

#[cold]
fn in_column(error: Error, cell: &Cell) -> Error {
    let column = &cell.column;
    let name = column.label();
    if column.is_computed_value() {
        let ty = column.column_type();
        let advice = "name the type of the result with `assume`, or put the wider operand first";
        return error.within(format_args!("{name} is computed as {ty} ({advice})"));
    }
    column.blame(error.within(format_args!("column {name}")))
}

/// The error for a cell from which a `T` was to be read straight.
#[cold]
fn not_of_type<T>(cell: &Cell, Mismatch(found): Mismatch) -> Error {
    if !cell.column.is_computed_value() {
        return cell.mismatch(Mismatch(found));
    }
    let rust_type = std::any::type_name::<T>();
    let error = rowfold_core::error!(TypeMismatch, "expected `{rust_type}`, found {found}");
    in_column(error, cell)
}

#[cfg(any(feature = "jiff", feature = "time"))]
fn out_of_range(value: impl std::fmt::Display) -> Error {
    rowfold_core::error!(
        InvalidValue,
        "{value} is out of range\nhelp: give a year from 1 to 9999"
    )
}

pub(crate) fn field_from<F: Field>(value: Value) -> Result<F> {
    let present = if value.is_null() {
        None
    } else {
        Some(F::Value::from_value(value)?)
    };
    F::from_present(present).ok_or_else(|| mismatch::<F>(&Value::Null))
}

/// The error for a value that a Rust type cannot hold.
#[cold]
pub fn mismatch<T>(value: &Value) -> Error {
    let Mismatch(found) = Mismatch::of(value);
    rowfold_core::error!(
        TypeMismatch,
        "expected `{}`, found {found}\nhelp: correct the stored value, or use another type",
        std::any::type_name::<T>()
    )
}
