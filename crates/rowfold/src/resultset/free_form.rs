//! Queries beyond declared relationships: any table, a raw SELECT, free joins and common table
//! expressions.

use std::marker::PhantomData;
use std::sync::Arc;

use rowfold_core::model::{
    self, CommonTable, ExprKind, FreeJoin, JoinOn, JoinSide, Origin, Query, SchemaRef,
};
use rowfold_core::names;
use rowfold_core::{Operator, error};

use super::ResultSet;
use crate::{ColumnType, IntoCondition, Params, Record, all_of};

/// All rows of a table, a view or a common table expression, with no schema declared.
///
/// On its first use a [`Database`](crate::Database) reads its tables, keys and foreign keys, so
/// types are exact and relationships can be prefetched. A connection of the application's own reads
/// them on each call; give it a [`Schema`](crate::Schema) instead. For SQL without a connection,
/// the table has whatever columns are named.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let ana = rowfold::table("customer").prefetch("sales").require(&db, 1)?;
/// assert_eq!(ana.many("sales")?.len(), 2);
/// # Ok::<(), rowfold::Error>(())
/// ```
pub fn table(name: &str) -> ResultSet {
    ResultSet::of(Query::of(SchemaRef::Live, name.into()))
}

/// The rows of a SELECT statement, in which each `?` stands for a value. It can be searched,
/// ordered, paged and joined.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let rich = rowfold::raw_select("SELECT name FROM customer WHERE points > ?", 4);
/// assert_eq!(rich.count(&db)?, 2);
/// # Ok::<(), rowfold::Error>(())
/// ```
pub fn raw_select(sql: &str, values: impl Params) -> ResultSet {
    let values = values
        .into_params()
        .into_iter()
        .map(model::Expr::value)
        .collect();
    let mut query = Query::default();
    query.origin = Origin::Raw(Box::new(model::Expr::new(ExprKind::Raw(
        sql.into(),
        values,
        ColumnType::Any,
    ))));
    ResultSet::of(query)
}

/// A join that no relationship declares, to a resultset of `S`. Without `on` or `using` it follows
/// the one foreign key.
///
/// A table's name or a resultset converts into one.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// use rowfold::{Join, col, table};
///
/// let sales = Join::to("sale").alias("s").on(col("s.customer_id").eq(col("me.id")));
/// assert_eq!(table("customer").inner_join(sales).count(&db)?, 3);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[must_use]
pub struct Join<S = Record>(FreeJoin, PhantomData<fn() -> S>);

impl<S> Join<S> {
    /// A join to a table by its name, or to any resultset. Its alias is its table's name.
    pub fn to(target: impl Into<Self>) -> Self {
        target.into()
    }

    fn of(target: Arc<Query>) -> Self {
        Self(
            FreeJoin {
                target,
                alias: None,
                side: JoinSide::Inner,
                on: JoinOn::ForeignKey,
                unless_joined: false,
            },
            PhantomData,
        )
    }

    /// Gives the joined table another alias.
    pub fn alias(mut self, alias: &str) -> Self {
        self.0.alias = Some(alias.into());
        self
    }

    /// Matches rows by conditions, which name the joined table's columns through its alias. Those
    /// of several calls all hold.
    pub fn on(mut self, conditions: impl IntoCondition<S>) -> Self {
        let added = all_of(conditions).inner;
        self.0.on = match self.0.on {
            JoinOn::ForeignKey => JoinOn::Condition(added),
            JoinOn::Condition(earlier) => JoinOn::Condition(earlier.chain(Operator::And, added)),
            JoinOn::Using(_) => on_beside_using(),
        };
        self
    }

    /// Matches rows that are equal in the columns of these names.
    pub fn using<T: AsRef<str>>(mut self, columns: impl IntoIterator<Item = T>) -> Self {
        self.0.on = match self.0.on {
            JoinOn::ForeignKey => JoinOn::Using(names(columns)),
            JoinOn::Using(earlier) => JoinOn::Using([earlier, names(columns)].concat()),
            JoinOn::Condition(_) => on_beside_using(),
        };
        self
    }

    /// Skips the join where its alias is joined already, which is otherwise an error.
    pub fn unless_joined(mut self) -> Self {
        self.0.unless_joined = true;
        self
    }
}

fn on_beside_using() -> JoinOn {
    let error = error!(
        InvalidQuery,
        "a join has both `on` and `using`\nhelp: put all its conditions in `on`"
    );
    JoinOn::Condition(model::Expr::fault(error))
}

impl<S> From<&str> for Join<S> {
    fn from(table: &str) -> Self {
        Self::of(Arc::new(Query::of(SchemaRef::Nearby, table.into())))
    }
}

impl<S, T> From<ResultSet<T>> for Join<S> {
    fn from(rows: ResultSet<T>) -> Self {
        Self::of(rows.query)
    }
}

impl<S> std::fmt::Debug for Join<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.0.fmt(f)
    }
}

impl<S> ResultSet<S> {
    fn join_freely(self, side: JoinSide, Join(join, _): Join<S>) -> Self {
        self.refined(|query| query.join_freely(FreeJoin { side, ..join }))
    }

    /// Joins any table or resultset. Its selected columns land beside the source's own.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(rowfold::table("customer").inner_join("sale").count(&db)?, 3);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn inner_join(self, join: impl Into<Join<S>>) -> Self {
        self.join_freely(JoinSide::Inner, join.into())
    }

    /// The same, keeping the rows that have no match.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(rowfold::table("customer").left_join("sale").count(&db)?, 4);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn left_join(self, join: impl Into<Join<S>>) -> Self {
        self.join_freely(JoinSide::Left, join.into())
    }

    /// The same, keeping the joined table's rows that have no match.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(rowfold::table("sale").right_join("customer").count(&db)?, 4);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn right_join(self, join: impl Into<Join<S>>) -> Self {
        self.join_freely(JoinSide::Right, join.into())
    }

    /// Adds a common table expression, which [`table`], [`from`](Self::from), joins and raw SQL can
    /// then name.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let large = Sale::resultset().search(Sale::QUANTITY.gt(1));
    /// assert_eq!(Sale::resultset().with_cte("large", large).from("large").count(&db)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    #[doc(alias = "with_also")]
    pub fn with_cte<T>(self, name: &str, rows: ResultSet<T>) -> Self {
        self.refined(|query| {
            query.with_cte(CommonTable {
                name: name.into(),
                start: rows.query,
                step: None,
            })
        })
    }

    /// Adds a recursive one: the rows of `start`, and those that `step` finds by reading `name`,
    /// until none is new.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// use rowfold::{raw_select, table};
    ///
    /// let start = raw_select("SELECT 1 AS n", ());
    /// let step = table("numbers").select((rowfold::col("n") + 1).alias("n")).search(rowfold::col("n").lt(5));
    /// assert_eq!(table("numbers").with_recursive_cte("numbers", start.select("n"), step).count(&db)?, 5);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn with_recursive_cte<T, U>(
        self,
        name: &str,
        start: ResultSet<T>,
        step: ResultSet<U>,
    ) -> Self {
        self.refined(|query| {
            query.with_cte(CommonTable {
                name: name.into(),
                start: start.query,
                step: Some(step.query),
            })
        })
    }

    /// Reads the source's columns from another table, a view or a common table expression that has
    /// them.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// db.execute_raw_script("CREATE VIEW large_sale AS SELECT * FROM sale WHERE quantity > 1")?;
    /// assert_eq!(Sale::resultset().from("large_sale").count(&db)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn from(self, table: &str) -> Self {
        self.refined(|query| query.from = Some(table.into()))
    }
}
