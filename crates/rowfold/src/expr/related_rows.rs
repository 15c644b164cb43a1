//! Tests and aggregates of the rows that a relationship leads to.

use std::sync::Arc;

use rowfold_core::model::{self, ColumnPath, ExprKind};
use rowfold_core::{Aggregate, error};

use super::{Condition, Expr, IntoColumn, IntoCondition, Number, Rel};
use crate::{Entity, Field};

impl<S, T, K> Rel<S, T, K> {
    /// A subquery on the related rows: their aggregate, or without one whether there are any.
    fn related<V>(
        mut self,
        aggregate: Option<(Aggregate, Option<Box<model::Expr>>)>,
    ) -> Expr<S, V> {
        self.before.push(self.last);
        let first = self.before.remove(0);
        let relationship = ColumnPath {
            steps: vec![],
            name: first.relationship,
        };
        let scope = Self::followed(self.before, self.scope, Arc::default());
        Expr::of(ExprKind::Related {
            relationship,
            scope,
            aggregate,
        })
    }

    fn aggregate<V>(self, function: Aggregate, of: impl IntoColumn<T>) -> Expr<S, V> {
        let argument = Box::new(of.into_column());
        self.related(Some((function, Some(argument))))
    }

    /// Whether a related row meets the conditions. It picks parents, and leaves what is loaded of
    /// them whole.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let mug_buyers = Customer::resultset().search(Customer::SALES.has(Sale::PRODUCT_ID.eq(2)));
    /// assert_eq!(mug_buyers.count(&db)?, 2);
    /// assert!(mug_buyers.to_sql(rowfold::Dialect::Postgres)?[0].text().contains("WHERE EXISTS (SELECT"));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn has(self, conditions: impl IntoCondition<T>) -> Condition<S> {
        self.matching(conditions).exists()
    }

    /// Whether there is a related row.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().search(!Customer::SALES.exists()).get_column(Customer::NAME).all(&db)?, ["Cho"]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn exists(self) -> Condition<S> {
        self.related(None)
    }

    /// The number of related rows. Like the other aggregates here it is a subquery, so it
    /// multiplies nothing.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let sales = Customer::resultset().order_by(Customer::ID).get_column(Customer::SALES.count());
    /// assert_eq!(sales.all(&db)?, [2, 1, 0]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn count(self) -> Expr<S, i64> {
        self.related(Some((Aggregate::Count, None)))
    }

    /// The total over the related rows, or NULL if there are none.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let bought = Customer::resultset().order_by(Customer::ID).get_column(Customer::SALES.sum(Sale::QUANTITY));
    /// assert_eq!(bought.all(&db)?, [Some(5), Some(2), None]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn sum<C: IntoColumn<T, Type: Field<Value: Number>>>(
        self,
        of: C,
    ) -> Expr<S, Option<<<C::Type as Field>::Value as Number>::Sum>> {
        self.aggregate(Aggregate::Sum, of)
    }

    /// The mean over the related rows.
    pub fn avg(self, of: impl IntoColumn<T, Type: Field<Value: Number>>) -> Expr<S, Option<f64>> {
        self.aggregate(Aggregate::Avg, of)
    }

    /// The least value among the related rows.
    pub fn min<C: IntoColumn<T>>(self, of: C) -> Expr<S, Option<<C::Type as Field>::Value>> {
        self.aggregate(Aggregate::Min, of)
    }

    /// The greatest value among the related rows.
    pub fn max<C: IntoColumn<T>>(self, of: C) -> Expr<S, Option<<C::Type as Field>::Value>> {
        self.aggregate(Aggregate::Max, of)
    }

    /// Whether the relationship leads to this row, which stands for its key.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let ana = Customer::resultset().require(&db, 1)?;
    /// assert_eq!(Sale::resultset().search(Sale::CUSTOMER.is(&ana)).count(&db)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn is(self, row: &T) -> Condition<S>
    where
        T: Entity,
    {
        if self.scope.is_some() {
            let name = &self.last.relationship;
            let error = error!(
                InvalidQuery,
                "{name} is scoped, and `is` takes no scope\nhelp: test the row with `has`"
            );
            return Expr::fault(error);
        }
        let record = match row.to_record() {
            Ok(record) => record,
            Err(error) => return Expr::fault(error),
        };
        let values = record
            .columns()
            .map(|(column, value)| (column.name().into(), value.clone()))
            .collect();
        let path = ColumnPath {
            steps: self.before,
            name: self.last.relationship,
        };
        Expr::of(ExprKind::Refers(path, values))
    }
}
