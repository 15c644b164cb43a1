//! Results in the user's own structs, filled straight from the driver's row.

mod parts;
mod sink;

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
    label = "add `#[derive(Shape)]` and `#[shape(of = …)]` to it"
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
