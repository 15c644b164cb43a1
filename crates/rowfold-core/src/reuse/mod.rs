//! Lets one plan serve all queries that differ only in the values that their searches compare.

mod form;
mod parameters;

pub use form::Form;
pub(crate) use parameters::{Parameter, Parameters};
