//! MySQL and MariaDB.

mod alter;
mod bits;
mod capabilities;
mod ddl;
mod json;
mod json_paths;
mod lists;
pub mod other;
mod portable;
mod storing;
mod syntax;
mod times;
mod unsigned_keys;
mod values;

pub(crate) use capabilities::{MARIADB, MYSQL};
pub use ddl::read_bits;

use crate::sql::Dialect;

pub(super) struct Mysql {
    /// Which of the two servers it is.
    pub dialect: Dialect,
}
