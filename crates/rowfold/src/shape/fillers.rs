//! What can fill a field of a shape. The derive only lists the fields; what each is follows from
//! the constant that fills it.

use std::sync::Arc;

use rowfold_core::collapse::Sink;
use rowfold_core::model::{self, Deferred, Inner, NestedKind, Query};

use super::parts::{
    NestedReader, Part, Plain, Reader, RecipeBuilder, list, optional, single, unless_cut,
};
use super::{AnyShape, FitsWithin, flat_sink};
use crate::{ColumnValue, Expr, Field, Many, Maybe, One, Plucked, Rel};

impl<S, G: 'static> RecipeBuilder<S, G> {
    /// Adds a field of type `F`.
    pub fn field<F, P: Fills<S, F, G>>(&mut self, name: &'static str, filler: P) -> P::Reader {
        P::describe(name, Part::Now(filler.into_origin()), self)
    }

    /// Adds a field whose filler is made from the given value.
    pub fn given_field<F, P: Fills<S, F, G> + 'static>(
        &mut self,
        name: &'static str,
        make: fn(&G) -> P,
    ) -> P::Reader {
        let deferred = Deferred::new(move |given| make(given).into_origin());
        P::describe(name, Part::Later(deferred), self)
    }
}

/// A column or a relationship of `S` that can fill a field of type `F`, in a shape that is given a `G`.
#[diagnostic::on_unimplemented(
    message = "a field of type `{F}` cannot hold `{Self}`",
    label = "change this field's type",
    note = "a column needs its own type, in an `Option` if it can be NULL",
    note = "a relationship needs a shape of its source: in a `Vec` for `Many`, in an `Option` for `Maybe`, bare for `One`",
    note = "a shape with `given = …` fits only into shapes that are given the same type"
)]
pub trait Fills<S, F, G> {
    /// How the field is read.
    type Reader: Reader<F>;
    /// Where its value comes from.
    type Origin;

    fn into_origin(self) -> Self::Origin;

    /// Adds the field to a recipe.
    fn describe(
        name: &'static str,
        origin: Part<Self::Origin>,
        recipe: &mut RecipeBuilder<S, G>,
    ) -> Self::Reader;
}

macro_rules! columns {
    ($($bound:ident => $field:ty),*) => {$(
        #[diagnostic::do_not_recommend]
        impl<S, T: $bound, G> Fills<S, $field, G> for Expr<S, T> {
            type Reader = Plain;
            type Origin = model::Expr;

            fn into_origin(self) -> model::Expr {
                self.inner
            }

            fn describe(name: &'static str, origin: Part<model::Expr>, recipe: &mut RecipeBuilder<S, G>) -> Plain {
                recipe.add_value(name, origin);
                Plain
            }
        }
    )*};
}

columns!(Field => T, ColumnValue => Option<T>);

macro_rules! relationships {
    ($($cardinality:ty => $field:ty, $deal:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<S, T: AnyShape + FitsWithin<G>, G> Fills<S, $field, G> for Rel<S, T::Source, $cardinality> {
            type Reader = NestedReader<$field>;
            type Origin = NestedKind;

            fn into_origin(self) -> NestedKind {
                let (name, scope) = first_step(self);
                NestedKind::Related(name, scope)
            }

            fn describe(name: &'static str, origin: Part<NestedKind>, recipe: &mut RecipeBuilder<S, G>) -> Self::Reader {
                let inner = Inner::Struct(T::nested_projection);
                recipe.nest(name, kind(origin), inner, T::nested_sink, $deal)
            }
        }
    )*};
}

relationships! {
    Many => Vec<T>, list;
    Many => Option<Vec<T>>, |children, count| unless_cut(children, count, list);
    Maybe => Option<T>, optional;
    Maybe => Option<Option<T>>, |children, count| unless_cut(children, count, optional);
    One => Option<T>, optional;
    One => T, single;
}

#[diagnostic::do_not_recommend]
impl<S, T, V: Field, G> Fills<S, Vec<V>, G> for Plucked<S, T, V> {
    type Reader = NestedReader<Vec<V>>;
    type Origin = NestedKind;

    fn into_origin(self) -> NestedKind {
        refined(self.rows)
    }

    fn describe(
        name: &'static str,
        origin: Part<NestedKind>,
        recipe: &mut RecipeBuilder<S, G>,
    ) -> Self::Reader {
        recipe.nest(name, kind(origin), Inner::Value, value_sink::<V>, list)
    }
}

fn value_sink<V: Field>() -> Box<dyn Sink> {
    flat_sink(|mut cells| V::read_next(&mut cells))
}

/// A relationship whose scope is applied after the resultset's own `with`.
pub struct Refining<R>(pub R);

#[diagnostic::do_not_recommend]
impl<S, T, K, F, G> Fills<S, F, G> for Refining<Rel<S, T, K>>
where
    Rel<S, T, K>: Fills<S, F, G, Origin = NestedKind>,
{
    type Reader = <Rel<S, T, K> as Fills<S, F, G>>::Reader;
    type Origin = NestedKind;

    fn into_origin(self) -> NestedKind {
        refined(self.0)
    }

    fn describe(
        name: &'static str,
        origin: Part<NestedKind>,
        recipe: &mut RecipeBuilder<S, G>,
    ) -> Self::Reader {
        Rel::describe(name, origin, recipe)
    }
}

fn refined<S, T, K>(path: Rel<S, T, K>) -> NestedKind {
    let (name, scope) = first_step(path);
    NestedKind::Refined(name, scope.unwrap_or_default())
}

fn kind(origin: Part<NestedKind>) -> NestedKind {
    match origin {
        Part::Now(kind) => kind,
        Part::Later(deferred) => NestedKind::Deferred(deferred),
    }
}

/// A path is its first relationship, with a scope that moves on along the rest.
fn first_step<S, T, K>(mut path: Rel<S, T, K>) -> (rowfold_core::Name, Option<Arc<Query>>) {
    if path.before.is_empty() {
        return (path.last.relationship, path.scope);
    }
    path.before.push(path.last);
    let first = path.before.remove(0).relationship;
    let scope = Rel::<S, T, K>::followed(path.before, path.scope, Arc::default());
    (first, Some(scope))
}
