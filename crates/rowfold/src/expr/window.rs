//! Window functions.

use std::marker::PhantomData;
use std::ops::{Bound, RangeBounds};

use rowfold_core::{Frame, WindowFunction, model};

use super::{Expr, IntoColumn, IntoExprs, IntoOrder};
use crate::Field;

/// Starts a window over all results of a resultset.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let by_points = rowfold::window().order_by(Customer::POINTS.desc());
/// let customers = Customer::resultset().order_by(Customer::NAME);
/// assert_eq!(customers.get_column(by_points.rank()).all(&db)?, [1, 3, 2]);
/// # Ok::<(), rowfold::Error>(())
/// ```
pub fn window<S>() -> Window<S> {
    Window(model::Window::default(), PhantomData)
}

/// Which results a window function sees, and in which order. [`window`] makes one.
///
/// A window function sees each result of its resultset once, whatever is prefetched, and before any
/// limit. In the scope of `with` it sees the rows of one parent. Where ties would matter, the primary
/// key breaks them.
///
/// You can select it, order by it and search for it. Such a condition is tested after all others.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let newest_first = rowfold::window().partition_by(Sale::CUSTOMER_ID).order_by(Sale::DAY.desc());
/// let latest = Sale::resultset().search(newest_first.row_number().eq(1));
/// assert_eq!(latest.order_by(Sale::ID).get_column(Sale::ID).all(&db)?, [2, 3]);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[must_use]
pub struct Window<S = crate::Record>(model::Window, PhantomData<fn() -> S>);

/// A value of another row, which may not be there.
type Other<S, C> = Expr<S, Option<<<C as IntoColumn<S>>::Type as Field>::Value>>;

impl<S> Window<S> {
    /// Starts anew for each value of the keys, as in the example of [`Window`].
    pub fn partition_by(mut self, keys: impl IntoExprs<S>) -> Self {
        self.0.partition = keys.into_exprs();
        self
    }

    /// Orders each partition, as in the example of [`Window`]. An aggregate then takes in the rows up
    /// to the current one, and those that tie with it.
    pub fn order_by(mut self, order: impl IntoOrder<S>) -> Self {
        self.0.order = order.into_order();
        self
    }

    /// The rows that an aggregate, `first_value` and `last_value` take in, counted from the current
    /// one: `-2..=0` is it and the two before, `..=0` is all up to it, and `..` is all.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let last_two = rowfold::window().order_by(Sale::DAY).rows(-1..=0);
    /// let sums = Sale::resultset().order_by(Sale::DAY).get_column(Sale::QUANTITY.sum().over(&last_two));
    /// assert_eq!(sums.all(&db)?, [Some(1), Some(5), Some(6)]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn rows(mut self, rows: impl RangeBounds<i32>) -> Self {
        let included = |end: Bound<&i32>, inward: i32| match end {
            Bound::Included(row) => Some(*row),
            Bound::Excluded(row) => Some(row.saturating_add(inward)),
            Bound::Unbounded => None,
        };
        self.0.frame = Some(Frame {
            first: included(rows.start_bound(), 1),
            last: included(rows.end_bound(), -1),
        });
        self
    }

    fn call<T>(&self, function: WindowFunction, arguments: Vec<model::Expr>) -> Expr<S, T> {
        Expr::new(self.0.clone().call(function, arguments))
    }

    /// The row's position, from 1, as in the example of [`Window`].
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let in_turn = rowfold::window().partition_by(Sale::CUSTOMER_ID).order_by(Sale::DAY);
    /// let numbers = Sale::resultset().order_by(Sale::ID).get_column(in_turn.row_number());
    /// assert_eq!(numbers.all(&db)?, [1, 2, 1]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn row_number(&self) -> Expr<S, i64> {
        self.call(WindowFunction::RowNumber, vec![])
    }

    /// The position of the first row that ties with this one, as in the example of [`window`].
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let rank = rowfold::window().order_by(Sale::PRODUCT_ID.desc()).rank();
    /// assert_eq!(Sale::resultset().order_by(Sale::ID).get_column(rank).all(&db)?, [3, 1, 1]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn rank(&self) -> Expr<S, i64> {
        self.call(WindowFunction::Rank, vec![])
    }

    /// The same without gaps after ties.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let rank = rowfold::window().order_by(Sale::CUSTOMER_ID).dense_rank();
    /// assert_eq!(Sale::resultset().order_by(Sale::ID).get_column(rank).all(&db)?, [1, 1, 2]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn dense_rank(&self) -> Expr<S, i64> {
        self.call(WindowFunction::DenseRank, vec![])
    }

    /// In which of so many parts of nearly equal size the row lies, from 1.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let half = rowfold::window().order_by(Sale::DAY).ntile(2);
    /// assert_eq!(Sale::resultset().order_by(Sale::DAY).get_column(half).all(&db)?, [1, 1, 2]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn ntile(&self, parts: u32) -> Expr<S, i64> {
        self.call(WindowFunction::Ntile(parts), vec![])
    }

    /// A value of the row that stands so many rows before this one.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let before = rowfold::window().order_by(Sale::DAY).lag(Sale::QUANTITY, 1);
    /// assert_eq!(Sale::resultset().order_by(Sale::DAY).get_column(before).all(&db)?, [None, Some(1), Some(4)]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn lag<C: IntoColumn<S>>(&self, value: C, rows: u32) -> Other<S, C> {
        self.call(WindowFunction::Lag(rows), vec![value.into_column()])
    }

    /// A value of the row that stands so many rows after this one.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let after = rowfold::window().order_by(Sale::DAY).lead(Sale::QUANTITY, 2);
    /// assert_eq!(Sale::resultset().order_by(Sale::DAY).get_column(after).all(&db)?, [Some(2), None, None]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn lead<C: IntoColumn<S>>(&self, value: C, rows: u32) -> Other<S, C> {
        self.call(WindowFunction::Lead(rows), vec![value.into_column()])
    }

    /// A value of the first row of the partition, or of [`rows`](Self::rows).
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let first = rowfold::window().order_by(Sale::DAY).first_value(Sale::QUANTITY);
    /// assert_eq!(Sale::resultset().get_column(first).all(&db)?, [Some(1); 3]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn first_value<C: IntoColumn<S>>(&self, value: C) -> Other<S, C> {
        self.call(WindowFunction::FirstValue, vec![value.into_column()])
    }

    /// A value of the last row of the partition, or of [`rows`](Self::rows).
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let last = rowfold::window().order_by(Sale::DAY).last_value(Sale::QUANTITY);
    /// assert_eq!(Sale::resultset().get_column(last).all(&db)?, [Some(2); 3]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn last_value<C: IntoColumn<S>>(&self, value: C) -> Other<S, C> {
        self.call(WindowFunction::LastValue, vec![value.into_column()])
    }
}

impl<S, T> Expr<S, T> {
    /// An aggregate over a window, which leaves the results apart. Call it after `sum`, `count` or the like.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let running_total = Sale::QUANTITY.sum().over(&rowfold::window().order_by(Sale::DAY));
    /// let totals = Sale::resultset().order_by(Sale::DAY).get_column(running_total).all(&db)?;
    /// assert_eq!(totals, [Some(1), Some(5), Some(7)]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn over(self, window: &Window<S>) -> Self {
        Self::new(window.0.clone().aggregate(self.inner))
    }
}

impl<S> Clone for Window<S> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<S> std::fmt::Debug for Window<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}
