//! SQLite.

mod capabilities;
mod comparisons;
mod ddl;
mod decimals;
mod functions;
mod meaning;
mod spelling;
mod stored;
mod storing;
mod survey;
mod surveyed;
mod syntax;
mod times;
mod values;

pub(crate) use capabilities::CAPABILITIES;
pub use functions::{Answer, SCALARS, Sum, read_decimal};
pub use spelling::{Spelling, has_spellings, read};
pub use stored::stored;
pub(crate) use survey::needs_survey;
pub use survey::{Agreement, Survey, Surveyor, UNIT_ADVICE};

pub(super) struct Sqlite;
