//! The dates and times of the time crate.

use chrono::{DateTime, Datelike, NaiveDate, NaiveDateTime, NaiveTime, Timelike, Utc};
use time::{Date, OffsetDateTime, PrimitiveDateTime, Time};

use super::{ColumnValue, mismatch, out_of_range};
use crate::{ColumnType, Result, Value};

fn to_date(date: Date) -> Result<NaiveDate> {
    NaiveDate::from_yo_opt(date.year(), date.ordinal().into()).ok_or_else(|| out_of_range(date))
}

fn to_time(time: Time) -> Result<NaiveTime> {
    let (hour, minute, second, nanos) = time.as_hms_nano();
    NaiveTime::from_hms_nano_opt(hour.into(), minute.into(), second.into(), nanos)
        .ok_or_else(|| out_of_range(time))
}

fn to_timestamp(moment: PrimitiveDateTime) -> Result<NaiveDateTime> {
    Ok(to_date(moment.date())?.and_time(to_time(moment.time())?))
}

fn to_instant(moment: OffsetDateTime) -> Result<DateTime<Utc>> {
    DateTime::from_timestamp(moment.unix_timestamp(), moment.nanosecond())
        .ok_or_else(|| out_of_range(moment))
}

fn from_date(date: NaiveDate) -> Option<Date> {
    Date::from_ordinal_date(date.year(), date.ordinal().try_into().ok()?).ok()
}

fn from_time(time: NaiveTime) -> Option<Time> {
    let hour = time.hour().try_into().ok()?;
    let minute = time.minute().try_into().ok()?;
    let second = time.second().try_into().ok()?;
    Time::from_hms_nano(hour, minute, second, time.nanosecond()).ok()
}

fn from_timestamp(moment: NaiveDateTime) -> Option<PrimitiveDateTime> {
    Some(from_date(moment.date())?.with_time(from_time(moment.time())?))
}

fn from_instant(moment: DateTime<Utc>) -> Option<OffsetDateTime> {
    let utc = from_timestamp(moment.naive_utc())?;
    Some(utc.assume_utc())
}

converted_column_values! {
    Date: ColumnType::Date, |date| to_date(*date), Value::Date(date) => from_date(*date);
    Time: ColumnType::Time, |time| to_time(*time), Value::Time(time) => from_time(*time);
    PrimitiveDateTime: ColumnType::Timestamp, |moment| to_timestamp(*moment),
        Value::Timestamp(moment) => from_timestamp(*moment);
    OffsetDateTime: ColumnType::TimestampTz, |moment| to_instant(*moment),
        Value::TimestampTz(moment) => from_instant(*moment);
}

moments!(Date, Time, PrimitiveDateTime, OffsetDateTime);
