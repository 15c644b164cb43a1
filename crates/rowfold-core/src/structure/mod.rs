//! Tables as a database has them: made from a schema, turned into one, and compared.

mod compare;
mod declared;
mod defaults;
mod infer;
mod infer_ddl;
mod naming;
mod read_index;
mod spelled_types;
mod strings;
mod table;
mod types;

pub use compare::{Difference, DifferenceKind, differences};
pub use declared::declared_tables;
pub(crate) use defaults::default_sql;
pub use defaults::read_default;
pub use infer::{Naming, infer_sources};
pub use naming::unused;
pub(crate) use naming::{constraint_name, fitted, foreign_key_name, index_name, with_checksum};
pub use read_index::read_index;
pub(crate) use read_index::read_parts;
pub use spelled_types::note_spelled_type;
pub(crate) use spelled_types::{
    agrees_with_exact_type, is_same_spelling, spelled_type, usual_type,
};
pub use strings::string_list;
pub(crate) use table::label;
pub use table::{EnumType, Structure, Surroundings, Table};
pub use types::read_type;

pub use crate::backend::mysql::read_bits;
pub use crate::model::ForeignKey;

/// Where Diesel and rowfold note which migrations have run. No schema need declare it.
pub const MIGRATIONS_TABLE: &str = "__diesel_schema_migrations";
