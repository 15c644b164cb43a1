//! PostgreSQL.

mod alter;
mod alter_enums;
mod capabilities;
mod copy;
mod ddl;
mod gap;
mod lists;
mod literal;
pub mod moments;
mod portable;
mod storing;
mod syntax;
mod types;
mod values;

pub(crate) use capabilities::CAPABILITIES;
pub use copy::CopyIn;
pub use gap::Origin;
pub(crate) use gap::{Gap, KnownOrigin};
pub use types::NativeType;

pub(super) struct Postgres;
