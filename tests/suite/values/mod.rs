//! Values that other programs wrote: each is read, found, sorted and written back as the database has it.

mod json;
mod mysql;
mod mysql_types;
mod postgres;
mod postgres_catalog;
mod postgres_fields;
mod released_tokens;
pub mod rule;
mod sqlite_decimals;
mod sqlite_spellings;
mod sqlite_types;
mod typed;
mod unsigned;
