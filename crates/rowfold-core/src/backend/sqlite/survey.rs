//! What a look at a column's rows tells of their spelling.
//!
//! Where all rows are spelled alike, SQLite compares and sorts the column itself, with its indexes. Otherwise a
//! function gives each row rowfold's own spelling first.

use super::spelling::{LAST_SECOND, Spelling, read, size_of_number};
use crate::model::{ColumnDef, StoredAs};
use crate::value::Family;
use crate::{ColumnType, Result, Value, error};

/// How the rows of a column are spelled.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Survey {
    /// How new values are written.
    pub spelling: Spelling,
    /// How many rows keep to that.
    pub agreement: Agreement,
}

/// How far the rows of a column agree in their spelling.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Agreement {
    /// All are spelled alike.
    Uniform,
    /// They differ, in ways for which an index can be searched.
    Mixed,
    /// They differ in other ways too.
    Irregular,
}

/// Looks at the rows of a column that has a [`Home`](crate::model::Home).
pub type Surveyor<'a> = &'a dyn Fn(&ColumnDef) -> Result<Survey>;

impl Survey {
    /// A column that holds only what rowfold would write.
    pub const PLAIN: Self = Self {
        spelling: Spelling::Own,
        agreement: Agreement::Uniform,
    };

    /// Whether the column needs no care.
    pub fn is_plain(&self) -> bool {
        *self == Self::PLAIN
    }

    /// The spelling that a column's samples have, which are not NULL. It fails for numbers in an unclear unit.
    pub fn usual_spelling(column: &ColumnDef, samples: &[Value]) -> Result<Spelling> {
        let ty = &column.ty;
        let sizes: Vec<f64> = samples
            .iter()
            .filter_map(size_of_number)
            .filter(|size| *size > 0.0)
            .collect();
        if ty.family() == Family::Moment && !sizes.is_empty() {
            if let Some(unit) = unit_of(&sizes) {
                return Ok(unit);
            }
            if sizes.len() * 2 > samples.len() {
                let label = column.label();
                return Err(column.blame(error!(
                    TypeMismatch,
                    "column {label} holds numbers\nhelp: {UNIT_ADVICE}"
                )));
            }
        }
        Ok(commonest(ty, samples))
    }

    /// SQL that tests whether `v` is spelled in a way for which an index can be searched.
    pub fn regular_sql(ty: &ColumnType) -> Option<String> {
        match ty.family() {
            Family::Uuid => Some(
                Spelling::OF_UUIDS
                    .map(|spelling| spelling.test_sql(ty))
                    .join(" OR "),
            ),
            Family::Moment => Some(
                "typeof(v) <> 'text' OR v GLOB '[0-9][0-9][0-9][0-9]-[0-9][0-9]-[0-9][0-9]*'"
                    .into(),
            ),
            _ => None,
        }
    }

    /// Whether a column whose rows all have this spelling can be compared as it is.
    pub fn may_be_uniform(column: &ColumnDef, spelling: &Spelling) -> bool {
        // Only a declaration keeps the values that meet the column from being cut to microseconds.
        let is_cut = spelling.has_nanoseconds() && column.stored_as.is_none();
        spelling.keeps_order() && !is_cut && column.stored_as != Some(StoredAs::Mixed)
    }
}

/// What a message says of a number in a column of times.
pub const UNIT_ADVICE: &str =
    "for Unix time, declare `stored_as` as `unix_seconds` or `unix_milliseconds`";

/// The unit in which these numbers are likely times, if only one is.
fn unit_of(sizes: &[f64]) -> Option<Spelling> {
    let count = |low: f64, high: f64| {
        sizes
            .iter()
            .filter(|size| (low..high).contains(*size))
            .count()
    };
    // As seconds these are the years 1973 to 2286, and as milliseconds the first months of 1970.
    let like_seconds = count(1e8, 1e10);
    let only_milliseconds = count(LAST_SECOND + 1.0, LAST_SECOND * 1000.0);
    if only_milliseconds > 0 {
        return (like_seconds * 20 < sizes.len()).then_some(Spelling::Milliseconds);
    }
    (like_seconds * 2 >= sizes.len()).then_some(Spelling::Seconds)
}

/// The spelling that writes most of the samples again as they are.
fn commonest(ty: &ColumnType, samples: &[Value]) -> Spelling {
    let mut candidates = vec![Spelling::Own];
    let mut values = vec![];
    for cell in samples {
        values.extend(read(cell, ty, &Spelling::Own).map(|value| (cell, value)));
        candidates.extend(Spelling::of(cell, ty).filter(|spelling| !candidates.contains(spelling)));
    }
    let matches = |spelling: &Spelling| {
        values
            .iter()
            .filter(|(cell, value)| spelling.write(value).as_ref() == Some(*cell))
            .count()
    };
    // No other spelling could write such digits back.
    if candidates.iter().any(Spelling::has_nanoseconds) {
        candidates.retain(Spelling::has_nanoseconds);
    } else if matches(&Spelling::Own) == values.len() {
        return Spelling::Own;
    }
    // A tie goes to a later candidate, since the other program may read only its own spelling.
    candidates
        .into_iter()
        .max_by_key(matches)
        .unwrap_or(Spelling::Own)
}

/// Whether a column of this type may hold values that SQLite compares otherwise than they are read.
#[inline]
pub(crate) fn needs_survey(ty: &ColumnType) -> bool {
    super::spelling::has_spellings(ty) || matches!(ty, ColumnType::Decimal(_) | ColumnType::Float)
}
