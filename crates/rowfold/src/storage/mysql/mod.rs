//! MySQL and MariaDB: the driver, and what the catalog is asked, which needs no client library.

pub(crate) mod catalog;
#[cfg(feature = "mysql")]
mod driver;
#[cfg(feature = "mysql")]
mod duration;
#[cfg(feature = "mysql")]
mod errors;
#[cfg(feature = "mysql")]
pub(super) mod open;
#[cfg(feature = "mysql")]
mod packet;
#[cfg(feature = "mysql")]
mod read;
#[cfg(feature = "mysql")]
mod replication;
