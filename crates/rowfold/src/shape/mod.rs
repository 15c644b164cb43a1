//! Results in the user's own structs, filled straight from the driver's row.

mod fillers;
mod given;
mod parts;
mod sink;

pub use fillers::Refining;
pub use given::ShapeGiven;
pub use parts::{Reader, Recipe, RecipeBuilder};
use rowfold_core::collapse::Sink;
use rowfold_core::model::Projection;
pub(crate) use sink::flat_sink;

use crate::Source;
use crate::row::columns_only;

/// A struct that says which columns are read and which relationships are loaded.
/// [Derive](macro@crate::Shape) it. Every [`Source`] is a shape of itself.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no shape",
    label = "add `#[derive(Shape)]` and `#[shape(of = …)]` to it",
    note = "a shape with `given = …` is loaded by `load_given` or `shape_given`"
)]
pub trait Shape: Sized + 'static {
    /// The source whose rows it is made from.
    type Of: Source;

    #[doc(hidden)]
    fn projection() -> &'static Projection;
    /// A sink that finishes as a `Vec<Self>`.
    #[doc(hidden)]
    fn sink() -> Box<dyn Sink>;
}

#[diagnostic::do_not_recommend]
impl<S: Source> Shape for S {
    type Of = S;

    fn projection() -> &'static Projection {
        columns_only::<S>()
    }

    fn sink() -> Box<dyn Sink> {
        flat_sink(|mut cells| S::read(&mut cells))
    }
}

/// A shape that can stand within one that is given a `G`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no shape that fits here",
    label = "derive `Shape` for it, with no `given` or with that of the shape around it"
)]
pub trait FitsWithin<G> {}

#[diagnostic::do_not_recommend]
impl<T: Shape, G> FitsWithin<G> for T {}

/// A shape, whether or not it is given a value.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no shape",
    label = "add `#[derive(Shape)]` to it"
)]
pub trait AnyShape: Sized + 'static {
    /// The source whose rows it is made from.
    type Source;

    /// What it reads.
    fn nested_projection() -> &'static Projection;

    /// A sink that finishes as a `Vec<Self>`.
    fn nested_sink() -> Box<dyn Sink>;
}

#[diagnostic::do_not_recommend]
impl<T: Shape> AnyShape for T {
    type Source = T::Of;

    fn nested_projection() -> &'static Projection {
        T::projection()
    }

    fn nested_sink() -> Box<dyn Sink> {
        T::sink()
    }
}
