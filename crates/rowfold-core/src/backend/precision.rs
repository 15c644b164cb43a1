//! Times as a column of fewer digits stores them.

use chrono::{Datelike, NaiveDateTime, SubsecRound, TimeDelta};

use crate::Value;
use crate::sql::Dialect;

/// How many digits of a second a column of this type keeps.
fn digits_of(sql_type: &str, dialect: Dialect) -> u16 {
    let given = sql_type
        .split(['(', ')'])
        .nth(1)
        .and_then(|digits| digits.parse().ok());
    match dialect {
        Dialect::Sqlite => 6,
        Dialect::Postgres => given.unwrap_or(6),
        Dialect::Mysql | Dialect::MariaDb => given.unwrap_or(0),
    }
}

/// The value as the database rounds it for a column of this type.
pub(super) fn rounded(value: Value, sql_type: &str, dialect: Dialect) -> Value {
    let digits = digits_of(sql_type, dialect);
    let round = |moment: NaiveDateTime| match dialect {
        Dialect::MariaDb | Dialect::Sqlite => moment.trunc_subsecs(digits),
        // It counts from the year 2000, and rounds a half away from there.
        Dialect::Postgres if moment.year() < 2000 && moment > NaiveDateTime::MIN => {
            (moment - TimeDelta::nanoseconds(1)).round_subsecs(digits)
        }
        Dialect::Postgres | Dialect::Mysql if moment.year() <= 9999 => moment.round_subsecs(digits),
        Dialect::Postgres | Dialect::Mysql => moment,
    };
    match value {
        Value::Timestamp(moment) => round(moment).into(),
        Value::TimestampTz(moment) => round(moment.naive_utc()).and_utc().into(),
        Value::Time(time) if dialect == Dialect::MariaDb => time.trunc_subsecs(digits).into(),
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
