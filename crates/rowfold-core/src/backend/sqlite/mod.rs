//! SQLite.

mod alter;
mod calendar;
mod capabilities;
mod comparisons;
mod conversions;
mod ddl;
mod decimals;
mod definition;
mod functions;
mod includes;
mod meaning;
mod portable;
mod rebuild;
mod spelling;
mod stored;
mod storing;
mod survey;
mod surveyed;
mod syntax;
mod times;
mod values;

pub(crate) use capabilities::CAPABILITIES;
pub use definition::read_definition;
pub use functions::{Answer, Sum, read_decimal};
pub use spelling::{Spelling, has_spellings, read};
pub use stored::stored;
pub(crate) use survey::needs_survey;
pub use survey::{Agreement, Survey, Surveyor, UNIT_ADVICE};

pub(super) struct Sqlite;

/// The functions that rowfold adds to a connection, by their names.
pub const SCALARS: [(&str, functions::Scalar); 8] = [
    ("rowfold_value", functions::value),
    ("rowfold_spell", functions::spell),
    ("rowfold_decimal", functions::compute),
    ("rowfold_round", functions::round),
    ("rowfold_time", calendar::compute),
    ("rowfold_places", conversions::places),
    ("rowfold_number", conversions::number),
    ("rowfold_includes", includes::includes),
];
