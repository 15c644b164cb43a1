//! What a user describes: a schema, and queries on it.
//!
//! The two belong together, since a query names its schema and a schema holds queries: stored ones, default
//! attributes and join conditions.

mod check;
mod column;
mod expr;
mod free_form;
mod joins;
mod projection;
mod query;
mod relationship;
mod restricted;
mod schema;
mod source;
mod stored_as;

pub use column::{ColumnDef, ColumnDefault};
pub use expr::{ColumnPath, Expr, ExprKind, Step};
pub use free_form::{CommonTable, FreeJoin, JoinOn, JoinSide, Tables};
pub use joins::{Join, Joins};
pub use projection::{Nested, NestedKind, Projection};
pub use query::{Limit, Origin, Query, Recursion, SchemaRef, Scoped, Selected, Strategy};
pub use relationship::{Hop, JoinType, Relationship, RelationshipDef, RelationshipKind};
pub use restricted::Exposed;
pub use schema::{Catalog, CheckedSource, Key, SharedColumn, SourceRef};
pub use source::{SourceBody, SourceDef};
pub use stored_as::{Home, StoredAs};
