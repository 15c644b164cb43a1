//! The ways in which programs spell the types that SQLite lacks.

use bigdecimal::{BigDecimal, RoundingMode, ToPrimitive};
use chrono::{DateTime, NaiveDate, NaiveDateTime, NaiveTime};
use uuid::Uuid;

use super::stored::stored;
use super::times::{DATE, SECONDS, TimeFormat};
use crate::model::{ColumnDef, StoredAs};
use crate::value::{Family, text};
use crate::{ColumnType, Value};

/// False and true. In each pair false sorts first.
const TRUTHS: [[&str; 2]; 9] = [
    ["f", "t"],
    ["F", "T"],
    ["false", "true"],
    ["False", "True"],
    ["FALSE", "TRUE"],
    ["n", "y"],
    ["N", "Y"],
    ["no", "yes"],
    ["0", "1"],
];

/// The last second of the year 9999. A greater number can only count milliseconds.
pub(super) const LAST_SECOND: f64 = 253_402_300_799.0;
/// A time of day is spelled as the end of a timestamp on this day.
const SOME_DAY: &str = "1970-01-01 ";
const SOME_UUID: Uuid = Uuid::from_u128(0x0123_4567_89ab_cdef_0123_4567_89ab_cdef);

/// One way to spell the values of a type.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Spelling {
    /// As rowfold writes them.
    Own,
    /// Unix time in seconds.
    Seconds,
    /// Unix time in milliseconds.
    Milliseconds,
    /// A date or time as text.
    Time(TimeFormat),
    /// A UUID as 16 bytes.
    Blob,
    /// A UUID as text in lower case.
    Lower(UuidForm),
    /// A UUID as text in upper case.
    Upper(UuidForm),
    /// The words for false and true.
    Words([&'static str; 2]),
}

/// The punctuation of a UUID.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum UuidForm {
    Dashes,
    Digits,
    Braces,
}

impl UuidForm {
    fn write(self, uuid: Uuid) -> String {
        match self {
            Self::Dashes => uuid.hyphenated().to_string(),
            Self::Digits => uuid.simple().to_string(),
            Self::Braces => uuid.braced().to_string(),
        }
    }
}

/// Whether programs spell the type in several ways.
#[inline]
pub fn has_spellings(ty: &ColumnType) -> bool {
    matches!(
        ty.family(),
        Family::Moment | Family::Time | Family::Uuid | Family::Boolean
    )
}

impl Spelling {
    pub(super) const OF_UUIDS: [Self; 7] = [
        Self::Own,
        Self::Upper(UuidForm::Dashes),
        Self::Lower(UuidForm::Digits),
        Self::Upper(UuidForm::Digits),
        Self::Lower(UuidForm::Braces),
        Self::Upper(UuidForm::Braces),
        Self::Blob,
    ];

    /// What a declaration says, unless the type cannot be stored so.
    pub fn declared(stored_as: &StoredAs, ty: &ColumnType) -> Option<Self> {
        let is_moment = ty.family() == Family::Moment;
        match stored_as {
            StoredAs::UnixSeconds => is_moment.then_some(Self::Seconds),
            StoredAs::UnixMilliseconds => is_moment.then_some(Self::Milliseconds),
            StoredAs::Blob => (*ty == ColumnType::Uuid).then_some(Self::Blob),
            StoredAs::TextLike(example) => Self::of(&example.as_str().into(), ty),
            StoredAs::Mixed => {
                (has_spellings(ty) || matches!(ty, ColumnType::Decimal(_))).then_some(Self::Own)
            }
        }
    }

    /// What the column declares, or else rowfold's own.
    pub fn of_column(column: &ColumnDef) -> Self {
        column
            .stored_as
            .as_ref()
            .and_then(|stored_as| Self::declared(stored_as, &column.ty))
            .unwrap_or(Self::Own)
    }

    /// The declaration of this spelling. Its example is none of the table's data.
    pub fn declaration(&self, ty: &ColumnType) -> Option<StoredAs> {
        let example = match self {
            Self::Own => return None,
            Self::Seconds => return Some(StoredAs::UnixSeconds),
            Self::Milliseconds => return Some(StoredAs::UnixMilliseconds),
            Self::Blob => return Some(StoredAs::Blob),
            Self::Time(_) if *ty == ColumnType::Time => Value::Time(NaiveTime::MIN),
            Self::Time(_) => Value::Date(NaiveDate::from_ymd_opt(2021, 1, 31)?),
            Self::Lower(_) | Self::Upper(_) => Value::Uuid(SOME_UUID),
            Self::Words(_) => Value::Bool(true),
        };
        Some(StoredAs::TextLike(self.write(&example)?.to_string()))
    }

