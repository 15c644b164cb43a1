//! What the async API has of its own. All other cases run on it too: see `rowfold_tests`.

#[macro_use]
mod calls;

#[cfg(feature = "async-drivers")]
mod borrowed;
mod closures;
#[cfg(feature = "async-drivers")]
mod drivers;
mod pooled;
mod service;
#[cfg(all(feature = "async-drivers", feature = "own-servers"))]
mod tls;
mod transactions;
