//! One value of each related row.

use std::marker::PhantomData;

use super::{IntoColumn, IntoRel, Many, Rel};
use crate::{Entity, Record, Value};

/// The values of type `V` in the rows of `T` that a relationship of `S` leads to. [`Rel::pluck`] makes one.
#[must_use]
pub struct Plucked<S = Record, T = Record, V = Value> {
    pub(crate) rows: Rel<S, T, Many>,
    value: PhantomData<fn() -> V>,
}

impl<S, T> Rel<S, T, Many> {
    /// One column or computed value of each related row, as a plain list.
    ///
    /// In a shape it fills a `Vec`, and follows the resultset's `with` for that relationship. Given to
    /// `with` on records, it gives rows of one value, which serialize as that value alone.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// #[derive(rowfold::Shape)]
    /// #[shape(of = Product)]
    /// struct Listing {
    ///     #[shape(expr = Product::TAGS.pluck(Tag::NAME))]
    ///     tags: Vec<String>,
    /// }
    ///
    /// let products = Product::resultset().with(Product::TAGS, |tags| tags.order_by(Tag::NAME));
    /// assert_eq!(products.shape::<Listing>().require(&db, 1)?.tags, ["gift", "home"]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn pluck<C: IntoColumn<T>>(mut self, column: C) -> Plucked<S, T, C::Type> {
        self.scope_mut().pluck(column.into_column());
        Plucked {
            rows: self,
            value: PhantomData,
        }
    }
}

#[diagnostic::do_not_recommend]
impl<S, T: Entity, V> IntoRel<S> for Plucked<S, T, V> {
    type Target = T;

    fn into_rel(self) -> Rel<S, T> {
        self.rows
    }
}

impl<S, T, V> std::fmt::Debug for Plucked<S, T, V> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.rows.fmt(f)
    }
}
