//! The benchmark's workloads, and what the other libraries do for them.

pub mod catalogue;
pub mod data;
pub mod node;
pub mod site;
pub mod web;
pub mod workload;

pub type Outcome<T> = Result<T, Box<dyn std::error::Error + Send + Sync>>;
