//! The decimal of rust_decimal.

use bigdecimal::{BigDecimal, ToPrimitive};
use rust_decimal::Decimal;

use super::{ColumnValue, mismatch};
use crate::expr::Meets;
use crate::{ColumnType, Number, Result, Value};

fn to_big(number: Decimal) -> Result<BigDecimal> {
    Ok(BigDecimal::new(
        number.mantissa().into(),
        number.scale().into(),
    ))
}

/// Zeros at the end of a fraction are dropped only where they do not fit.
fn from_big(number: &BigDecimal) -> Option<Decimal> {
    let exactly = |number: &BigDecimal| {
        let scale = number.fractional_digit_count().max(0);
        let (mantissa, _) = number.with_scale(scale).into_bigint_and_scale();
        Decimal::try_from_i128_with_scale(mantissa.to_i128()?, scale.try_into().ok()?).ok()
    };
    exactly(number).or_else(|| exactly(&number.normalized()))
}

converted_column_values! {
    Decimal: ColumnType::Decimal(None), |number| to_big(*number), Value::Decimal(number) => from_big(number);
}

#[diagnostic::do_not_recommend]
impl Number for Decimal {
    type Sum = Self;
}

macro_rules! meets {
    ($($other:ty),*) => {$(
        impl Meets<$other> for Decimal {}
        impl Meets<Decimal> for $other {}
    )*};
}

meets!(i16, i32, i64, u16, u32, u64, f32, f64, BigDecimal, Value);

/// Lets a plain integer stand for a decimal.
macro_rules! literals {
    ($($column:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<S> crate::Operand<S, $column> for i32 {
            fn into_operand(self) -> rowfold_core::model::Expr {
                crate::Operand::<S, Decimal>::into_operand(Decimal::from(self))
            }
        }
    )*};
}

literals!(Decimal, Option<Decimal>);
