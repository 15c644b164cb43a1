//! MySQL and MariaDB: the drivers, and what the server is asked, which needs no client library.

#[cfg(any(feature = "mysql", feature = "async-mysql"))]
mod bind;
#[cfg(feature = "async-mysql")]
mod casts;
pub(crate) mod catalog;
#[cfg(feature = "mysql")]
mod driver;
#[cfg(any(feature = "mysql", feature = "async-mysql"))]
mod duration;
pub(super) mod errors;
mod galera;
#[cfg(feature = "async-mysql")]
pub(super) mod link;
#[cfg(feature = "mysql")]
pub(super) mod open;
#[cfg(feature = "async-mysql")]
pub(super) mod open_awaited;
pub(super) mod packet;
#[cfg(any(feature = "mysql", feature = "async-mysql"))]
mod read;
pub(super) mod replication;
pub(super) mod settings;
pub(super) mod transactions;
