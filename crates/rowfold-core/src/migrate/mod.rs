//! Plans the statements that take a database to a schema. `deploy` is the case of an empty database.
//!
//! 1. `target` says what the database is to hold, in the database's own words wherever it has that already.
//! 2. `comparison` lists what differs between the two. Its sides can be swapped, which gives the way back.
//! 3. `steps` puts the statements in order, and each backend's `alter.rs` spells them.

mod adopt;
mod adopt_column;
mod change;
mod comparison;
pub(crate) mod definitions;
pub(crate) mod describe;
mod details;
mod diff;
mod hints;
mod names;
mod prepare;
mod renames;
mod script;
mod spellings;
mod steps;
mod target;
mod views;
mod widening;

pub use change::{Change, ChangeKind};
pub(crate) use comparison::{Altered, Comparison, Pair};
pub use details::{detailed_differences, has_details};
pub use diff::{DataLoss, Deployment, Diff, MigrationFiles, deployment, diff};
pub(crate) use script::{Script, Step};
pub use spellings::Spellings;