    /// The spelling of one stored value. That of a Unix time cannot be told from one.
    pub(super) fn of(cell: &Value, ty: &ColumnType) -> Option<Self> {
        match (cell, ty.family()) {
            (_, Family::Uuid) => {
                let uuid = read(cell, ty, &Self::Own)?;
                Self::OF_UUIDS
                    .into_iter()
                    .find(|spelling| spelling.write(&uuid).as_ref() == Some(cell))
            }
            (Value::Text(word), Family::Boolean) => TRUTHS
                .into_iter()
                .find(|pair| pair.contains(&word.as_str()))
                .map(Self::Words),
            (Value::Text(text), Family::Moment | Family::Time) => {
                let (format, _) = parse_time(text, ty)?;
                Some(if format == own_format(ty) {
                    Self::Own
                } else {
                    Self::Time(format)
                })
            }
            _ => None,
        }
    }

    /// What is stored for a value, unless this spelling cannot hold it exactly.
    pub fn write(&self, value: &Value) -> Option<Value> {
        Some(match (self, value) {
            (Self::Own, _) | (_, Value::Null) => stored(value).into_owned(),
            (Self::Seconds, _) => Value::Int(whole_units(value, 1_000_000)?),
            (Self::Milliseconds, _) => Value::Int(whole_units(value, 1_000)?),
            (Self::Time(format), Value::Time(time)) => format
                .write(DateTime::UNIX_EPOCH.date_naive().and_time(*time))?
                .get(SOME_DAY.len()..)?
                .into(),
            (Self::Time(format), _) => format.write(moment_of(value)?)?.into(),
            (Self::Blob, Value::Uuid(uuid)) => Value::Blob(uuid.as_bytes().into()),
            (Self::Lower(form), Value::Uuid(uuid)) => form.write(*uuid).into(),
            (Self::Upper(form), Value::Uuid(uuid)) => form.write(*uuid).to_uppercase().into(),
            (Self::Words(words), Value::Bool(truth)) => words[usize::from(*truth)].into(),
            _ => return None,
        })
    }

    /// What a message says where [`write`](Self::write) gives nothing.
    pub(crate) fn advice(&self) -> &'static str {
        match self {
            Self::Seconds => "it is stored in whole seconds; round it",
            Self::Milliseconds => "it is stored in whole milliseconds; round it",
            _ => "it cannot be spelled as the column's other values are; give another",
        }
    }

    pub(super) fn has_nanoseconds(&self) -> bool {
        matches!(self, Self::Time(format) if format.has_nanoseconds())
    }

    /// Whether SQLite sorts what is spelled so as the values sort.
    pub fn keeps_order(&self) -> bool {
        !matches!(self, Self::Time(format) if !format.sorts_as_text())
    }

    /// SQL that tests whether `v`, which is not NULL, is spelled so.
    pub fn test_sql(&self, ty: &ColumnType) -> String {
        let uuid = |form: UuidForm, digit: &str| {
            format!(
                "typeof(v) = 'text' AND v GLOB '{}'",
                form.write(Uuid::nil()).replace('0', digit)
            )
        };
        match (self, ty) {
            (Self::Seconds | Self::Milliseconds, _) => "typeof(v) = 'integer'".into(),
            (Self::Time(format), _) => format.test_sql(skipped(ty)),
            (Self::Blob, _) => "typeof(v) = 'blob'".into(),
            (Self::Lower(form), _) => uuid(*form, "[0-9a-f]"),
            (Self::Upper(form), _) => uuid(*form, "[0-9A-F]"),
            (Self::Words([no, yes]), _) => format!("+v COLLATE BINARY IN ('{no}', '{yes}')"),
            (Self::Own, ColumnType::Uuid) => uuid(UuidForm::Dashes, "[0-9a-f]"),
            (Self::Own, ColumnType::Boolean) => "typeof(v) = 'integer'".into(),
            (Self::Own, ColumnType::Decimal(Some((_, scale)))) => {
                format!("typeof(v) = 'integer' OR typeof(v) = 'real' AND v = round(v, {scale})")
            }
            (Self::Own, ColumnType::Decimal(None)) => "typeof(v) IN ('integer', 'real')".into(),
            // Nine digits tell all floats of 32 bits apart.
            (Self::Own, ColumnType::Float) => "v = CAST(printf('%.9g', v) AS REAL)".into(),
            (Self::Own, _) => own_format(ty).test_sql(skipped(ty)),
        }
    }

    /// SQL for the current date or time.
    pub(crate) fn now_sql(&self, ty: &ColumnType) -> String {
        let is_date = *ty == ColumnType::Date;
        let now = if is_date {
            "'now', 'start of day'"
        } else {
            "'now'"
        };
        match self {
            Self::Seconds => format!("CAST(strftime('%s', {now}) AS INTEGER)"),
            Self::Milliseconds => {
                format!("CAST(round((julianday({now}) - 2440587.5) * 86400000) AS INTEGER)")
            }
            Self::Time(format) => format.now_sql(skipped(ty)).replace("'now'", now),
            _ if is_date => "CURRENT_DATE".into(),
            _ => own_format(ty).now_sql(skipped(ty)),
        }
    }
}

