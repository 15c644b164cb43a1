//! Spells the values that no Rust type holds as the server does.

use rowfold_core::sql::postgres_moments::{spell_date, spell_time, spell_timestamp};

use super::oid;
use super::read::{natural, take};
use crate::storage::check_type::utf8;
use crate::{ColumnType, Value};

/// The signs of the numerics that are no numbers.
pub(super) const NUMERICS: [(u16, &str); 3] =
    [(0xC000, "NaN"), (0xD000, "Infinity"), (0xF000, "-Infinity")];

/// The text of a cell that could not be read as a value, if it is of the declared type all the same.
#[cold]
pub(super) fn spelled(oid: u32, bytes: &[u8], declared: &ColumnType) -> Option<String> {
    let is_built_in_array = oid::ARRAYS.iter().any(|(_, array)| *array == oid);
    match declared {
        ColumnType::Array(_) if is_built_in_array || oid >= oid::FIRST_CUSTOM => array(bytes),
        ColumnType::Any if is_built_in_array => array(bytes),
        ColumnType::Any => scalar(oid, bytes),
        _ if declared.description().postgres_oid == oid => scalar(oid, bytes),
        _ => None,
    }
}

fn scalar(oid: u32, bytes: &[u8]) -> Option<String> {
    let micros = || bytes.try_into().ok().map(i64::from_be_bytes);
    match oid {
        oid::DATE => Some(spell_date(i32::from_be_bytes(bytes.try_into().ok()?))),
        oid::TIME => Some(spell_time(micros()?)),
        oid::TIMESTAMP => Some(spell_timestamp(micros()?, "")),
        oid::TIMESTAMPTZ => Some(spell_timestamp(micros()?, "+00")),
        oid::NUMERIC => {
            let sign = u16::from_be_bytes(bytes.get(4..6)?.try_into().ok()?);
            NUMERICS
                .iter()
                .find(|(own, _)| *own == sign)
                .map(|(_, word)| word.to_string())
        }
        _ => None,
    }
}

fn word(bytes: &mut &[u8]) -> Option<i32> {
    take(bytes).ok().map(i32::from_be_bytes)
}

/// An array of any shape, such as `[0:1][1:2]={{1,2},{3,4}}`.
fn array(mut bytes: &[u8]) -> Option<String> {
    let dimensions = word(&mut bytes)?;
    let _has_null = word(&mut bytes)?;
    let element = word(&mut bytes)?.cast_unsigned();
    let mut lengths = vec![];
    let mut bounds = String::new();
    let mut starts_at_one = true;
    for _ in 0..dimensions {
        let length = word(&mut bytes)?;
        let lower = i64::from(word(&mut bytes)?);
        bounds.push_str(&format!("[{lower}:{}]", lower + i64::from(length) - 1));
        starts_at_one &= lower == 1;
        lengths.push(length);
    }
    let mut text = if starts_at_one {
        String::new()
    } else {
        bounds + "="
    };
    write_items(&mut text, &mut bytes, element, &lengths)?;
    Some(text)
}

fn write_items(text: &mut String, bytes: &mut &[u8], element: u32, lengths: &[i32]) -> Option<()> {
    let Some((length, inner)) = lengths.split_first() else {
        match usize::try_from(word(bytes)?) {
            Ok(size) => text.push_str(&quoted(item(element, bytes.split_off(..size)?)?)),
            Err(_) => text.push_str("NULL"),
        }
        return Some(());
    };
    text.push('{');
    for position in 0..*length {
        if position > 0 {
            text.push(',');
        }
        write_items(text, bytes, element, inner)?;
    }
    text.push('}');
    Some(())
}

fn item(oid: u32, bytes: &[u8]) -> Option<String> {
    match oid {
        oid::JSON => return utf8(bytes).ok(),
        oid::JSONB => return utf8(bytes.get(1..)?).ok(),
        _ => {}
    }
    if let Some(text) = scalar(oid, bytes) {
        return Some(text);
    }
    Some(match natural(oid, bytes).ok()? {
        Value::Bool(flag) => if flag { "t" } else { "f" }.into(),
        value @ Value::Blob(_) => format!("\\x{value}"),
        value @ Value::Float(_) => value.to_string().trim_end_matches(".0").into(),
        value => value.to_string(),
    })
}

fn quoted(item: String) -> String {
    let has_meaning = |c: char| c.is_ascii_whitespace() || "{},\"\\\u{b}".contains(c);
    if item.is_empty() || item.eq_ignore_ascii_case("NULL") || item.contains(has_meaning) {
        format!("\"{}\"", item.replace('\\', "\\\\").replace('"', "\\\""))
    } else {
        item
    }
}
