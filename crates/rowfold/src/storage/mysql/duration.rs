//! Sends a TIME that no clock shows. As text, MySQL would compare it as another value.

use diesel::mysql::data_types::{MysqlTime, MysqlTimestampType};
use rowfold_core::sql::Bind;

use crate::ColumnType;

/// The parts of a value such as `-100:30:00.5`, if it is meant for a TIME.
pub(super) fn parts(bind: &Bind) -> Option<MysqlTime> {
    let text = bind
        .value
        .as_str()
        .filter(|_| bind.ty == ColumnType::Time)?;
    let clock = text.trim_start_matches('-');
    let (whole, fraction) = clock.split_once('.').unwrap_or((clock, ""));
    let numbers: Vec<u32> = whole
        .split(':')
        .map(|number| number.parse().ok())
        .collect::<Option<_>>()?;
    let [hours, minutes, seconds] = numbers[..] else {
        return None;
    };
    let micros = format!("{fraction:0<6}").parse().ok()?;
    let is_negative = text.starts_with('-');
    let kind = MysqlTimestampType::MYSQL_TIMESTAMP_TIME;
    // The protocol has one byte for the hours, and adds the days to them.
    Some(MysqlTime::new(
        0,
        0,
        hours / 24,
        hours % 24,
        minutes,
        seconds,
        micros,
        is_negative,
        kind,
        0,
    ))
}
