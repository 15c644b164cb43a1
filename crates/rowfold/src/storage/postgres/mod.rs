//! PostgreSQL: the driver, and what the catalog is asked, which needs no client library.

#[cfg(feature = "postgres")]
mod bind;
pub(crate) mod catalog;
#[cfg(feature = "postgres")]
mod copy;
#[cfg(feature = "postgres")]
mod driver;
#[cfg(feature = "postgres")]
mod errors;
#[cfg(feature = "postgres")]
mod oid;
#[cfg(feature = "postgres")]
pub(super) mod open;
#[cfg(feature = "postgres")]
mod read;
#[cfg(feature = "postgres")]
mod replication;
#[cfg(feature = "postgres")]
mod special;
