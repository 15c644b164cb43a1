//! PostgreSQL's spelling of dates and timestamps, over a range that is wider than chrono's.
//!
//! The server counts days or microseconds from the start of 2000, and the ends of each integer are its infinities.

use chrono::{Datelike, NaiveDate, NaiveDateTime, NaiveTime, TimeDelta, Timelike};

/// The moment from which the server counts.
pub const EPOCH: NaiveDateTime = NaiveDate::from_ymd_opt(2000, 1, 1)
    .expect("a valid date")
    .and_time(NaiveTime::MIN);
/// The microseconds of a day, which as a time are `24:00:00`.
pub const MICROS_IN_DAY: i64 = 86_400_000_000;
/// The calendar repeats itself after so many years and days.
const YEARS_IN_CYCLE: i64 = 400;
const DAYS_IN_CYCLE: i64 = 146_097;

/// A date as the server shows it.
pub fn spell_date(days: i32) -> String {
    match days {
        i32::MAX => "infinity".into(),
        i32::MIN => "-infinity".into(),
        _ => spell_day(days.into(), ""),
    }
}

/// A timestamp as the server shows it, with `zone` after the time.
pub fn spell_timestamp(micros: i64, zone: &str) -> String {
    match micros {
        i64::MAX => "infinity".into(),
        i64::MIN => "-infinity".into(),
        _ => {
            let time = spell_time(micros.rem_euclid(MICROS_IN_DAY));
            spell_day(micros.div_euclid(MICROS_IN_DAY), &format!(" {time}{zone}"))
        }
    }
}

/// A time of day as the server shows it.
pub fn spell_time(micros: i64) -> String {
    let seconds = micros / 1_000_000;
    let whole = format!(
        "{:02}:{:02}:{:02}",
        seconds / 3600,
        seconds / 60 % 60,
        seconds % 60
    );
    match micros % 1_000_000 {
        0 => whole,
        fraction => format!("{whole}.{fraction:06}")
            .trim_end_matches('0')
            .into(),
    }
}

fn spell_day(days: i64, time: &str) -> String {
    let alike = EPOCH.date() + TimeDelta::days(days.rem_euclid(DAYS_IN_CYCLE));
    let year = i64::from(alike.year()) + days.div_euclid(DAYS_IN_CYCLE) * YEARS_IN_CYCLE;
    let rest = format!("{:02}-{:02}{time}", alike.month(), alike.day());
    if year > 0 {
        format!("{year:04}-{rest}")
    } else {
        format!("{:04}-{rest} BC", 1 - year)
    }
}

/// The days of a date that is spelled as the server shows it.
pub fn read_date(text: &str) -> Option<i32> {
    match text {
        "infinity" => Some(i32::MAX),
        "-infinity" => Some(i32::MIN),
        _ => {
            let (days, time) = read_day(text)?;
            let days = i32::try_from(days).ok()?;
            (time.is_none() && days != i32::MAX && days != i32::MIN).then_some(days)
        }
    }
}

/// The microseconds of a timestamp that is spelled as the server shows it in UTC.
pub fn read_timestamp(text: &str) -> Option<i64> {
    match text {
        "infinity" => Some(i64::MAX),
        "-infinity" => Some(i64::MIN),
        _ => {
            let (days, time) = read_day(text)?;
            let micros = days
                .checked_mul(MICROS_IN_DAY)?
                .checked_add(time.map_or(Some(0), read_time)?)?;
            (micros != i64::MAX && micros != i64::MIN).then_some(micros)
        }
    }
}

fn read_time(text: &str) -> Option<i64> {
    let bare = text
        .strip_suffix("+00")
        .or(text.strip_suffix('Z'))
        .unwrap_or(text);
    let time: NaiveTime = bare.parse().ok()?;
    let is_leap_second = time.nanosecond() >= 1_000_000_000;
    if is_leap_second {
        None
    } else {
        (time - NaiveTime::MIN).num_microseconds()
    }
}

/// The days, and the text of the time if there is one.
fn read_day(text: &str) -> Option<(i64, Option<&str>)> {
    let before_era = text.strip_suffix(" BC");
    let moment = before_era.unwrap_or(text);
    let (date, time) = match moment.split_once([' ', 'T']) {
        Some((date, time)) => (date, Some(time)),
        None => (moment, None),
    };
    let (digits, month_and_day) = date.split_once('-')?;
    let counted: u32 = digits.parse().ok()?;
    // The server would take a short year for a month or a day.
    if counted == 0 || digits.len() < 4 {
        return None;
    }
    let year = if before_era.is_some() {
        1 - i64::from(counted)
    } else {
        i64::from(counted)
    };
    let years = year - i64::from(EPOCH.year());
    let year_alike = i64::from(EPOCH.year()) + years.rem_euclid(YEARS_IN_CYCLE);
    let alike: NaiveDate = format!("{year_alike}-{month_and_day}").parse().ok()?;
    Some((
        (alike - EPOCH.date()).num_days() + years.div_euclid(YEARS_IN_CYCLE) * DAYS_IN_CYCLE,
        time,
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn days_are_spelled_and_read_as_the_server_counts_them() {
        let known = [
            ("2000-01-01", 0),
            ("4714-11-24 BC", -2_451_545),
            ("5874897-12-31", 2_145_031_948),
        ];
        for (text, days) in known {
            assert_eq!(spell_date(days), text);
            assert_eq!(read_date(text), Some(days));
        }
        for text in [
            "0000-00-00",
            "2021-02-29",
            "1-02-03 BC",
            "2021-01-01 10:00:00",
            "4000000000-01-01",
        ] {
            assert_eq!(read_date(text), None, "{text}");
        }
    }

    #[test]
    fn timestamps_come_back_from_their_spelling() {
        for text in [
            "0044-03-15 12:00:00.25+00 BC",
            "294276-12-31 23:59:59.999999+00",
            "-infinity",
        ] {
            assert_eq!(
                read_timestamp(text)
                    .map(|micros| spell_timestamp(micros, "+00"))
                    .as_deref(),
                Some(text)
            );
        }
        assert_eq!(read_timestamp("999999-01-01 00:00:00"), None);
    }
}
