//! Writes. Whatever form the values come in, they become drafts, and one engine stores those level by level.

mod batch;
mod bulk;
pub mod completeness;
mod conflict_key;
mod create;
mod ensure;
mod hooks;
mod levels;
mod links;
mod raw;
mod read_back;
mod row_by_row;
mod row_changes;
mod rows;
mod upsert;
mod values;
mod writing;

pub use create::{MaybeNew, NewRow};
pub use hooks::{Hooks, with_hooks};
pub use values::{IntoValues, Values};
