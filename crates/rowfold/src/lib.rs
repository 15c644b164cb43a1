//! Describe the tree of rows that you want, and get it in your own structs: right under paging, from SQLite,
//! PostgreSQL or MySQL.
//!
//! ```
//! use rowfold::{Database, Shape, Source};
//!
//! #[derive(Source, Clone)]
//! #[source(has_many(albums = Album))]
//! struct Artist {
//!     #[column(primary_key, auto_increment)]
//!     id: i64,
//!     name: String,
//! }
//!
//! #[derive(Source, Clone)]
//! struct Album {
//!     #[column(primary_key, auto_increment)]
//!     id: i64,
//!     artist_id: i64,
//!     year: i32,
//! }
//!
//! #[derive(Shape)]
//! #[shape(of = Artist)]
//! struct Discography {
//!     name: String,
//!     albums: Vec<Album>,
//! }
//!
//! let db = Database::connect("sqlite://:memory:")?;
//! rowfold::schema![Artist]?.deploy(&db)?;
//! let albums = (2001..=2005).map(|year| Album::values().year(year));
//! Artist::values().name("Quartet").albums(albums).insert(&db)?;
//!
//! let page: Vec<Discography> = Artist::resultset()
//!     .with(Artist::ALBUMS, |albums| albums.order_by(Album::YEAR.desc()).rows(3))
//!     .order_by(Artist::NAME)
//!     .page(1)
//!     .load(&db)?;
//! assert_eq!(page[0].albums.iter().map(|album| album.year).collect::<Vec<_>>(), [2005, 2004, 2003]);
//! # Ok::<(), rowfold::Error>(())
//! ```
//!
//! | To | Start at |
//! | --- | --- |
//! | declare tables and relationships | [`Source`](macro@Source), or [`Schema`] at run time |
//! | query with no declaration | [`table`], [`Schema::introspect`] |
//! | search, join, page and write | [`ResultSet`], [`Expr`], [`Rel`] |
//! | load nested structs | [`Shape`](macro@Shape) |
//! | connect | [`Database`], [`Executor`], [`Transaction`] |
//! | change tables | [`Migrations`] |
//! | take filters from clients | [`Policy`] |
//!
//! | Feature | Adds |
//! | --- | --- |
//! | `sqlite`, the default | a bundled SQLite |
//! | `postgres`, `mysql` | blocking connections to PostgreSQL, and to MySQL or MariaDB |
//! | `tokio` | the calls whose names end in `_async` |
//! | `async-postgres`, `async-mysql` | async connections for those calls, with no C library |
//! | `async-sqlite` | those calls on diesel-async's wrapper around an SQLite connection |
//! | `jiff`, `time`, `rust_decimal`, `ipnet` | fields of those crates' types |
//!
//! # The data of the examples
//!
//! Most examples in these docs run on a small shop. In them, `db` is a [`Database`] that holds
//! these rows, whose ids count from 1.
//!
//! | Source | Columns | Relationships | Rows |
//! | --- | --- | --- | --- |
//! | `Customer` | `id`, a unique `name`, `city`, `points` | `sales` | Ana of Lima with 10 points, Ben of Oslo with 0, Cho with no city and 5 |
//! | `Product` | `id`, `name`, `price`, JSON `details` | `sales`, `product_tags`, `tags` | a Lamp for 24.5, a Mug for 6.125 |
//! | `Sale` | `id`, `customer_id`, `product_id`, `quantity`, `day` | `customer`, `product` | 1 lamp to Ana, 4 mugs to Ana, 2 mugs to Ben |
//! | `Tag` | `id`, a unique `name` | | gift, home |
//! | `ProductTag` | `product_id`, `tag_id`, `weight` | `product`, `tag` | the lamp has both tags, and the mug has "home" |

#[macro_use]
mod macros;

// Rustdoc lists methods in the order of these modules, so the async twins come last.
mod resultset;

mod column;
mod database;
mod expr;
mod facts;
mod introspect;
mod load;
mod migrate;
pub mod prelude;
mod row;
mod schema;
mod shape;
mod storage;
mod waiting;
#[cfg(feature = "async-drivers")]
mod workers;
mod write;

#[cfg(feature = "tokio")]
mod asynchronous;

