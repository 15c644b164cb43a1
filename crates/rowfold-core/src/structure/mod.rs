//! Tables as a database has them: made from a schema, turned into one, written as DDL, and
//! compared.

mod compare;
mod ddl;
mod declared;
mod defaults;
mod infer;
mod naming;
mod script;
mod strings;
mod table;
mod types;

pub use compare::{Difference, DifferenceKind, differences};
pub use ddl::creation_steps;
pub use declared::declared_tables;
pub use defaults::read_default;
pub use infer::infer_sources;
pub use naming::unused;
pub(crate) use script::Script;
pub use script::Step;
pub use strings::string_list;
pub use table::{ForeignKey, Table};
pub use types::read_type;

pub use crate::backend::mysql::read_bits;
