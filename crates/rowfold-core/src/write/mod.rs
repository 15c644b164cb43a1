//! Plans writes: checks what is to be stored, and renders INSERT, UPDATE and DELETE.

mod change;
mod copy;
mod draft;
mod facts;
mod fields;
mod fit;
mod insert;
mod precision;
mod required;

pub use change::{assignments, delete, update, where_clause};
pub(crate) use copy::literal;
pub use copy::{copy_rows, copy_sql};
pub use draft::{Assigned, Draft, Drafter, Nest};
pub use facts::{ColumnFacts, Feature, Filling, Gap, TableFacts, UniqueIndex, WriteKind};
pub use fields::{Fields, Given};
pub use insert::{Insert, OnDuplicate, insert_sql, quoted_name, table_name};
pub use required::{MayFill, check_not_null};
