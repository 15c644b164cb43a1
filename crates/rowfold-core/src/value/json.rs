//! JSON that keeps every digit.
//!
//! `serde_json::Value` holds a number in 64 bits, and its feature for more would change how every other crate of the
//! application parses. So a document with a longer number stays text.

use std::collections::BTreeMap;
use std::ops::Range;

use bigdecimal::BigDecimal;
use serde_json::value::RawValue;

use super::{Value, text};

/// A float keeps this many digits of any number.
const SAFE_DIGITS: usize = 15;
/// As deep as serde_json parses.
const DEEPEST: usize = 128;

/// The value of JSON text.
pub fn parse(json: &str) -> Option<Value> {
    if !has_long_number(json) {
        return serde_json::from_str(json).ok().map(Value::Json);
    }
    serde_json::from_str::<&RawValue>(json).ok()?;
    RawValue::from_string(without_spaces(json))
        .ok()
        .map(Value::ExactJson)
}

/// Whether the JSON holds a number that 64 bits would change.
pub fn has_long_number(json: &str) -> bool {
    outside_strings(json).any(|stretch| {
        let is_part_of_number =
            |c: char| c.is_ascii_digit() || matches!(c, '-' | '+' | '.' | 'e' | 'E');
        json[stretch]
            .split(|c| !is_part_of_number(c))
            .any(is_long_number)
    })
}

fn is_long_number(word: &str) -> bool {
    let is_short = word.len() <= SAFE_DIGITS && !word.contains(['e', 'E']);
    if is_short || word.parse::<i64>().is_ok() || word.parse::<u64>().is_ok() {
        return false;
    }
    // The `e` of `true` and `false` is no number.
    let Ok(float) = word.parse::<f64>() else {
        return false;
    };
    let exact = text::decimal(word);
    exact.is_none() || exact != text::decimal(&format!("{float:e}"))
}

/// The parts of the text that lie between its strings.
fn outside_strings(json: &str) -> impl Iterator<Item = Range<usize>> {
    let bytes = json.as_bytes();
    let mut start = 0;
    std::iter::from_fn(move || {
        let rest = bytes.get(start..).filter(|rest| !rest.is_empty())?;
        let end = start
            + rest
                .iter()
                .position(|byte| *byte == b'"')
                .unwrap_or(rest.len());
        let stretch = start..end;
        start = end + 1;
        while bytes.get(start).is_some_and(|byte| *byte != b'"') {
            start += if bytes[start] == b'\\' { 2 } else { 1 };
        }
        start += 1;
        Some(stretch)
    })
}

fn without_spaces(json: &str) -> String {
    let mut compact = String::with_capacity(json.len());
    let mut copied = 0;
    for stretch in outside_strings(json) {
        compact.push_str(&json[copied..stretch.start]);
        copied = stretch.end;
        compact.extend(json[stretch].chars().filter(|c| !c.is_ascii_whitespace()));
    }
    compact + &json[copied..]
}

/// One spelling for all JSON that is equal, whatever its spacing, order of keys, escapes and form of numbers.
pub fn canonical(json: &str) -> Option<String> {
    let mut spelled = String::with_capacity(json.len());
    write_canonical(serde_json::from_str(json).ok()?, 0, &mut spelled)?;
    Some(spelled)
}

fn write_canonical(json: &RawValue, depth: usize, out: &mut String) -> Option<()> {
    if depth > DEEPEST {
        return None;
    }
    let json = json.get();
    match json.as_bytes().first()? {
        b'{' => {
            out.push('{');
            let entries: BTreeMap<String, &RawValue> = serde_json::from_str(json).ok()?;
            for (position, (key, item)) in entries.into_iter().enumerate() {
                out.push_str(if position > 0 { "," } else { "" });
                out.push_str(&serde_json::to_string(&key).ok()?);
                out.push(':');
                write_canonical(item, depth + 1, out)?;
            }
            out.push('}');
        }
        b'[' => {
            out.push('[');
            let items: Vec<&RawValue> = serde_json::from_str(json).ok()?;
            for (position, item) in items.into_iter().enumerate() {
                out.push_str(if position > 0 { "," } else { "" });
                write_canonical(item, depth + 1, out)?;
            }
            out.push(']');
        }
        b'"' => {
            let string: String = serde_json::from_str(json).ok()?;
            out.push_str(&serde_json::to_string(&string).ok()?);
        }
        b't' | b'f' | b'n' => out.push_str(json),
        _ => match text::decimal(json) {
            Some(number) => out.push_str(&number.normalized().to_plain_string()),
            None => out.push_str(json),
        },
    }
    Some(())
}

/// The number that the JSON is, if it is one.
pub(super) fn as_number(json: &RawValue) -> Option<BigDecimal> {
    text::decimal(json.get())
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

    #[test]
    fn equal_documents_have_one_spelling() {
        assert_eq!(
            canonical(" {\"b\": [1.0, 2e1], \"\\u0061\": null}"),
            canonical("{\"a\":null,\"b\":[1,20]}")
        );
        assert_ne!(
            canonical("100000000000000000000001"),
            canonical("100000000000000000000002")
        );
        assert_eq!(canonical("{"), None);
    }
}
