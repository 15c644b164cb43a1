//! The rivals on the music catalogue: large reads and bulk writes.

pub mod with_diesel;
pub mod with_rusqlite;
pub mod with_seaorm;
