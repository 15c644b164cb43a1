//! What a backend makes of a value that it stores.

use crate::Value;

/// The most bytes that a backend fills a blob up to.
pub(crate) const LONGEST_PADDED_BLOB: usize = 255;

pub(crate) trait Storing {
    /// The value as a column of this type, in the catalog's spelling, holds it.
    fn as_stored(&self, value: Value, sql_type: &str) -> Value;

    /// Whether it pads and rounds values to suit a column's type.
    fn pads_and_rounds(&self) -> bool {
        true
    }

    /// Whether a column of times of this type, in lower case, keeps microseconds.
    fn keeps_microseconds(&self, sql_type: &str) -> bool;

    /// Whether a column of small integers of this type, in lower case, may take one for another.
    fn reinterprets_integers(&self, _sql_type: &str) -> bool {
        false
    }

    /// Whether it keeps booleans, UUIDs, JSON and zoned times in columns of other types.
    fn has_stand_ins(&self) -> bool {
        true
    }
}
