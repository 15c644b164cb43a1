//! PostgreSQL: the drivers, and what the server is asked, which needs no client library.

#[cfg(any(feature = "postgres", feature = "async-postgres"))]
mod bind;
pub(crate) mod catalog;
#[cfg(feature = "postgres")]
mod copy;
#[cfg(feature = "postgres")]
mod driver;
pub(super) mod errors;
#[cfg(feature = "async-postgres")]
pub(super) mod link;
#[cfg(any(feature = "postgres", feature = "async-postgres"))]
mod oid;
#[cfg(feature = "postgres")]
pub(super) mod open;
#[cfg(feature = "async-postgres")]
pub(super) mod open_awaited;
#[cfg(any(feature = "postgres", feature = "async-postgres"))]
mod read;
pub(super) mod replication;
mod settings;
#[cfg(any(feature = "postgres", feature = "async-postgres"))]
mod special;
#[cfg(feature = "async-postgres")]
mod tls;
pub(super) mod transactions;
