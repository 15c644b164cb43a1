//! The functions that each backend spells in its own way, and that give the same result on all.

use crate::{ColumnType, Result, bail, unknown};

/// A unit of the calendar or the clock.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum TimeUnit {
    /// A second.
    Second,
    /// A minute.
    Minute,
    /// An hour.
    Hour,
    /// A day.
    Day,
    /// A week, which starts on Monday and is numbered as in ISO 8601.
    Week,
    /// A month.
    Month,
    /// Three months, from January, April, July or October on.
    Quarter,
    /// A year.
    Year,
}

impl TimeUnit {
    const ALL: [Self; 8] = [
        Self::Second,
        Self::Minute,
        Self::Hour,
        Self::Day,
        Self::Week,
        Self::Month,
        Self::Quarter,
        Self::Year,
    ];

    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Second => "second",
            Self::Minute => "minute",
            Self::Hour => "hour",
            Self::Day => "day",
            Self::Week => "week",
            Self::Month => "month",
            Self::Quarter => "quarter",
            Self::Year => "year",
        }
    }

    pub(crate) fn named(name: &str) -> Result<Self> {
        let found = Self::ALL.into_iter().find(|unit| unit.name() == name);
        found.ok_or_else(|| unknown("a unit of time", name, Self::ALL.map(Self::name)))
    }

    pub(crate) fn length(self) -> Length {
        match self {
            Self::Second => Length::Seconds(1),
            Self::Minute => Length::Seconds(60),
            Self::Hour => Length::Seconds(3600),
            Self::Day => Length::Seconds(86_400),
            Self::Week => Length::Seconds(7 * 86_400),
            Self::Month => Length::Months(1),
            Self::Quarter => Length::Months(3),
            Self::Year => Length::Months(12),
        }
    }
}

/// How long a unit is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Length {
    Seconds(i64),
    Months(i64),
}

/// A type that a value can be converted to.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum CastTo {
    /// An integer of 64 bits.
    Integer,
    /// A double.
    Double,
    /// An exact number.
    Decimal,
    /// True or false.
    Boolean,
    /// Text.
    Text,
    /// A date.
    Date,
    /// A date and time with no zone.
    Timestamp,
    /// An instant.
    TimestampTz,
    /// A JSON document.
    Json,
}

impl CastTo {
    /// The one that gives values of this type.
    pub fn of(ty: &ColumnType) -> Result<Self> {
        Ok(match ty {
            ColumnType::SmallInt | ColumnType::Integer | ColumnType::BigInt => Self::Integer,
            ColumnType::Float | ColumnType::Double => Self::Double,
            ColumnType::Decimal(_) => Self::Decimal,
            ColumnType::Boolean => Self::Boolean,
            ColumnType::Text | ColumnType::Enum(_) => Self::Text,
            ColumnType::Date => Self::Date,
            ColumnType::Timestamp => Self::Timestamp,
            ColumnType::TimestampTz => Self::TimestampTz,
            ColumnType::Json => Self::Json,
            ColumnType::Blob
            | ColumnType::Time
            | ColumnType::Uuid
            | ColumnType::Array(_)
            | ColumnType::Other
            | ColumnType::Any => bail!(
                Unsupported,
                "the databases do not convert alike to {ty}\n\
                 help: ask for a number, a boolean, text or a date"
            ),
        })
    }

    pub(crate) fn ty(self) -> ColumnType {
        match self {
            Self::Integer => ColumnType::BigInt,
            Self::Double => ColumnType::Double,
            Self::Decimal => ColumnType::Decimal(None),
            Self::Boolean => ColumnType::Boolean,
            Self::Text => ColumnType::Text,
            Self::Date => ColumnType::Date,
            Self::Timestamp => ColumnType::Timestamp,
            Self::TimestampTz => ColumnType::TimestampTz,
            Self::Json => ColumnType::Json,
        }
    }

    /// The regular expression, without anchors, for text that is a number of this type. Its limits
    /// keep every backend from overflowing.
    pub(crate) fn number_pattern(self) -> &'static str {
        match self {
            Self::Integer => "[+-]?[0-9]{1,19}",
            Self::Decimal => "[+-]?[0-9]{1,30}([.][0-9]{1,30})?([eE]-[0-9]{1,2})?",
            _ => "[+-]?[0-9]{1,100}([.][0-9]{1,120})?([eE][+-]?[0-9]{1,2})?",
        }
    }
}

/// A function of one row that has no spelling which all backends share.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub enum Portable {
    /// The characters of a text from a position on, and perhaps only so many.
    Substring,
    /// A text with each occurrence of a second replaced by a third.
    Replace,
    /// A number with this many places after the point.
    RoundTo(u8),
    /// A value as another type, or NULL if that cannot hold it.
    Cast(CastTo),
    /// One number of a date or a time.
    Part(TimeUnit),
    /// The day of the week, from 1 for Monday.
    Weekday,
    /// The start of the unit in which a moment lies.
    StartOf(TimeUnit),
    /// A moment that is a number of units later.
    Plus(TimeUnit),
    /// A moment that is a number of units earlier.
    Minus(TimeUnit),
    /// How many whole units the first moment is after the second.
    Since(TimeUnit),
    /// The database's clock at the start of the statement.
    Now,
    /// The value at a path in a JSON document, or NULL if it is not of this type.
    JsonPath(CastTo),
    /// The JSON text of whatever is at a path.
    JsonText,
    /// A JSON document or an array holds all of another.
    Includes,
    /// Two arrays share an item.
    Overlaps,
    /// A value in a form in which equal values are alike, whichever column they come from.
    Normalized,
}

impl Portable {
    /// The name that it is called by.
    pub(crate) fn name(self) -> &'static str {
        match self {
            Self::Substring => "substring",
            Self::Replace => "replace",
            Self::RoundTo(_) => "round",
            Self::Cast(_) | Self::Normalized => "cast",
            Self::Part(_) => "part",
            Self::Weekday => "weekday",
            Self::StartOf(_) => "start_of",
            Self::Plus(_) => "plus",
            Self::Minus(_) => "minus",
            Self::Since(_) => "since",
            Self::Now => "now",
            Self::JsonPath(_) | Self::JsonText => "json_path",
            Self::Includes => "includes",
            Self::Overlaps => "overlaps",
        }
    }
}
