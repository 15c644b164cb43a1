//! What the function `rowfold_time` computes. SQLite's own keep only milliseconds, and add a month
//! to the 31st of January to get a day in March.

use chrono::{Datelike, Months, NaiveDate, NaiveDateTime, TimeDelta, Timelike};

use super::functions::{Answer, UNREADABLE};
use super::spelling::{Spelling, read};
use super::stored::stored;
use crate::portable::Length;
use crate::{ColumnType, Result, TimeUnit, Value, bail};

/// `operation` is a word and a unit, such as `plus month`.
pub(super) fn compute(cell: &Value, operation: &Value, operand: &Value) -> Answer {
    if cell.is_null() || operand.is_null() {
        return Ok(Value::Null);
    }
    let words = operation.as_str().and_then(|words| words.split_once(' '));
    let (operation, unit) = words.unwrap_or_default();
    let unit = TimeUnit::named(unit)?;
    let moment = moment_in(cell)?;
    let result = match operation {
        "part" => return Ok(part(moment, unit).into()),
        "weekday" => return Ok(moment.weekday().number_from_monday().into()),
        "since" => {
            let (Length::Seconds(length) | Length::Months(length)) = unit.length();
            let elapsed = moment - moment_in(operand)?;
            return Ok(Value::Int(elapsed.num_seconds() / length));
        }
        "start_of" => start_of(moment, unit),
        _ => operand
            .as_i64()
            .and_then(|amount| plus(moment, amount, unit)),
    };
    let usual = result.filter(|moment| (1..=9999).contains(&moment.year()));
    Ok(stored(&usual.into()).into_owned())
}

fn moment_in(cell: &Value) -> Result<NaiveDateTime> {
    let Some(Value::Timestamp(moment)) = read(cell, &ColumnType::Timestamp, &Spelling::Own) else {
        bail!(
            TypeMismatch,
            "{UNREADABLE}: a time is computed from a value that is not a date or time"
        );
    };
    Ok(moment)
}

fn part(moment: NaiveDateTime, unit: TimeUnit) -> i64 {
    match unit {
        TimeUnit::Second => moment.second().into(),
        TimeUnit::Minute => moment.minute().into(),
        TimeUnit::Hour => moment.hour().into(),
        TimeUnit::Day => moment.day().into(),
        TimeUnit::Week => moment.iso_week().week().into(),
        TimeUnit::Month => moment.month().into(),
        TimeUnit::Quarter => (moment.month0() / 3 + 1).into(),
        TimeUnit::Year => moment.year().into(),
    }
}

fn start_of(moment: NaiveDateTime, unit: TimeUnit) -> Option<NaiveDateTime> {
    let today = moment.date();
    let first_of = |month| NaiveDate::from_ymd_opt(moment.year(), month, 1);
    let date = match unit {
        TimeUnit::Second => return moment.with_nanosecond(0),
        TimeUnit::Minute => return today.and_hms_opt(moment.hour(), moment.minute(), 0),
        TimeUnit::Hour => return today.and_hms_opt(moment.hour(), 0, 0),
        TimeUnit::Day => today,
        TimeUnit::Week => today.checked_sub_signed(TimeDelta::days(
            today.weekday().num_days_from_monday().into(),
        ))?,
        TimeUnit::Month => first_of(moment.month())?,
        TimeUnit::Quarter => first_of(moment.month0() / 3 * 3 + 1)?,
        TimeUnit::Year => first_of(1)?,
    };
    date.and_hms_opt(0, 0, 0)
}

fn plus(moment: NaiveDateTime, amount: i64, unit: TimeUnit) -> Option<NaiveDateTime> {
    match unit.length() {
        Length::Seconds(length) => {
            moment.checked_add_signed(TimeDelta::try_seconds(amount.checked_mul(length)?)?)
        }
        Length::Months(length) => {
            let months = Months::new(amount.checked_mul(length)?.unsigned_abs().try_into().ok()?);
            if amount < 0 {
                moment.checked_sub_months(months)
            } else {
                moment.checked_add_months(months)
            }
        }
    }
}
