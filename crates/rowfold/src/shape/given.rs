//! Shapes whose fields depend on a value that is given at run time.

use std::sync::Arc;

use rowfold_core::model::Projection;

use super::AnyShape;
use crate::load::Reads;
use crate::{Executor, Loader, Result, ResultSet, Source};

/// A shape that needs a value to be loaded, such as who is looking. [Derive](macro@crate::Shape) it
/// with `#[shape(of = …, given = …)]`.
///
/// A field with `#[shape(given = |value| …)]` makes its expression or its relationship from that
/// value. The shapes within it get the same value, at any depth, and the compiler checks that.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// #[derive(rowfold::Shape)]
/// #[shape(of = Product, given = Customer)]
/// struct Offer {
///     name: String,
///     #[shape(given = |viewer| Product::SALES.has(Sale::CUSTOMER_ID.eq(viewer.id)))]
///     is_bought: bool,
/// }
///
/// let ben = Customer::resultset().require(&db, 2)?.into_inner();
/// let offers: Vec<Offer> = Product::resultset().order_by(Product::NAME).load_given(&db, ben)?;
/// assert_eq!((&*offers[1].name, offers[1].is_bought, offers[0].is_bought), ("Mug", true, false));
/// # Ok::<(), rowfold::Error>(())
/// ```
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no shape that is given a value",
    label = "add `given = …` to its `#[shape(…)]`, or use `load`"
)]
pub trait ShapeGiven: AnyShape {
    /// The source whose rows it is made from.
    type Of: Source;
    /// The type of the value.
    type Given: Send + Sync + 'static;
}

impl<S: Source> ResultSet<S> {
    /// As [`load`](Self::load), for a shape that is given a value. [`ShapeGiven`] has an example.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// #[derive(rowfold::Shape)]
    /// #[shape(of = Customer, given = i32)]
    /// struct Rank {
    ///     #[shape(given = |least| Customer::POINTS.ge(*least))]
    ///     is_regular: bool,
    /// }
    ///
    /// let ranks: Vec<Rank> = Customer::resultset().order_by(Customer::ID).load_given(&db, 10)?;
    /// assert!(ranks[0].is_regular && !ranks[1].is_regular);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn load_given<T: ShapeGiven<Of = S>>(
        &self,
        db: impl Executor,
        given: T::Given,
    ) -> Result<Vec<T>> {
        self.shape_given(given).all(db)
    }

    /// As [`shape`](Self::shape), for a shape that is given a value.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// #[derive(rowfold::Shape)]
    /// #[shape(of = Product, given = f64)]
    /// struct Priced {
    ///     #[shape(given = |rate| Product::PRICE * *rate)]
    ///     price: f64,
    /// }
    ///
    /// let lamp = Product::resultset().search(Product::ID.eq(1)).shape_given::<Priced>(2.0).single(&db)?;
    /// assert_eq!(lamp.map(|lamp| lamp.price), Some(49.0));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn shape_given<T: ShapeGiven<Of = S>>(&self, given: T::Given) -> Loader<T> {
        let projection = Projection {
            given: Some(Arc::new(given)),
            ..T::nested_projection().clone()
        };
        let reads = Reads::Fields(Arc::new(projection));
        Loader::new(self.query.clone(), reads, |_| T::nested_sink()).capped(self.most_rows)
    }
}
