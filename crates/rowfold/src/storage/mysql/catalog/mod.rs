//! What the catalog of MySQL and MariaDB is asked.

pub(in crate::storage) mod details;
pub(in crate::storage) mod facts;
pub(in crate::storage) mod indexes;
pub(in crate::storage) mod tables;
