//! Policies, limits, faults, replicas and tracing.

mod connections;
mod cuts;
mod error_codes;
mod limits;
#[cfg(feature = "own-servers")]
pub mod own_servers;
mod own_sql;
mod policy;
mod policy_secrets;
pub mod relay;
#[cfg(feature = "own-servers")]
mod replication;
#[cfg(feature = "own-servers")]
mod server_settings;
mod telemetry;
mod urls;
