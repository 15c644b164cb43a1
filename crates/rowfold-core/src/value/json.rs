//! JSON that keeps every digit.
//!
//! `serde_json::Value` holds a number in 64 bits, and its feature for more would change how every
//! other crate of the application parses. So a document with a longer number stays text.

use bigdecimal::BigDecimal;
use serde_json::value::RawValue;

use super::Value;
use super::decimal::decimal;
use super::json_text::without_spaces;
pub use super::json_text::{canonical, has_long_number};

/// The value of JSON text.
pub fn parse(json: &str) -> Option<Value> {
    if !has_long_number(json) {
        return serde_json::from_str(json).ok().map(Value::Json);
    }
    // The spaces can only be told from the strings in text that is valid.
    serde_json::from_str::<&RawValue>(json).ok()?;
    let compact = RawValue::from_string(without_spaces(json)).ok()?;
    Some(Value::ExactJson(compact))
}

/// The number that the JSON is, if it is one.
pub(super) fn as_number(json: &RawValue) -> Option<BigDecimal> {
    decimal(json.get())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_number_that_would_change_keeps_its_document_as_text() {
        let kept = [
            "[18446744073709551616]",
            "0.1000000000000000055",
            "{\"a\\\"\": 1e400}",
            "-9223372036854775809",
        ];
        let parsed = [
            "\"18446744073709551616\"",
            "[true, false, 1e300]",
            "18446744073709551615",
            "0.34117648005485535",
        ];
        assert!(
            kept.iter()
                .all(|json| matches!(parse(json), Some(Value::ExactJson(_))))
        );
        assert!(
            parsed
                .iter()
                .all(|json| matches!(parse(json), Some(Value::Json(_))))
        );
        assert_eq!(parse("[1e400"), None);
    }

    #[test]
    fn a_kept_document_loses_only_the_spaces_between_its_parts() {
        let value = parse("{ \"a é\\\\\" :\n [ 1e400 , \" \" ] }").expect("JSON");
        assert_eq!(value.to_string(), "{\"a é\\\\\":[1e400,\" \"]}");
    }
}
