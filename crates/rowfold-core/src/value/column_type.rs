//! The types that a column can have.

use std::fmt;
use std::sync::Arc;

use super::Value;

/// The precision of a decimal of which only the scale is known.
const UNKNOWN_PRECISION: u16 = u16::MAX;

/// The type of a column, or of a computed value.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum ColumnType {
    /// An integer of 16 bits.
    SmallInt,
    /// An integer of 32 bits.
    Integer,
    /// An integer of 64 bits.
    BigInt,
    /// A floating-point number of 32 bits.
    Float,
    /// A floating-point number of 64 bits.
    Double,
    /// An exact number, with its precision and scale where they are fixed.
    Decimal(Option<(u16, u16)>),
    /// True or false.
    Boolean,
    /// Text.
    Text,
    /// Bytes.
    Blob,
    /// A date.
    Date,
    /// A time of day.
    Time,
    /// A date and time with no zone.
    Timestamp,
    /// An instant.
    TimestampTz,
    /// A UUID.
    Uuid,
    /// A JSON document.
    Json,
    /// One of these labels.
    Enum(Arc<[String]>),
    /// A PostgreSQL array of one dimension.
    Array(Arc<ColumnType>),
    /// A type of the database's that rowfold does not know. It is read, compared and written as
    /// text.
    Other,
    /// Whatever the database returns: raw SQL, and SQLite columns declared without a type.
    Any,
}

/// Types of one family can be compared with each other.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Family {
    /// Whole numbers.
    Integer,
    /// Floating-point numbers.
    Float,
    /// Exact numbers.
    Decimal,
    /// True and false.
    Boolean,
    /// Text, and what is read as text.
    Text,
    /// Bytes.
    Bytes,
    /// Dates, with or without a time.
    Moment,
    /// Times of day.
    Time,
    /// UUIDs.
    Uuid,
    /// JSON documents.
    Json,
    /// Arrays.
    Array,
    /// Whatever the database returns.
    Any,
}

impl ColumnType {
    /// Whether it is a time or a timestamp.
    #[doc(hidden)]
    pub fn has_seconds(&self) -> bool {
        matches!(self, Self::Time | Self::Timestamp | Self::TimestampTz)
    }

    /// The labels of an enum, or of an array of one.
    pub(crate) fn labels(&self) -> Option<&[String]> {
        match self {
            Self::Enum(labels) => Some(labels),
            Self::Array(element) => element.labels(),
            _ => None,
        }
    }

    /// The types that need no more than their name.
    pub(crate) const NAMED: [(&'static str, Self); 17] = [
        ("smallint", Self::SmallInt),
        ("integer", Self::Integer),
        ("bigint", Self::BigInt),
        ("float", Self::Float),
        ("double", Self::Double),
        ("decimal", Self::Decimal(None)),
        ("boolean", Self::Boolean),
        ("text", Self::Text),
        ("blob", Self::Blob),
        ("date", Self::Date),
        ("time", Self::Time),
        ("timestamp", Self::Timestamp),
        ("timestamptz", Self::TimestampTz),
        ("uuid", Self::Uuid),
        ("json", Self::Json),
        ("other", Self::Other),
        ("any", Self::Any),
    ];

    /// An unsigned integer of 64 bits. Only MySQL has one, and a decimal of 20 digits holds it
    /// everywhere.
    #[doc(hidden)]
    pub const UNSIGNED_BIGINT: Self = Self::Decimal(Some((20, 0)));

    /// The type of that name, if it needs no more than its name.
    pub(crate) fn named(name: &str) -> Option<Self> {
        let (_, ty) = Self::NAMED.into_iter().find(|(known, _)| *known == name)?;
        Some(ty)
    }

    /// An enum of these labels.
    pub fn enumeration<T: Into<String>>(labels: impl IntoIterator<Item = T>) -> Self {
        Self::Enum(labels.into_iter().map(Into::into).collect())
    }

    /// An array of `element`.
    pub fn array(element: Self) -> Self {
        Self::Array(Arc::new(element))
    }

    /// The name that schema documents use.
    pub fn name(&self) -> &'static str {
        self.description().name
    }

