//! SQL as a tree, and its rendering for each dialect.

mod dialect;
mod encoding;
mod mysql;
mod mysql_bits;
mod mysql_json;
pub mod mysql_other;
mod mysql_times;
mod mysql_values;
mod postgres;
pub mod postgres_moments;
mod postgres_types;
mod postgres_values;
mod select;
pub mod sqlite;
mod sqlite_comparisons;
mod sqlite_decimals;
mod sqlite_functions;
mod sqlite_meaning;
mod sqlite_spelling;
mod sqlite_survey;
mod sqlite_times;
mod sqlite_values;
mod term;
mod typing;
mod write_select;
mod write_term;
mod writer;

pub use dialect::Dialect;
pub(crate) use dialect::Top;
pub(crate) use postgres_types::KnownOrigin;
pub use postgres_types::{NativeType, Origin};
pub(crate) use select::{Cte, JoinKind, Relation, Select, Table, TableId};
pub use term::Bind;
pub(crate) use term::{ColumnRef, List, Raw, Term};
pub use writer::Sql;
pub(crate) use writer::Writer;
