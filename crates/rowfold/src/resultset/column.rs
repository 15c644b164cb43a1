//! One value of each result.

use std::ops::Deref;
use std::sync::Arc;

use rowfold_core::model::{self, ExprKind};
use rowfold_core::{Aggregate, Operator, bail, quoted};

use super::ResultSet;
use crate::database::block_on;
use crate::load::{Reads, compute};
use crate::shape::flat_sink;
use crate::{Executor, Expr, Field, IntoColumn, Loader, Number, Result, Value};

/// One value for each result of a resultset, inside its limit. It dereferences to the [`Loader`] of
/// the values.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let quantities = Sale::resultset().order_by(Sale::ID).get_column(Sale::QUANTITY);
/// assert_eq!(quantities.all(&db)?, [1, 4, 2]);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[must_use = "nothing is loaded until a final call such as `all`"]
#[derive(Debug, Clone)]
pub struct Column<T = Value> {
    loader: Loader<T>,
    expr: Arc<model::Expr>,
}

impl<S> ResultSet<S> {
    /// One column or computed value, over exactly the rows of [`all`](Self::all). An aggregate gives
    /// one value for them all.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let two_best = Customer::resultset().order_by(Customer::POINTS.desc()).rows(2);
    /// assert_eq!(two_best.get_column(Customer::NAME).all(&db)?, ["Ana", "Cho"]);
    /// assert_eq!(two_best.get_column(Customer::POINTS).min(&db)?, Some(5));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn get_column<C: IntoColumn<S>>(&self, column: C) -> Column<C::Type> {
        let expr = Arc::new(column.into_column());
        let sink = |_: &_| flat_sink(|mut cells| <C::Type as crate::Field>::read_next(&mut cells));
        let loader = Loader::new(self.query.clone(), Reads::Value(expr.clone()), sink)
            .capped(self.most_rows);
        Column { loader, expr }
    }
}

impl<T: Field> Column<T> {
    /// Each value once, NULL included, in the resultset's order.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let buyers = Sale::resultset().order_by(Sale::DAY).get_column(Sale::CUSTOMER_ID).distinct();
    /// assert_eq!(buyers.all(&db)?, [1, 2]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn distinct(mut self) -> Self {
        let values = model::Expr::clone(&self.expr);
        self.expr = Arc::new(model::Expr::apply(Operator::Distinct, [values]));
        self.loader.load.reads = Reads::Value(self.expr.clone());
        self
    }

    pub(crate) fn subquery(&self, function: Option<Aggregate>) -> model::Expr {
        model::Expr::new(ExprKind::Subquery(
            self.loader.load.query.clone(),
            Box::new(model::Expr::clone(&self.expr)),
            function,
        ))
    }

    fn aggregate<U: Field>(&self, db: impl Executor, function: Aggregate) -> Result<U> {
        block_on(compute(&mut db.handle()?, &self.subquery(Some(function))))
    }

    /// The least value, unless there is none.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Product::resultset().get_column(Product::PRICE).min(&db)?, Some(6.125));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn min(&self, db: impl Executor) -> Result<Option<T::Value>> {
        self.aggregate(db, Aggregate::Min)
    }

    /// The greatest value, unless there is none.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Product::resultset().get_column(Product::PRICE).max(&db)?, Some(24.5));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn max(&self, db: impl Executor) -> Result<Option<T::Value>> {
        self.aggregate(db, Aggregate::Max)
    }

    /// The total, unless there is no value.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Sale::resultset().get_column(Sale::QUANTITY).sum(&db)?, Some(7));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn sum(&self, db: impl Executor) -> Result<Option<<T::Value as Number>::Sum>>
    where
        T::Value: Number,
    {
        self.aggregate(db, Aggregate::Sum)
    }

    /// The mean, unless there is no value.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().get_column(Customer::POINTS).avg(&db)?, Some(5.0));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn avg(&self, db: impl Executor) -> Result<Option<f64>>
    where
        T::Value: Number,
    {
        self.aggregate(db, Aggregate::Avg)
    }

    /// The aggregate of that name: `count`, `sum`, `min`, `max` or `avg`.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let largest = Sale::resultset().get_column(Sale::QUANTITY).func(&db, "max")?;
    /// assert_eq!(largest.as_i64(), Some(4));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn func(&self, db: impl Executor, name: &str) -> Result<Value> {
        self.aggregate(db, aggregate_named(name)?)
    }

    /// The values as a subquery of a resultset of `Outer`: all of them for [`Expr::in_query`], and
    /// elsewhere the first. Of an aggregate there is just one.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let average = Product::resultset().get_column(Product::PRICE.avg()).as_query();
    /// assert_eq!(Product::resultset().search(Product::PRICE.gt(average)).count(&db)?, 1);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn as_query<Outer>(&self) -> Expr<Outer, Option<T::Value>> {
        Expr::new(self.subquery(None))
    }
}

impl<T> Deref for Column<T> {
    type Target = Loader<T>;

    fn deref(&self) -> &Loader<T> {
        &self.loader
    }
}

pub(crate) fn aggregate_named(name: &str) -> Result<Aggregate> {
    let Operator::Aggregate { function, .. } = Operator::named(name)? else {
        bail!(
            InvalidQuery,
            "expected an aggregate, found {}\nhelp: apply it to the column in `get_column`",
            quoted(name)
        );
    };
    Ok(function)
}