fn own_format(ty: &ColumnType) -> TimeFormat {
    TimeFormat::plain(if *ty == ColumnType::Date {
        DATE
    } else {
        SECONDS
    })
}

fn skipped(ty: &ColumnType) -> usize {
    if *ty == ColumnType::Time {
        SOME_DAY.len()
    } else {
        0
    }
}

fn parse_time(text: &str, ty: &ColumnType) -> Option<(TimeFormat, NaiveDateTime)> {
    if *ty != ColumnType::Time {
        return TimeFormat::parse(text);
    }
    TimeFormat::parse(&[SOME_DAY, text].concat()).filter(|(format, _)| !format.has_zone())
}

pub(super) fn moment_of(value: &Value) -> Option<NaiveDateTime> {
    match value {
        Value::Date(date) => Some(date.and_time(NaiveTime::MIN)),
        Value::Timestamp(moment) => Some(*moment),
        Value::TimestampTz(moment) => Some(moment.naive_utc()),
        _ => None,
    }
}

fn whole_units(value: &Value, microseconds_in_unit: i64) -> Option<i64> {
    let microseconds = moment_of(value)?.and_utc().timestamp_micros();
    (microseconds % microseconds_in_unit == 0).then_some(microseconds / microseconds_in_unit)
}

/// The value that a cell spells in any of the known ways. `usual` matters only for the unit of a Unix time.
pub fn read(cell: &Value, ty: &ColumnType, usual: &Spelling) -> Option<Value> {
    match (cell, ty.family()) {
        (Value::Null, _) => Some(Value::Null),
        (Value::Int(n @ (0 | 1)), Family::Boolean) => Some(Value::Bool(*n == 1)),
        (Value::Text(word), Family::Boolean) => {
            let position = TRUTHS
                .iter()
                .find_map(|pair| pair.iter().position(|known| known == word))?;
            Some(Value::Bool(position == 1))
        }
        (Value::Blob(bytes), Family::Uuid) => Uuid::from_slice(bytes).ok().map(Value::Uuid),
        (Value::Text(spelled), Family::Uuid) => text::parse(spelled, ty),
        (Value::Text(spelled), Family::Moment | Family::Time) => {
            text::parse(spelled, ty).or_else(|| as_type(parse_time(spelled, ty)?.1, ty))
        }
        (Value::Int(_) | Value::Float(_), Family::Moment) => as_type(unix_time(cell, usual)?, ty),
        _ => None,
    }
}

fn as_type(moment: NaiveDateTime, ty: &ColumnType) -> Option<Value> {
    match ty {
        ColumnType::Date => (moment.time() == NaiveTime::MIN).then(|| moment.date().into()),
        ColumnType::Time => Some(moment.time().into()),
        ColumnType::TimestampTz => Some(moment.and_utc().into()),
        _ => Some(moment.into()),
    }
}

pub(super) fn size_of_number(cell: &Value) -> Option<f64> {
    match cell {
        Value::Int(n) => Some((*n as f64).abs()),
        Value::Float(x) => Some(x.abs()),
        _ => None,
    }
}

fn unix_time(cell: &Value, usual: &Spelling) -> Option<NaiveDateTime> {
    let size = size_of_number(cell)?;
    let microseconds_in_unit: i64 = match usual {
        Spelling::Seconds => 1_000_000,
        Spelling::Milliseconds => 1_000,
        _ if size > LAST_SECOND || size == 0.0 => 1_000,
        _ => return None,
    };
    if size * microseconds_in_unit as f64 >= (LAST_SECOND + 1.0) * 1e6 {
        return None;
    }
    let microseconds = match cell {
        // A float of this size has no digits to spare beyond microseconds.
        Value::Float(x) => {
            let exact = text::decimal_of_float(*x)? * BigDecimal::from(microseconds_in_unit);
            exact.with_scale_round(0, RoundingMode::HalfEven).to_i64()?
        }
        _ => cell.as_i64()? * microseconds_in_unit,
    };
    Some(DateTime::from_timestamp_micros(microseconds)?.naive_utc())
}

impl ColumnDef {
    /// A time with all its digits, if the column is declared to hold more than microseconds.
    #[doc(hidden)]
    pub fn with_nanoseconds(&self, value: &Value) -> Option<Value> {
        if self.stored_as.is_none() || !Spelling::of_column(self).has_nanoseconds() {
            return None;
        }
        match value {
            Value::Text(spelled) => text::parse(spelled, &self.ty),
            _ => (ColumnType::of(value) == self.ty).then(|| value.clone()),
        }
    }
}
