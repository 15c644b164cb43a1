//! What most modules of an application use, in one import.
//!
//! ```
//! use rowfold::prelude::*;
//!
//! #[derive(Source, Clone)]
//! struct Artist {
//!     #[column(primary_key, auto_increment)]
//!     id: i64,
//!     name: String,
//! }
//!
//! fn named(name: &str) -> ResultSet<Artist> {
//!     Artist::resultset().search(Artist::NAME.eq(name))
//! }
//!
//! let db = Database::connect("sqlite://:memory:")?;
//! rowfold::schema![Artist]?.deploy(&db)?;
//! Artist::values().name("Comets").insert(&db)?;
//! assert_eq!(named("Comets").count(&db)?, 1);
//! # Ok::<(), rowfold::Error>(())
//! ```
//!
//! `Result` and `Error` are left out, so that they do not hide those of your own crate. No name
//! here is also in `diesel::prelude`.

pub use crate::{ColumnValue, Condition, Database, Executor, ResultSet, Row, Shape, Source};
