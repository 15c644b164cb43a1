//! Values as the text that PostgreSQL reads.

use chrono::{Datelike, NaiveDateTime};

use super::moments::{EPOCH, spell_date, spell_timestamp};
use crate::Value;

pub(super) fn literal(value: &Value) -> String {
    match value {
        Value::Blob(_) => format!("\\x{value}"),
        Value::Array(values) => {
            let elements: Vec<String> = values.iter().map(element).collect();
            format!("{{{}}}", elements.join(","))
        }
        Value::Date(date) if is_far(date.year()) => {
            spell_date(date.num_days_from_ce() - EPOCH.num_days_from_ce())
        }
        Value::Timestamp(moment) if is_far(moment.year()) => spell_timestamp(micros(*moment), ""),
        Value::TimestampTz(moment) if is_far(moment.year()) => {
            spell_timestamp(micros(moment.naive_utc()), "+00")
        }
        _ => value.to_string(),
    }
}

fn element(value: &Value) -> String {
    if value.is_null() {
        return "NULL".into();
    }
    let escaped = literal(value).replace('\\', "\\\\").replace('"', "\\\"");
    format!("\"{escaped}\"")
}

/// Whether Rust writes a sign before the year, which the server does not take.
fn is_far(year: i32) -> bool {
    !(1..=9999).contains(&year)
}

fn micros(moment: NaiveDateTime) -> i64 {
    moment.and_utc().timestamp_micros() - EPOCH.and_utc().timestamp_micros()
}
