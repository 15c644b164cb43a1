//! One suite for all backends. `rowfold_tests` says how they are chosen.

mod awaited;
mod book;
#[cfg(feature = "own-servers")]
mod clusters;
mod cookbook;
mod examples;
mod expressions;
mod loading;
mod migrations;
mod pitfalls;
mod production;
mod property;
mod reads;
mod support;
mod typed;
mod undeclared;
mod values;
mod write_property;
mod writes;
