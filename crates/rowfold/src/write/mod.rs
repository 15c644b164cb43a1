//! Writes. Whatever form the values come in, they become drafts, and one engine stores those level by level.

mod batch;
mod bulk;
pub mod completeness;
mod create;
mod ensure;
mod hooks;
mod levels;
mod links;
mod raw;
mod read_back;
mod rows;
mod upsert;
mod values;
mod writing;

pub use create::{MaybeNew, NewRow};
pub use hooks::{Hooks, with_hooks};
pub use values::{IntoValues, Values};
