//! How a column's values are stored in SQLite.

use std::fmt;

use crate::Name;

/// How SQLite holds the values of a date, time, timestamp, UUID or boolean column. The servers have
/// types for these, and ignore it.
///
/// Text converts to it as a schema document spells it: `"unix_seconds"`, `"unix_milliseconds"`,
/// `"blob"`, `"mixed"`, or else an example.
#[derive(Debug, Clone, PartialEq, Eq)]
#[non_exhaustive]
pub enum StoredAs {
    /// Seconds since 1970, in UTC.
    UnixSeconds,
    /// Milliseconds since 1970, in UTC.
    UnixMilliseconds,
    /// The 16 bytes of a UUID.
    Blob,
    /// Text in the form of this example, such as `2021-01-31T23:59:00.000Z`, `t`, or a UUID in
    /// upper case.
    TextLike(String),
    /// Any row may be spelled in any way. New values are written as rowfold spells them.
    Mixed,
}

impl From<&str> for StoredAs {
    fn from(name: &str) -> Self {
        match name {
            "unix_seconds" => Self::UnixSeconds,
            "unix_milliseconds" => Self::UnixMilliseconds,
            "blob" => Self::Blob,
            "mixed" => Self::Mixed,
            example => Self::TextLike(example.into()),
        }
    }
}

impl fmt::Display for StoredAs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match self {
            Self::UnixSeconds => "unix_seconds",
            Self::UnixMilliseconds => "unix_milliseconds",
            Self::Blob => "blob",
            Self::Mixed => "mixed",
            Self::TextLike(example) => example,
        })
    }
}

/// Where a column's values lie. It stays the same when a subquery passes the column on under
/// another name.
#[derive(Debug, PartialEq, Eq, Hash)]
pub struct Home {
    /// The table's schema.
    pub namespace: Option<Name>,
    /// The table.
    pub table: Name,
    /// The column.
    pub column: Name,
    /// The column's type and storage in words, since two sources may declare one column
    /// differently.
    pub declaration: String,
    /// How many columns the primary key has, if this is one of them.
    pub key_width: Option<usize>,
}
