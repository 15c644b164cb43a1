//! Results as tuples, for reports that need no struct.

use std::sync::Arc;

use rowfold_core::Name;
use rowfold_core::collapse::Cells;
use rowfold_core::model::{self, Projection};

use super::ResultSet;
use crate::load::Reads;
use crate::shape::flat_sink;
use crate::{IntoColumn, Loader, Result};

/// A tuple of up to 12 columns or computed values of source `S`.
#[diagnostic::on_unimplemented(
    message = "`{Self}` is no tuple of columns of `{S}`",
    label = "give its constants, in a tuple"
)]
pub trait Tuple<S> {
    /// The tuple of their Rust types.
    type Values: 'static;

    #[doc(hidden)]
    fn into_fields(self) -> Vec<(Name, model::Expr)>;
    #[doc(hidden)]
    fn read(cells: Cells<'_>) -> Result<Self::Values>;
}

macro_rules! tuples {
    ($($part:ident $at:tt),*) => {
        impl<S, $($part: IntoColumn<S>),*> Tuple<S> for ($($part,)*) {
            type Values = ($($part::Type,)*);

            fn into_fields(self) -> Vec<(Name, model::Expr)> {
                vec![$((Name::Static(stringify!($at)), self.$at.into_column())),*]
            }

            fn read(mut cells: Cells<'_>) -> Result<Self::Values> {
                Ok(($(<$part::Type as crate::Field>::read_next(&mut cells)?,)*))
            }
        }
    };
}

for_tuples!(tuples);

impl<S> ResultSet<S> {
    /// The results as tuples of these values: `tuples((Album::YEAR, count())).all(&db)`.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let pairs = Tag::resultset().order_by(Tag::ID).tuples((Tag::ID, Tag::NAME)).all(&db)?;
    /// assert_eq!(pairs[1], (2, "home".to_string()));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn tuples<T: Tuple<S>>(&self, values: T) -> Loader<T::Values> {
        let projection = Projection {
            fields: values.into_fields(),
            ..Projection::default()
        };
        let sink = |_: &_| {
            let read: fn(Cells<'_>) -> Result<T::Values> = T::read;
            flat_sink(read)
        };
        Loader::new(
            self.query.clone(),
            Reads::Fields(Arc::new(projection)),
            sink,
        )
        .capped(self.most_rows)
    }
}
