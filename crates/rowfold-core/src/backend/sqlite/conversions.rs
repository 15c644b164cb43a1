//! What the functions `rowfold_places` and `rowfold_number` compute.

use bigdecimal::{BigDecimal, RoundingMode, ToPrimitive};

use super::functions::{Answer, exactly, operand};
use crate::Value;
use crate::value::text;

/// A number that is rounded to so many places. `kind` names the type of the result.
pub(super) fn places(cell: &Value, places: &Value, kind: &Value) -> Answer {
    let (false, Some(places @ 0..=1000)) = (cell.is_null(), places.as_i64()) else {
        return Ok(Value::Null);
    };
    let rounded = operand(cell)?.with_scale_round(places, RoundingMode::HalfUp);
    Ok(match kind.as_str() {
        Some("decimal") => exactly(rounded),
        Some("text") => rounded.to_plain_string().into(),
        _ => as_float(&rounded),
    })
}

/// A number or a text as a number of the type named `target`, or NULL if that cannot hold it.
pub(super) fn number(cell: &Value, kind: &Value, target: &Value) -> Answer {
    let target = target.as_str().unwrap_or_default();
    if cell.is_null() {
        return Ok(Value::Null);
    }
    let number = if kind.as_str() == Some("text") {
        let spelled = cell.to_string();
        let number = text::decimal(&spelled).filter(|_| is_number(&spelled, target));
        let Some(number) = number else {
            return Ok(Value::Null);
        };
        number
    } else {
        operand(cell)?
    };
    Ok(match target {
        "bigint" => number
            .with_scale_round(0, RoundingMode::Down)
            .to_i64()
            .into(),
        "decimal" => exactly(number),
        _ => as_float(&number),
    })
}

fn as_float(number: &BigDecimal) -> Value {
    number.to_plain_string().parse::<f64>().ok().into()
}

/// The test that the servers make with `CastTo::number_pattern`.
fn is_number(text: &str, target: &str) -> bool {
    let (mantissa, exponent) = split(text.strip_prefix(['+', '-']).unwrap_or(text), &['e', 'E']);
    let (whole, fraction) = split(mantissa, &['.']);
    let are_digits = |text: &str, most| {
        (1..=most).contains(&text.len()) && text.bytes().all(|byte| byte.is_ascii_digit())
    };
    let (most_whole, most_fraction, exponent) = match target {
        "bigint" => return are_digits(whole, 19) && fraction.is_none() && exponent.is_none(),
        "decimal" => (
            30,
            30,
            exponent.map(|exponent| exponent.strip_prefix('-').unwrap_or_default()),
        ),
        _ => (
            100,
            120,
            exponent.map(|exponent| exponent.strip_prefix(['+', '-']).unwrap_or(exponent)),
        ),
    };
    are_digits(whole, most_whole)
        && fraction.is_none_or(|digits| are_digits(digits, most_fraction))
        && exponent.is_none_or(|digits| are_digits(digits, 2))
}

fn split<'t>(text: &'t str, separators: &[char]) -> (&'t str, Option<&'t str>) {
    match text.split_once(separators) {
        Some((before, after)) => (before, Some(after)),
        None => (text, None),
    }
}
