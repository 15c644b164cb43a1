//! Writes. Whatever form the values come in, they become drafts, and one engine stores those level
//! by level.
//!
//! The public calls are in `one_row`, `bulk`, `rows`, `links` and `raw`. They block on the rest,
//! which is async and knows no type of row.

mod atomicity;
#[cfg(all(test, feature = "sqlite"))]
mod awaited_tests;
mod batch;
mod bulk;
mod by_difference;
mod change;
mod chunks;
pub mod completeness;
mod conflict_key;
mod context;
mod create;
mod delete_row;
#[cfg(all(test, feature = "sqlite"))]
mod depth_tests;
mod drafts;
mod effect;
mod ensure;
mod find_first;
mod hooks;
mod insert_method;
mod insert_or_update;
mod levels;
mod links;
mod nested;
mod one_row;
mod patch;
mod racing;
mod raw;
mod read_back;
mod receiver;
mod relink;
mod restarts;
mod returning;
mod row_by_row;
mod row_call;
mod rows;
mod save;
mod save_matching;
mod small_tree;
mod update_row;
mod upsert;
mod values;
mod without_returning;
mod writing;

pub(crate) use change::{Change, change};
pub(crate) use chunks::{insert_or_update, populate, upsert};
pub(crate) use create::create;
pub(crate) use find_first::{Search, find_first};
pub use hooks::{Hooks, with_hooks};
pub use one_row::{MaybeNew, NewRow};
pub use patch::{PatchField, Setting, patch_fields};
pub(crate) use returning::change_returning;
pub(crate) use save::save;
pub use values::{IntoValues, Values, linked};
#[cfg(feature = "tokio")]
pub(crate) use {
    bulk::under_header,
    chunks::populate_returning,
    links::Making,
    raw::{execute, script},
    relink::{Linking, relink},
    row_call::RowCall,
};
