//! Plans writes: checks what is to be stored, and renders INSERT, UPDATE and DELETE.

mod change;

mod draft;
mod drafter;
mod facts;
mod fields;
mod fit;
mod insert;

mod required;
mod stamps;
mod stored_values;
mod upsert;

pub use change::{assignments, delete, update, where_clause};
pub use draft::{Assigned, Draft, MissingChildren, Nest};
pub use drafter::Drafter;
pub use facts::{ColumnFacts, Feature, Filling, Gap, TableFacts, UniqueIndex, WriteKind};
pub use fields::{Fields, Given};
pub use insert::{Children, Insert, OnDuplicate, insert_sql, quoted_name, table_name};
pub use required::{MayFill, check_not_null};
pub use upsert::Changes;

pub use crate::backend::postgres::CopyIn;
