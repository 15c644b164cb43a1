//! SQLite: the driver, and what the catalog is asked, which needs no client library.

pub(crate) mod catalog;
#[cfg(feature = "sqlite")]
mod driver;
#[cfg(feature = "sqlite")]
mod errors;
#[cfg(feature = "sqlite")]
mod functions;
pub(crate) mod migrating;
#[cfg(feature = "sqlite")]
pub(super) mod open;
#[cfg(feature = "sqlite")]
mod read;
pub(super) mod transactions;
