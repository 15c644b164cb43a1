//! The union, intersection and difference of resultsets.

use std::sync::Arc;

use rowfold_core::SetOperator;
use rowfold_core::model::Query;

use super::ResultSet;

impl<S> ResultSet<S> {
    fn combined(self, operator: SetOperator, other: Self) -> Self {
        self.moved(|query| Arc::new(Query::combined(operator, query, other.query)))
    }

    /// The results of this resultset and of another, each once.
    ///
    /// Each part keeps its own conditions and limit. The whole starts with no order and prefetches
    /// nothing, and is a resultset like any other.
    ///
    /// Whole rows of one source are told apart by their key. Otherwise the selected values are
    /// compared: by their names if both parts have the same, and else by their positions. To combine
    /// two sources, call [`records`](Self::records) on both.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let in_oslo = Customer::resultset().search(Customer::CITY.eq("Oslo"));
    /// let best = Customer::resultset().order_by(Customer::POINTS.desc()).rows(1);
    /// let invited = in_oslo.union(best).order_by(Customer::NAME);
    /// assert_eq!(invited.get_column(Customer::NAME).all(&db)?, ["Ana", "Ben"]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn union(self, other: Self) -> Self {
        self.combined(SetOperator::Union, other)
    }

    /// The results that another resultset has too. They are compared as in [`union`](Self::union).
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let buyers_of = |product| Sale::resultset().search(Sale::PRODUCT_ID.eq(product)).search_related(Sale::CUSTOMER);
    /// assert_eq!(buyers_of(1).intersect(buyers_of(2)).get_column(Customer::NAME).all(&db)?, ["Ana"]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn intersect(self, other: Self) -> Self {
        self.combined(SetOperator::Intersect, other)
    }

    /// The results that another resultset lacks. They are compared as in [`union`](Self::union).
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let buyers = Sale::resultset().search_related(Sale::CUSTOMER);
    /// assert_eq!(Customer::resultset().except(buyers).get_column(Customer::NAME).all(&db)?, ["Cho"]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    #[doc(alias = "difference")]
    pub fn except(self, other: Self) -> Self {
        self.combined(SetOperator::Except, other)
    }
}
