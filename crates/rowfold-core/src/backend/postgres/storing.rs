//! What PostgreSQL makes of a value that it stores.

use chrono::{Datelike, NaiveDateTime, SubsecRound, TimeDelta};

use super::Postgres;
use crate::Value;
use crate::backend::precision::{self, given_digits, shortened};
use crate::backend::storing::Storing;

impl Storing for Postgres {
    fn as_stored(&self, value: Value, sql_type: &str) -> Value {
        shortened(value, given_digits(sql_type).unwrap_or(6), round)
    }

    fn keeps_microseconds(&self, sql_type: &str) -> bool {
        sql_type.contains("(6)") || !sql_type.contains('(')
    }

    fn has_stand_ins(&self) -> bool {
        false
    }
}

/// It counts from the year 2000, and rounds a half away from there.
fn round(moment: NaiveDateTime, digits: u16) -> NaiveDateTime {
    if moment.year() < 2000 && moment > NaiveDateTime::MIN {
        return (moment - TimeDelta::nanoseconds(1)).round_subsecs(digits);
    }
    precision::round(moment, digits)
}
