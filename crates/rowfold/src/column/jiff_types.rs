//! The dates and times of jiff.

use chrono::{Datelike, NaiveDate, NaiveDateTime, NaiveTime, Timelike};
use jiff::civil;
use jiff::tz::Offset;

use super::{ColumnValue, mismatch, out_of_range};
use crate::{ColumnType, Result, Value};

fn to_date(date: civil::Date) -> Result<NaiveDate> {
    let month = date.month().unsigned_abs();
    let day = date.day().unsigned_abs();
    NaiveDate::from_ymd_opt(date.year().into(), month.into(), day.into())
        .ok_or_else(|| out_of_range(date))
}

fn to_time(time: civil::Time) -> Result<NaiveTime> {
    let [hour, minute, second] =
        [time.hour(), time.minute(), time.second()].map(|part| part.unsigned_abs().into());
    let nanos = time.subsec_nanosecond().unsigned_abs();
    NaiveTime::from_hms_nano_opt(hour, minute, second, nanos).ok_or_else(|| out_of_range(time))
}

fn to_timestamp(moment: civil::DateTime) -> Result<NaiveDateTime> {
    Ok(to_date(moment.date())?.and_time(to_time(moment.time())?))
}

fn from_date(date: NaiveDate) -> Option<civil::Date> {
    civil::Date::new(
        date.year().try_into().ok()?,
        date.month().try_into().ok()?,
        date.day().try_into().ok()?,
    )
    .ok()
}

fn from_time(time: NaiveTime) -> Option<civil::Time> {
    let hour = time.hour().try_into().ok()?;
    let minute = time.minute().try_into().ok()?;
    let second = time.second().try_into().ok()?;
    civil::Time::new(hour, minute, second, time.nanosecond().try_into().ok()?).ok()
}

fn from_timestamp(moment: NaiveDateTime) -> Option<civil::DateTime> {
    Some(from_date(moment.date())?.to_datetime(from_time(moment.time())?))
}

converted_column_values! {
    civil::Date: ColumnType::Date, |date| to_date(*date), Value::Date(date) => from_date(*date);
    civil::Time: ColumnType::Time, |time| to_time(*time), Value::Time(time) => from_time(*time);
    civil::DateTime: ColumnType::Timestamp, |moment| to_timestamp(*moment),
        Value::Timestamp(moment) => from_timestamp(*moment);
    jiff::Timestamp: ColumnType::TimestampTz,
        |instant| to_timestamp(Offset::UTC.to_datetime(*instant)).map(|moment| moment.and_utc()),
        Value::TimestampTz(moment) => from_timestamp(moment.naive_utc()).and_then(|utc| Offset::UTC.to_timestamp(utc).ok());
}
