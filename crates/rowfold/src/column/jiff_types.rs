//! The dates and times of jiff.

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime, Timelike, Utc};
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
    let hour = time.hour().unsigned_abs().into();
    let minute = time.minute().unsigned_abs().into();
    let second = time.second().unsigned_abs().into();
    let nanos = time.subsec_nanosecond().unsigned_abs();
    NaiveTime::from_hms_nano_opt(hour, minute, second, nanos).ok_or_else(|| out_of_range(time))
}

fn to_timestamp(moment: civil::DateTime) -> Result<NaiveDateTime> {
    Ok(to_date(moment.date())?.and_time(to_time(moment.time())?))
}

fn from_date(date: NaiveDate) -> Option<civil::Date> {
    let year = date.year().try_into().ok()?;
    let month = date.month().try_into().ok()?;
    let day = date.day().try_into().ok()?;
    civil::Date::new(year, month, day).ok()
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

fn to_instant(instant: jiff::Timestamp) -> Result<DateTime<Utc>> {
    let moment = to_timestamp(Offset::UTC.to_datetime(instant))?;
    Ok(moment.and_utc())
}

fn from_instant(moment: DateTime<Utc>) -> Option<jiff::Timestamp> {
    let utc = from_timestamp(moment.naive_utc())?;
    Offset::UTC.to_timestamp(utc).ok()
}

converted_column_values! {
    civil::Date: ColumnType::Date, |date| to_date(*date), Value::Date(date) => from_date(*date);
    civil::Time: ColumnType::Time, |time| to_time(*time), Value::Time(time) => from_time(*time);
    civil::DateTime: ColumnType::Timestamp, |moment| to_timestamp(*moment),
        Value::Timestamp(moment) => from_timestamp(*moment);
    jiff::Timestamp: ColumnType::TimestampTz, |instant| to_instant(*instant),
        Value::TimestampTz(moment) => from_instant(*moment);
}

moments!(civil::Date, civil::Time, civil::DateTime, jiff::Timestamp);
