//! Values that other programs wrote: each is read, found, sorted and written back as the database has it.

mod json;
pub mod rule;
mod typed;
