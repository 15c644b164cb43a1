//! Tables as a database has them: made from a schema, turned into one, written as DDL, and compared.

mod compare;
mod ddl;
mod infer;
pub(crate) mod mysql_types;
mod naming;
mod table;
mod types;
mod unsigned_keys;

pub use compare::{Difference, DifferenceKind, differences};
pub use ddl::{create_statements, drop_statement};
pub use infer::infer_sources;
pub use mysql_types::read_bits;
pub use naming::unused;
pub use table::{ForeignKey, Table, declared_tables};
pub use types::{read_default, read_type, string_list};
