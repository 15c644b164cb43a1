//! Values that other programs wrote: each is read, found, sorted and written back as the database has it.

mod json;
mod mysql;
mod mysql_types;
pub mod rule;
mod typed;
mod unsigned;
