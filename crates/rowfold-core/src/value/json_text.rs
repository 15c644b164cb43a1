//! What can be told of JSON from its text, without parsing its numbers into 64 bits.

use std::collections::BTreeMap;
use std::ops::Range;

use serde_json::value::RawValue;

use super::decimal::decimal;

/// A float keeps this many digits of any number.
const SAFE_DIGITS: usize = 15;
/// As deep as serde_json parses.
const DEEPEST: usize = 128;

/// Whether the JSON holds a number that 64 bits would change.
pub fn has_long_number(json: &str) -> bool {
    let is_part_of_number =
        |c: char| c.is_ascii_digit() || matches!(c, '-' | '+' | '.' | 'e' | 'E');
    for stretch in outside_strings(json) {
        let mut words = json[stretch].split(|c| !is_part_of_number(c));
        if words.any(is_long_number) {
            return true;
        }
    }
    false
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
    let exact = decimal(word);
    exact.is_none() || exact != decimal(&format!("{float:e}"))
}

/// The parts of the text that lie between its strings.
fn outside_strings(json: &str) -> impl Iterator<Item = Range<usize>> {
    let bytes = json.as_bytes();
    let mut start = 0;
    std::iter::from_fn(move || {
        if start >= bytes.len() {
            return None;
        }
        let mut end = start;
        while end < bytes.len() && bytes[end] != b'"' {
            end += 1;
        }
        let stretch = start..end;
        start = after_string(bytes, end);
        Some(stretch)
    })
}

/// The position after the string whose opening quote is at `quote`. It may lie beyond the end.
fn after_string(json: &[u8], quote: usize) -> usize {
    let mut at = quote + 1;
    while at < json.len() && json[at] != b'"' {
        let is_escape = json[at] == b'\\';
        at += if is_escape { 2 } else { 1 };
    }
    at + 1
}

pub(super) fn without_spaces(json: &str) -> String {
    let mut compact = String::with_capacity(json.len());
    let mut copied = 0;
    for stretch in outside_strings(json) {
        compact.push_str(&json[copied..stretch.start]);
        copied = stretch.end;
        compact.extend(json[stretch].chars().filter(|c| !c.is_ascii_whitespace()));
    }
    compact + &json[copied..]
}

/// One spelling for all JSON that is equal, whatever its spacing, order of keys, escapes and form
/// of numbers.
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
                if position > 0 {
                    out.push(',');
                }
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
                if position > 0 {
                    out.push(',');
                }
                write_canonical(item, depth + 1, out)?;
            }
            out.push(']');
        }
        b'"' => {
            let string: String = serde_json::from_str(json).ok()?;
            out.push_str(&serde_json::to_string(&string).ok()?);
        }
        b't' | b'f' | b'n' => out.push_str(json),
        _ => match decimal(json) {
            Some(number) => out.push_str(&number.normalized().to_plain_string()),
            None => out.push_str(json),
        },
    }
    Some(())
}

#[cfg(test)]
mod tests {
    use super::*;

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
