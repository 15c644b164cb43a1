//! What a load returns when no shape is asked for, and the traits that say what a row of a source is.

mod declared;
mod entities;
mod entity;
mod json_view;
mod record;
mod sink;
mod source;
mod stateful;
mod uncommitted;
mod undone;

pub use declared::{Declared, gather};
pub(crate) use entities::all_rows;
pub use entity::{AnyKey, Entity};
pub use json_view::JsonView;
pub use record::Record;
pub(crate) use sink::keyed_sink;
pub(crate) use source::columns_only;
pub use source::{Source, Statics};
pub(crate) use stateful::Loaded;
pub use stateful::Row;
pub(crate) use uncommitted::Uncommitted;
