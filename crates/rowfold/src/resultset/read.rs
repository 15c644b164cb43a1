//! The final calls that read.

use std::ops::ControlFlow;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use rowfold_core::bail;
use rowfold_core::compile::{self, Outline, Reading, Take, Target};
use rowfold_core::find::Sought;
use rowfold_core::model::{self, ExprKind};

use super::ResultSet;
use crate::database::{Handle, block_on};
use crate::load::{Reads, compute, planned};
use crate::{
    Condition, Dialect, Entity, Error, Executor, Explanation, Expr, IntoCondition, IntoKey, Iter,
    KeysetPage, Loader, Result, Row, Shape, Source, SourceDef, Sql, Value,
};

impl<S: Source> ResultSet<S> {
    /// All results as a struct of your own, which decides what is read and which relationships are
    /// loaded.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// #[derive(rowfold::Shape)]
    /// #[shape(of = Customer)]
    /// struct Account {
    ///     name: String,
    ///     sales: Vec<Sale>,
    /// }
    ///
    /// let accounts: Vec<Account> = Customer::resultset().order_by(Customer::NAME).load(&db)?;
    /// assert_eq!((&*accounts[0].name, accounts[0].sales.len()), ("Ana", 2));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `TypeMismatch` if the database holds a value that its field cannot, such as NULL for a field
    /// that is not an `Option`.
    pub fn load<T: Shape<Of = S>>(&self, db: impl Executor) -> Result<Vec<T>> {
        self.shape().all(db)
    }

    /// The results as a struct of your own, for any final call: `shape::<Listing>().first(&db)`.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let tag: Option<Tag> = Tag::resultset().order_by(Tag::NAME).shape().first(&db)?;
    /// assert_eq!(tag.unwrap().name, "gift");
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn shape<T: Shape<Of = S>>(&self) -> Loader<T> {
        Loader::new(self.query.clone(), Reads::Shape(T::projection()), |_| {
            T::sink()
        })
        .capped(self.most_rows)
    }
}

