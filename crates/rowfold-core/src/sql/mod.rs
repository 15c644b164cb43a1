//! SQL as a tree, and its rendering. What a dialect spells in its own way is in
//! [`backend`](crate::backend).

mod change;
mod dialect;
mod select;
mod statement;
pub(crate) mod template;
mod term;
mod typing;
mod window;
mod write_limit;
mod write_list;
mod write_select;
mod write_term;
mod write_union;
mod write_window;
mod writer;

pub use dialect::Dialect;
pub(crate) use select::{Cte, JoinKind, Relation, Select, Table, TableId};
pub use statement::Sql;
pub use term::Bind;
pub(crate) use term::{AS_TEXTS, ColumnRef, List, Raw, Term};
pub(crate) use typing::widest;
pub(crate) use window::Over;
pub(crate) use write_limit::Limits;
pub(crate) use write_union::Part;
pub(crate) use writer::Writer;

pub(crate) use crate::backend::Top;
pub use crate::backend::mysql::other as mysql_other;
pub(crate) use crate::backend::postgres::KnownOrigin;
pub use crate::backend::postgres::{NativeType, Origin, moments as postgres_moments};
pub use crate::backend::sqlite;
