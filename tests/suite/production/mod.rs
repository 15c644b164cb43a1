//! Async use, policies, limits, faults, replicas and tracing.

mod asynchronous;
mod connections;
mod limits;
#[cfg(feature = "own-servers")]
mod own_servers;
mod policy;
#[cfg(feature = "own-servers")]
mod replication;
mod telemetry;