    #[doc(hidden)]
    #[inline]
    pub fn is_integer(&self) -> bool {
        self.family() == Family::Integer
    }

    /// Whether a database can number the rows in a column of this type.
    #[doc(hidden)]
    pub fn can_be_numbered(&self) -> bool {
        self.is_integer() || *self == Self::UNSIGNED_BIGINT
    }

    /// Whether the database finds two values equal just when Rust does. A collation makes text
    /// differ.
    pub(crate) fn matches_exactly(&self) -> bool {
        self.is_integer() || *self == Self::Uuid
    }

    #[doc(hidden)]
    pub fn is_number(&self) -> bool {
        matches!(
            self.family(),
            Family::Integer | Family::Float | Family::Decimal
        )
    }

    #[doc(hidden)]
    pub fn is_textual(&self) -> bool {
        self.family() == Family::Text
    }

    /// Whether every backend can sort and group by it.
    pub(crate) fn is_sortable(&self) -> bool {
        !matches!(self, Self::Json | Self::Other)
    }

    /// Whether every backend can compare the two.
    pub(crate) fn compares_with(&self, other: &Self) -> bool {
        if self == other || *self == Self::Any || *other == Self::Any {
            return true;
        }
        match self.family() {
            Family::Integer | Family::Float | Family::Decimal => other.is_number(),
            Family::Text | Family::Moment => other.family() == self.family(),
            Family::Boolean
            | Family::Bytes
            | Family::Time
            | Family::Uuid
            | Family::Json
            | Family::Array
            | Family::Any => false,
        }
    }

    /// Whether an integer type is wide enough for `n`.
    #[doc(hidden)]
    pub fn holds(&self, n: i64) -> bool {
        match self {
            Self::SmallInt => i16::try_from(n).is_ok(),
            Self::Integer => i32::try_from(n).is_ok(),
            _ => true,
        }
    }

    /// The type that a value has when no column gives it one.
    #[doc(hidden)]
    pub fn of(value: &Value) -> Self {
        match value {
            Value::Null => Self::Any,
            Value::Bool(_) => Self::Boolean,
            Value::Int(n) if Self::Integer.holds(*n) => Self::Integer,
            Value::Int(_) => Self::BigInt,
            Value::Float(_) => Self::Double,
            Value::Decimal(n) => {
                let scale = n.fractional_digit_count().try_into().unwrap_or(0);
                Self::Decimal(Some((UNKNOWN_PRECISION, scale)))
            }
            Value::Text(_) => Self::Text,
            Value::Blob(_) => Self::Blob,
            Value::Date(_) => Self::Date,
            Value::Time(_) => Self::Time,
            Value::Timestamp(_) => Self::Timestamp,
            Value::TimestampTz(_) => Self::TimestampTz,
            Value::Uuid(_) => Self::Uuid,
            Value::Json(_) | Value::ExactJson(_) => Self::Json,
            Value::Array(values) => Self::array(Self::of_elements(values)),
        }
    }

    /// The type of an array's elements, which the first that is not NULL tells.
    fn of_elements(values: &[Value]) -> Self {
        match values.iter().find(|value| !value.is_null()) {
            // A later one may be larger.
            Some(Value::Int(_)) => Self::BigInt,
            Some(value) => Self::of(value),
            None => Self::Text,
        }
    }
}

impl fmt::Display for ColumnType {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Decimal(Some((precision, scale))) if *precision != UNKNOWN_PRECISION => {
                write!(f, "decimal({precision}, {scale})")
            }
            Self::Enum(labels) => write!(f, "enum({})", crate::quoted_list(labels.iter())),
            Self::Array(element) => write!(f, "array of {element}"),
            _ => f.write_str(self.name()),
        }
    }
}
