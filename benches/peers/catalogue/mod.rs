//! The music catalogue: large reads and bulk writes.

pub mod rows;
mod schema;
pub mod with_rowfold;
