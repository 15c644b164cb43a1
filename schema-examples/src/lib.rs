//! Four applications' schemas, each with its resultset traits and its writes. Their tests are in
//! `tests/`, and run on every backend.

pub mod blog;
pub mod docs;
pub mod music;
pub mod realworld;
#[cfg(feature = "service")]
pub mod service;
pub mod shop;