#[cfg(feature = "tokio")]
pub use asynchronous::{AsyncExecutor, AsyncIter, AsyncTransaction, Stream};
pub use column::{BitString, ColumnValue, Field, Interval, Json, Params, ValueRange};
pub use database::{
    Database, DatabaseOptions, Executed, Executor, StatementLog, Transaction, TransactionOptions,
};
pub use expr::{
    Cardinality, Case, Condition, Document, Expr, IntoColumn, IntoCondition, IntoExpr, IntoExprs,
    IntoJoins, IntoKey, IntoOrder, IntoRel, IntoSelection, Many, Maybe, Moment, Null, Number, One,
    Operand, Order, Plucked, Reach, Rel, Selection, Signature, SqlFunction, Text, Window, all_of,
    ancestors, any_of, case, col, count, if_else, now, raw, rel, value, window,
};
pub use load::{Explanation, Iter, KeysetPage, Loader};
pub use migrate::{MigrationState, MigrationStatus, Migrations, Progress};
pub use resultset::{Column, Join, Pager, ResultSet, Tuple, raw_select, table};
pub use row::{Entity, JsonView, Record, Row, Source};
pub use rowfold_core::migrate::{Change, ChangeKind, DataLoss, Diff};
pub use rowfold_core::model::{
    ColumnDef, ColumnDefault, IndexDef, JoinType, KeyAction, RelationshipDef, RelationshipKind,
    SourceDef, StoredAs, Strategy,
};
pub use rowfold_core::sql::{Dialect, Sql};
pub use rowfold_core::structure::{Difference, DifferenceKind};
pub use rowfold_core::write::MissingChildren;
pub use rowfold_core::{ColumnType, Error, ErrorKind, Lock, Result, TimeUnit, Value};
pub use rowfold_macros::{ColumnValue, Patch, Shape, Source, embed_migrations};
pub use schema::{Policy, Reply, Schema};
pub use shape::{Shape, ShapeGiven};
pub use storage::Isolation;
pub use write::{Hooks, IntoValues, MaybeNew, NewRow, Setting, Values, linked};
/// The crates whose types columns are read as, in the versions that rowfold uses.
pub use {bigdecimal, chrono, serde_json, uuid};

/// What the derives expand to. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use once_cell::sync::OnceCell;
    pub use rowfold_core::collapse::{Cells, Sink};
    pub use rowfold_core::model::Projection;
    pub use rowfold_core::write::Fields;

    pub use crate::column::{mismatch, to_json};
    pub use crate::migrate::{MigrateCommand, MigrationText, migrate_command};
    pub use crate::row::{Declared, Statics, gather};
    pub use crate::shape::{AnyShape, FitsWithin, Reader, Recipe, RecipeBuilder, Refining};
    pub use crate::write::completeness::*;
    pub use crate::write::{PatchField, patch_fields, with_hooks};
    use crate::{RelationshipDef, ResultSet, Source, Value};

    /// A declared default. One that cannot be converted fails the schema's check as an array that fits nothing.
    pub fn default_value<F>(value: impl crate::Operand<(), F>) -> Value {
        crate::IntoKey::<(F,)>::into_key(value)
            .map_or_else(|_| Value::Array(vec![Value::Null]), |mut key| key.remove(0))
    }

    /// A value of a column's type.
    pub fn value_for<S, F>(_: crate::Expr<S, F>, value: impl crate::Operand<(), F>) -> Value {
        default_value(value)
    }

    /// Matches columns with the primary key of `T`.
    pub fn to_key_of<T: Source>(def: RelationshipDef, columns: &[&str]) -> RelationshipDef {
        columns.iter().enumerate().fold(def, |def, (at, own)| {
            def.on(own, T::KEY_COLUMNS.get(at).unwrap_or(&"its primary key"))
        })
    }

    pub fn ordered<S>(def: RelationshipDef, order: impl crate::IntoOrder<S>) -> RelationshipDef {
        order
            .into_order()
            .into_iter()
            .fold(def, RelationshipDef::order_by)
    }

    pub fn defaults<S>(scope: impl FnOnce(ResultSet<S>) -> ResultSet<S>) -> ResultSet<S> {
        scope(ResultSet::scope())
    }
}

/// Keeps what a derive has generated for async calls, if this build has those.
#[cfg(feature = "tokio")]
#[doc(hidden)]
#[macro_export]
macro_rules! __if_async {
    ($($item:tt)*) => { $($item)* };
}

#[cfg(not(feature = "tokio"))]
#[doc(hidden)]
#[macro_export]
macro_rules! __if_async {
    ($($item:tt)*) => {};
}