impl<S: Entity> ResultSet<S> {
    /// The results as rows, with what the resultset prefetches.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let loader = Tag::resultset().loader();
    /// assert_eq!(loader.all(&db)?.len(), 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn loader(&self) -> Loader<Row<S>> {
        Loader::of_rows(self.query.clone()).capped(self.most_rows)
    }

    fn cached(&self) -> Option<MutexGuard<'_, Option<Vec<Row<S>>>>> {
        self.cache
            .as_ref()
            .map(|cache| cache.lock().unwrap_or_else(PoisonError::into_inner))
    }

    /// All rows.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let customers = Customer::resultset().order_by(Customer::NAME).all(&db)?;
    /// assert_eq!(customers[1].name, "Ben");
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `UnknownName` or `InvalidQuery` for a mistake in the resultset, before any SQL runs.
    #[doc(alias = "all_rows")]
    pub fn all(&self, db: impl Executor) -> Result<Vec<Row<S>>> {
        if let Some(rows) = self.get_cache() {
            return Ok(rows);
        }
        let rows = self.loader().all(db)?;
        self.fill_cache(&rows);
        Ok(rows)
    }

    pub(crate) fn fill_cache(&self, rows: &[Row<S>]) {
        if let Some(mut cache) = self.cached() {
            *cache = Some(rows.to_vec());
        }
    }

    /// What `first` answers from the cache, if that is filled.
    pub(crate) fn cached_first(&self) -> Option<Option<Row<S>>> {
        Some(self.cached()?.as_ref()?.first().cloned())
    }

    pub(crate) fn cached_count(&self) -> Option<u64> {
        Some(self.cached()?.as_ref()?.len() as u64)
    }

    pub(crate) fn cached_single(&self) -> Result<Option<Option<Row<S>>>> {
        if self.cached_count().is_some_and(|count| count > 1) {
            bail!(
                TooManyRows,
                "expected at most one row, found several in the cache\nhelp: use `first`"
            );
        }
        Ok(self.cached_first())
    }

    /// The first row.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let best = Customer::resultset().order_by(Customer::POINTS.desc()).first(&db)?;
    /// assert_eq!(best.unwrap().name, "Ana");
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn first(&self, db: impl Executor) -> Result<Option<Row<S>>> {
        if let Some(first) = self.cached_first() {
            return Ok(first);
        }
        self.loader().first(db)
    }

    /// The only row. Several are an error.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let in_oslo = Customer::resultset().search(Customer::CITY.eq("Oslo")).single(&db)?;
    /// assert_eq!(in_oslo.unwrap().name, "Ben");
    /// assert_eq!(Customer::resultset().single(&db).unwrap_err().kind(), rowfold::ErrorKind::TooManyRows);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `TooManyRows` if more than one row matches.
    #[doc(alias = "one_row")]
    pub fn single(&self, db: impl Executor) -> Result<Option<Row<S>>> {
        if let Some(only) = self.cached_single()? {
            return Ok(only);
        }
        self.loader().single(db)
    }

    /// The row with this primary key, if the resultset holds it. A composite key is a tuple.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().find(&db, 2)?.unwrap().name, "Ben");
    /// assert!(Customer::resultset().find(&db, 99)?.is_none());
    /// assert_eq!(ProductTag::resultset().find(&db, (1, 2))?.unwrap().weight, 7);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn find(&self, db: impl Executor, key: impl IntoKey<S::Key>) -> Result<Option<Row<S>>> {
        let load = self.loader().load;
        let mut handle = db.handle()?;
        let sought = Sought::Values(key.into_key()?);
        block_on(load.find(&mut handle, sought, S::all_rows()))?.into_first()
    }

    /// As [`find`](Self::find), but a missing row is an error of the kind `NotFound`.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().require(&db, 1)?.name, "Ana");
    /// let error = Customer::resultset().require(&db, 99).unwrap_err();
    /// assert_eq!(error.kind(), rowfold::ErrorKind::NotFound);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    #[doc(alias = "find_or_fail")]
    pub fn require(&self, db: impl Executor, key: impl IntoKey<S::Key>) -> Result<Row<S>> {
        let load = self.loader().load;
        block_on(load.require(&mut db.handle()?, key.into_key()?, S::all_rows()))
    }

    /// The row that tests such as `Artist::NAME.eq(…)` or `Album::ARTIST.is(&artist)` identify.
    ///
    /// The row meets every [`Condition`] that is given. Several rows are an error.
    ///
    /// A [`Document`](crate::Document) gives values instead. With the resultset's own equalities,
    /// they are tried for each unique constraint that is given whole and without NULL, or for the
    /// one that [`by_key`](Self::by_key) names, and the other values are not looked at. With no
    /// such constraint, all the values must match.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let ben = Customer::resultset().find_by(&db, Customer::NAME.eq("Ben"))?;
    /// assert_eq!(ben.unwrap().id, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `InvalidQuery` for a test that is not an equality, and `TooManyRows` if several rows match.
    pub fn find_by(
        &self,
        db: impl Executor,
        columns: impl IntoCondition<S>,
    ) -> Result<Option<Row<S>>> {
        let load = self.loader().load;
        block_on(load.find_by(&mut db.handle()?, &columns.into_given()))?.into_first()
    }

    /// The number of results, which is always the length of [`all`](Self::all).
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().count(&db)?, 3);
    /// assert_eq!(Customer::resultset().rows(2).count(&db)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn count(&self, db: impl Executor) -> Result<u64> {
        if let Some(count) = self.cached_count() {
            return Ok(count);
        }
        self.clone().records().loader().count(db)
    }

    /// Whether there is a result.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert!(!Customer::resultset().search(Customer::CITY.eq("Rome")).exists(&db)?);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn exists(&self, db: impl Executor) -> Result<bool> {
        block_on(compute(&mut db.handle()?, &self.exists_query::<S>().inner))
    }

    /// The rows one by one, in bounded memory: see [`Loader::iter`].
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let mut sold = 0;
    /// for sale in Sale::resultset().iter(&db)? {
    ///     sold += sale?.quantity;
    /// }
    /// assert_eq!(sold, 7);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn iter<'a>(&self, db: impl Executor + 'a) -> Result<Iter<'a, Row<S>>> {
        if let Some(rows) = self.get_cache() {
            return Ok(Iter::of(rows));
        }
        self.loader().iter(db)
    }

    /// Calls `each` with the rows one by one, until it breaks or fails.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// use std::ops::ControlFlow;
    ///
    /// let mut seen = 0;
    /// Sale::resultset().for_each(&db, |_| {
    ///     seen += 1;
    ///     Ok::<_, rowfold::Error>(ControlFlow::Break(()))
    /// })?;
    /// assert_eq!(seen, 1);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    #[doc(alias = "for_rows")]
    pub fn for_each<E: From<Error>>(
        &self,
        db: impl Executor,
        each: impl FnMut(Row<S>) -> Result<ControlFlow<()>, E>,
    ) -> Result<(), E> {
        self.iter(db)?.until_break(each)
    }

    /// The first page, or the one that a token names: see [`Loader::keyset`].
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let by_name = Customer::resultset().order_by(Customer::NAME).rows(2);
    /// let first = by_name.keyset(&db, None)?;
    /// let second = by_name.keyset(&db, first.next.as_deref())?;
    /// assert_eq!((&*second.rows[0].name, second.next), ("Cho", None));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `InvalidValue` for a token that is damaged, or belongs to another order.
    pub fn keyset(&self, db: impl Executor, token: Option<&str>) -> Result<KeysetPage<Row<S>>> {
        self.loader().keyset(db, token)
    }

    /// The statements that load the rows, in any dialect and with no connection.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let gifts = Tag::resultset().search(Tag::NAME.eq("gift"));
    /// let sql = gifts.to_sql(rowfold::Dialect::Postgres)?;
    /// assert_eq!(
    ///     format!("{:#}", sql[0]),
    ///     r#"SELECT "me"."id", "me"."name"
    /// FROM "tag" "me"
    /// WHERE "me"."name" = $1
    /// -- ["gift"]"#
    /// );
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    #[doc(alias = "select_sql")]
    pub fn to_sql(&self, dialect: Dialect) -> Result<Vec<Sql>> {
        self.clone().records().loader().to_sql(dialect)
    }

    /// The statements that load the rows from this database, and why. None of them is run.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let explanation = Customer::resultset().prefetch(Customer::SALES).explain(&db)?;
    /// assert_eq!(explanation.statements().len(), 2);
    /// println!("{explanation:#}");
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn explain(&self, db: impl Executor) -> Result<Explanation> {
        self.clone().records().loader().explain(db)
    }

    /// The names of the selected values. Those that a raw SELECT returns are known only from its
    /// first row.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Tag::resultset().column_names(&db)?, ["id", "name"]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn column_names(&self, db: impl Executor) -> Result<Vec<String>> {
        block_on(self.clone().records().read_column_names(&mut db.handle()?))
    }

    /// The first selected value of the first result, or NULL if there is none.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let answer = rowfold::raw_select("SELECT 6 * ?", 7).single_value(&db)?;
    /// assert_eq!(answer.as_i64(), Some(42));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn single_value(&self, db: impl Executor) -> Result<Value> {
        let Some(row) = self.clone().records().first(db)? else {
            return Ok(Value::Null);
        };
        Ok(row.values().first().cloned().unwrap_or_default())
    }

    /// The rows that [`cache`](Self::cache) has kept or [`set_cache`](Self::set_cache) was given.
    pub fn get_cache(&self) -> Option<Vec<Row<S>>> {
        self.cached()?.clone()
    }

    /// Has `all`, `first`, `single`, `count`, `iter` and `for_each` answer from these rows.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let mut tags = Tag::resultset();
    /// tags.set_cache(vec![]);
    /// assert_eq!(tags.count(&db)?, 0);
    /// tags.clear_cache();
    /// assert_eq!(tags.count(&db)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn set_cache(&mut self, rows: Vec<Row<S>>) {
        self.cache = Some(Arc::new(Mutex::new(Some(rows))));
    }

    /// Forgets the cached rows.
    pub fn clear_cache(&self) {
        if let Some(mut cache) = self.cached() {
            *cache = None;
        }
    }
}

