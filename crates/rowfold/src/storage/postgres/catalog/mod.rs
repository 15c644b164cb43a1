//! What PostgreSQL's catalog is asked.

pub(in crate::storage) mod details;
pub(in crate::storage) mod facts;
pub(in crate::storage) mod indexes;
mod requirements;
pub(in crate::storage) mod tables;
