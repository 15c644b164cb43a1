//! Strings of bits.

use serde::{Deserialize, Serialize};

use super::{ColumnValue, mismatch};
use crate::{ColumnType, Result, Value};

/// A string of bits, first bit first. It is `bit` or `varbit` in PostgreSQL, and text of `0` and
/// `1` elsewhere.
///
/// ```
/// use rowfold::BitString;
///
/// #[derive(rowfold::Source, Clone)]
/// struct Shift {
///     #[column(primary_key)]
///     id: i32,
///     days: BitString,
/// }
///
/// # let db = rowfold::Database::connect(":memory:")?;
/// # rowfold::schema![Shift]?.deploy(&db)?;
/// let shift = Shift::values().id(1).days(BitString::from_iter([true, false, true])).insert(&db)?;
/// assert_eq!(shift.days.as_slice(), [true, false, true]);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[derive(Debug, Clone, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct BitString(Vec<bool>);

impl BitString {
    /// The bits.
    ///
    /// ```
    /// assert_eq!(rowfold::BitString::from_iter([false, true]).as_slice(), [false, true]);
    /// ```
    pub fn as_slice(&self) -> &[bool] {
        &self.0
    }
}

impl FromIterator<bool> for BitString {
    fn from_iter<I: IntoIterator<Item = bool>>(bits: I) -> Self {
        Self(bits.into_iter().collect())
    }
}

impl ColumnValue for BitString {
    fn column_type() -> ColumnType {
        ColumnType::Other
    }

    fn postgres_type() -> Option<&'static str> {
        Some("VARBIT")
    }

    fn to_value(&self) -> Result<Value> {
        let mut text = String::with_capacity(self.0.len());
        for &is_set in &self.0 {
            text.push(if is_set { '1' } else { '0' });
        }
        Ok(Value::Text(text))
    }

    fn from_value(value: Value) -> Result<Self> {
        match value.as_str() {
            Some(text) if text.chars().all(|c| c == '0' || c == '1') => {
                Ok(text.chars().map(|c| c == '1').collect())
            }
            _ => Err(mismatch::<Self>(&value)),
        }
    }
}
