//! What a load returns when no shape is asked for, and the traits that say what a row of a source is.

mod entity;
mod json_view;
mod record;
mod sink;
mod source;
mod stateful;
mod uncommitted;

pub use entity::{AnyKey, Entity};
pub use json_view::JsonView;
pub use record::Record;
pub(crate) use sink::keyed_sink;
pub use source::{Declared, Source, Statics, gather};
pub(crate) use source::{all_rows, projection};
pub(crate) use stateful::Loaded;
pub use stateful::Row;
pub(crate) use uncommitted::Uncommitted;
