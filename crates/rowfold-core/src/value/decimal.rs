//! Decimals that are small enough to be written out in full.

use bigdecimal::BigDecimal;

use crate::limits::DECIMAL_DIGITS;

/// The decimal that `text` spells, unless it has too many digits.
pub fn decimal(text: &str) -> Option<BigDecimal> {
    // The digits on both sides, a sign and the point.
    let longest = 2 * DECIMAL_DIGITS + 2;
    if text.len() as i64 > longest {
        return None;
    }
    text.parse().ok().filter(is_within_limit)
}

/// The decimal with a float's shortest digits.
pub fn decimal_of_float(float: f64) -> Option<BigDecimal> {
    decimal(&float.to_string())
}

/// Whether neither side of a number's point has too many digits.
pub(super) fn is_within_limit(number: &BigDecimal) -> bool {
    let after_point = number.fractional_digit_count();
    let before_point = (number.digits() as i64).saturating_sub(after_point);
    after_point <= DECIMAL_DIGITS && before_point <= DECIMAL_DIGITS
}