impl ResultSet {
    pub(crate) async fn read_column_names(&self, handle: &mut Handle<'_>) -> Result<Vec<String>> {
        let plan =
            |target: &Target| compile::rows(&self.query, Reading::Selection, Take::All, target);
        let (plan, _) = planned(handle, &plan).await?;
        let cells = &plan.statements[0].layout.cells;
        if cells.iter().all(|cell| !cell.column.is_star()) {
            return Ok(cells.iter().map(|cell| cell.name.as_ref().into()).collect());
        }
        let first = self.loader().load.first(handle).await?;
        let Some(row) = first.into_first::<Row>()? else {
            return Ok(vec![]);
        };
        Ok(row.iter().map(|(name, _)| name.into()).collect())
    }
}

impl<S> ResultSet<S> {
    /// The number of results, as a subquery of a resultset of `Outer`.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let own_sales = Sale::resultset().search(Sale::CUSTOMER_ID.eq(Customer::ID.outer()));
    /// assert_eq!(Customer::resultset().search(own_sales.count_rs().eq(2)).count(&db)?, 1);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn count_rs<Outer>(&self) -> Expr<Outer, i64> {
        Expr::of(ExprKind::Count(self.query.clone()))
    }

    /// Whether there is a result, as a subquery of a resultset of `Outer`.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let own_sales = Sale::resultset().search(Sale::CUSTOMER_ID.eq(Customer::ID.outer()));
    /// assert_eq!(Customer::resultset().search(!own_sales.exists_query()).count(&db)?, 1);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn exists_query<Outer>(&self) -> Condition<Outer> {
        Expr::new(model::Expr::new(ExprKind::Exists(self.query.clone())))
    }

    fn outline(&self) -> Result<Outline> {
        compile::outline(&self.query, &Target::any_database())
    }

    /// Whether the resultset is a page.
    pub fn is_paged(&self) -> bool {
        self.outline()
            .map_or(self.query.page, |outline| outline.page)
            .is_some()
    }

    /// Whether the resultset has an order.
    pub fn is_ordered(&self) -> bool {
        self.outline()
            .map_or_else(|_| self.query.has_order(), |outline| outline.is_ordered)
    }

    /// The declaration of the source whose rows it gives. A table that no schema declares has no columns here.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let source = Customer::resultset().search_related(Customer::SALES).result_source()?;
    /// assert_eq!((source.name(), source.columns().len()), ("Sale", 5));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn result_source(&self) -> Result<SourceDef> {
        Ok(self.outline()?.source.declaration())
    }

    /// The alias of the current source, for raw SQL: `me`, or after a move the relationship's name.
    pub fn current_source_alias(&self) -> Result<String> {
        Ok(self.outline()?.alias.as_ref().into())
    }
}
