//! What a struct asks of a query, in place of the query's own selection.

use std::any::Any;
use std::sync::Arc;

use super::{Expr, Query};
use crate::{Name, Result, error};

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
    /// The fields whose expression depends on the given value, by their positions in `fields`.
    pub deferred: Vec<(usize, Deferred<Expr>)>,
    /// The value that a load gives to this struct and to all within it.
    pub given: Option<GivenValue>,
}

/// A field that holds other structs.
#[derive(Debug, Clone)]
pub struct Nested {
    /// The field's name.
    pub name: Name,
    /// Where its rows come from.
    pub kind: NestedKind,
    /// What is read of each of them.
    pub inner: Inner,
}

/// What is read of the rows of a nested field.
#[derive(Debug, Clone)]
pub enum Inner {
    /// What a struct asks for. It is made on demand, as structs may contain each other.
    Struct(fn() -> &'static Projection),
    /// The one value that the field's own scope selects.
    Value,
}

/// A value that is given at run time.
pub type GivenValue = Arc<dyn Any + Send + Sync>;

type Make<T> = dyn Fn(&dyn Any) -> Option<T> + Send + Sync;

/// A part of a projection that is made from the given value.
#[derive(Clone)]
pub struct Deferred<T>(Arc<Make<T>>);

impl<T> Deferred<T> {
    /// One that is made from a `G`.
    pub fn new<G: 'static>(make: impl Fn(&G) -> T + Send + Sync + 'static) -> Self {
        Self(Arc::new(move |given| given.downcast_ref().map(&make)))
    }

    pub(crate) fn make(&self, given: Option<&GivenValue>) -> Result<T> {
        let made = given.and_then(|given| self.0(&**given));
        made.ok_or_else(|| {
            error!(
                InvalidQuery,
                "a field needs a value\nhelp: load its shape with `load_given`"
            )
        })
    }
}

impl<T> std::fmt::Debug for Deferred<T> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Deferred")
    }
}

/// Where the rows of a nested field come from.
#[derive(Debug, Clone)]
pub enum NestedKind {
    /// The same row.
    Flattened,
    /// A relationship. With a scope of its own, the field ignores what the query says about that
    /// relationship.
    Related(Name, Option<Arc<Query>>),
    /// A relationship, with a scope that is applied after the query's own `with` for it.
    Refined(Name, Arc<Query>),
    /// One of these, once the given value is known.
    Deferred(Deferred<NestedKind>),
}
