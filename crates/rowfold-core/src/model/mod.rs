//! What a user describes: a schema, and queries on it.
//!
//! The two belong together, since a query names its schema and a schema holds queries: stored ones,
//! default attributes and join conditions.

mod check;
mod check_relationships;
mod column;
mod ddl;
mod ddl_builders;
mod expr;
mod foreign_key;
mod free_form;
mod function;
mod index;
mod joins;
mod limit;
mod path;
mod projection;
mod query;
mod relationship;
mod restricted;
mod schema;
mod source;
mod stored_as;
mod strategy;
mod undeclared;
mod window;

pub use column::{ColumnDef, ColumnDefault, SharedColumn};
pub use ddl::{ColumnDdl, ComputedTable, Constraint, Coverage, Formula, SqlObject, TableDdl};
pub use expr::{Expr, ExprKind};
pub(crate) use foreign_key::same_set;
pub use foreign_key::{Deferral, ForeignKey, KeyAction, KeyRules, TableId};
pub use free_form::{CommonTable, FreeJoin, JoinOn, JoinSide};
pub use function::{Called, FunctionDef};
pub use index::{IndexDef, IndexKey, IndexOutline, IndexPart};
pub use joins::{Join, Joins};
pub use limit::Limit;
pub use path::{ColumnPath, Step};
pub use projection::{Deferred, GivenValue, Inner, Nested, NestedKind, Projection};
pub use query::{Origin, Query, Recursion, SchemaRef, Scoped, Selected};
pub use relationship::{
    Hop, JoinType, PairCondition, Relationship, RelationshipDef, RelationshipKind,
};
pub use restricted::Exposed;
pub use schema::{Catalog, CheckedSource, Key, SourceRef};
pub use source::{SourceBody, SourceDef};
pub use stored_as::{Home, StoredAs};
pub use strategy::Strategy;
pub use undeclared::Tables;
pub use window::Window;
