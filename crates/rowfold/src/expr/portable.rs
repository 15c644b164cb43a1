//! Parts of texts, rounding and conversions, with the same result on every backend.

use rowfold_core::{CastTo, Operator, Portable, model};

use super::{Expr, Number, Operand, Text};
use crate::{ColumnValue, Field};

impl<S, T> Expr<S, T> {
    pub(super) fn portable<U, const N: usize>(
        self,
        function: Portable,
        others: [model::Expr; N],
    ) -> Expr<S, U> {
        self.apply(Operator::Portable(function), others)
    }
}

impl<S, T: Field> Expr<S, T> {
    /// At most `length` characters of the text, from the one at `start` on. The first is at 1.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let products = Product::resultset().order_by(Product::NAME);
    /// assert_eq!(products.get_column(Product::NAME.substring(2, 2)).all(&db)?, ["am", "ug"]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn substring(self, start: impl Operand<S, i32>, length: impl Operand<S, i32>) -> Self
    where
        T::Value: Text,
    {
        self.portable(
            Portable::Substring,
            [start.into_operand(), length.into_operand()],
        )
    }

    /// The text with each `old` replaced by `new`. Case matters.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let products = Product::resultset().order_by(Product::NAME);
    /// assert_eq!(products.get_column(Product::NAME.replace("m", "")).all(&db)?, ["Lap", "Mug"]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn replace(self, old: impl Operand<S, String>, new: impl Operand<S, String>) -> Self
    where
        T::Value: Text,
    {
        self.portable(Portable::Replace, [old.into_operand(), new.into_operand()])
    }

    /// The number with at most 30 places after the point. What lies halfway goes away from zero.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let products = Product::resultset().order_by(Product::NAME);
    /// assert_eq!(products.get_column(Product::PRICE.round_to(2)).all(&db)?, [24.5, 6.13]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn round_to(self, places: u8) -> Self
    where
        T::Value: Number,
    {
        self.portable(Portable::RoundTo(places), [])
    }

    /// The value, converted by the database to a `U`.
    ///
    /// A fraction is cut off, and a value that `U` cannot hold gives NULL, as text that is no number
    /// does. Call [`nullable`](Self::nullable) after it where that can happen.
    ///
    /// | From | To |
    /// | --- | --- |
    /// | a number, text | any number |
    /// | an integer, a decimal with a scale, a date, a boolean | text |
    /// | a boolean; an integer | an integer; a boolean |
    /// | a date, a timestamp | each other, in UTC |
    ///
    /// The databases differ on any other conversion, so that is an error of the kind `Unsupported`.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let products = Product::resultset().order_by(Product::NAME);
    /// assert_eq!(products.get_column(Product::PRICE.cast::<i64>()).all(&db)?, [24, 6]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn cast<U: ColumnValue>(self) -> Expr<S, T::Like<U>> {
        match CastTo::of(&U::column_type()) {
            Ok(target) => self.portable(Portable::Cast(target), []),
            Err(error) => Expr::fault(error),
        }
    }
}
