//! What SQLite's catalog is asked, and its rows where the catalog does not tell.

mod collations;
pub(in crate::storage) mod details;
pub(in crate::storage) mod facts;
pub(in crate::storage) mod indexes;
mod probe;
pub(crate) mod survey;
pub(in crate::storage) mod tables;
mod types;
