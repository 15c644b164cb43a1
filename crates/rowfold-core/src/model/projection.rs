//! What a struct asks of a query, in place of the query's own selection.

use super::{Expr, Query};
use crate::Name;

/// The fields of a struct, in the order in which it reads them.
#[derive(Debug, Clone, Default)]
pub struct Projection {
    /// The fields that hold one value.
    pub fields: Vec<(Name, Expr)>,
    /// The fields that hold other structs.
    pub nested: Vec<Nested>,
    /// Whether the query's own `prefetch` and `with` follow the nested fields, each with all its
    /// columns.
    pub with_prefetched: bool,
}

/// A field that holds other structs.
#[derive(Debug, Clone)]
pub struct Nested {
    /// The field's name.
    pub name: Name,
    /// Where its rows come from.
    pub kind: NestedKind,
    /// What the inner struct asks for. It is made on demand, as structs may contain each other.
    pub projection: fn() -> &'static Projection,
}

/// Where the rows of a nested field come from.
#[derive(Debug, Clone)]
pub enum NestedKind {
    /// The same row.
    Flattened,
    /// A relationship. With a scope of its own, the field ignores what the query says about that
    /// relationship.
    Related(Name, Option<std::sync::Arc<Query>>),
}
