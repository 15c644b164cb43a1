//! Times as a column of fewer digits stores them.

use chrono::{Datelike, NaiveDateTime, SubsecRound};

use crate::Value;

/// How many digits of a second a type such as `time(3)` asks for.
pub(super) fn given_digits(sql_type: &str) -> Option<u16> {
    let digits = sql_type.split(['(', ')']).nth(1)?;
    digits.parse().ok()
}

/// Rounds a time of day to these digits, and has `shorten` do the like for a timestamp.
pub(super) fn shortened(
    value: Value,
    digits: u16,
    shorten: fn(NaiveDateTime, u16) -> NaiveDateTime,
) -> Value {
    match value {
        Value::Timestamp(moment) => shorten(moment, digits).into(),
        Value::TimestampTz(moment) => shorten(moment.naive_utc(), digits).and_utc().into(),
        Value::Time(time) => {
            let rounded = time.round_subsecs(digits);
            // The last moment of a day becomes 24:00, which Rust has no time for.
            if rounded < time.trunc_subsecs(0) {
                "24:00:00".into()
            } else {
                rounded.into()
            }
        }
        other => other,
    }
}

/// Rounds a half up. A far year stays as it is, since it may be the last that Rust has.
pub(super) fn round(moment: NaiveDateTime, digits: u16) -> NaiveDateTime {
    if moment.year() <= 9999 {
        moment.round_subsecs(digits)
    } else {
        moment
    }
}
