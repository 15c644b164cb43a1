//! The final calls that read, awaited.

use std::ops::ControlFlow;

use rowfold_core::Aggregate;
use rowfold_core::compile::Counted;
use rowfold_core::find::Sought;

use super::executor::{AsyncExecutor, read};
use crate::load::compute;
use crate::resultset::aggregate_named;
use crate::row::all_rows;
use crate::{
    Column, Entity, Explanation, Field, IntoCondition, IntoKey, KeysetPage, Loader, Number, Pager,
    Params, Result, ResultSet, Row, Shape, ShapeGiven, Source, Value,
};

impl<S: Source> ResultSet<S> {
    /// [`load`](Self::load), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let customers: Vec<Customer> = Customer::resultset().load_async(&db).await?;
    /// assert_eq!(customers.len(), 3);
    /// # Ok(()) })
    /// ```
    pub async fn load_async<T: Shape<Of = S> + Send>(
        &self,
        db: impl AsyncExecutor,
    ) -> Result<Vec<T>> {
        self.shape().all_async(db).await
    }

    /// [`load_given`](Self::load_given), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// #[derive(rowfold::Shape)]
    /// #[shape(of = Customer, given = i32)]
    /// struct Rank {
    ///     #[shape(given = |least| Customer::POINTS.ge(*least))]
    ///     is_regular: bool,
    /// }
    ///
    /// let ranks: Vec<Rank> = Customer::resultset().load_given_async(&db, 10).await?;
    /// assert!(ranks[0].is_regular);
    /// # Ok(()) })
    /// ```
    pub async fn load_given_async<T: ShapeGiven<Of = S> + Send>(
        &self,
        db: impl AsyncExecutor,
        given: T::Given,
    ) -> Result<Vec<T>> {
        self.shape_given(given).all_async(db).await
    }
}

impl<S: Entity> ResultSet<S> {
    /// [`all`](Self::all), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().all_async(&db).await?.len(), 3);
    /// # Ok(()) })
    /// ```
    pub async fn all_async(&self, db: impl AsyncExecutor) -> Result<Vec<Row<S>>> {
        if let Some(rows) = self.get_cache() {
            return Ok(rows);
        }
        let rows = self.loader().all_async(db).await?;
        self.fill_cache(&rows);
        Ok(rows)
    }

    /// [`first`](Self::first), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let poorest = Customer::resultset().order_by(Customer::POINTS).first_async(&db).await?;
    /// assert_eq!(poorest.unwrap().name, "Ben");
    /// # Ok(()) })
    /// ```
    pub async fn first_async(&self, db: impl AsyncExecutor) -> Result<Option<Row<S>>> {
        if let Some(first) = self.cached_first() {
            return Ok(first);
        }
        self.loader().first_async(db).await
    }

    /// [`single`](Self::single), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let in_oslo = Customer::resultset().search(Customer::CITY.eq("Oslo"));
    /// assert_eq!(in_oslo.single_async(&db).await?.unwrap().name, "Ben");
    /// # Ok(()) })
    /// ```
    pub async fn single_async(&self, db: impl AsyncExecutor) -> Result<Option<Row<S>>> {
        if let Some(only) = self.cached_single()? {
            return Ok(only);
        }
        self.loader().single_async(db).await
    }

    /// [`find`](Self::find), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// assert!(Customer::resultset().find_async(&db, 99).await?.is_none());
    /// # Ok(()) })
    /// ```
    pub async fn find_async(
        &self,
        db: impl AsyncExecutor,
        key: impl IntoKey<S::Key>,
    ) -> Result<Option<Row<S>>> {
        let load = self.loader().load;
        let key = key.into_key()?;
        read(db, async move |handle| {
            load.find(handle, Sought::Values(key), S::all_rows())
                .await?
                .into_first()
        })
        .await
    }

    /// [`require`](Self::require), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().require_async(&db, 1).await?.name, "Ana");
    /// # Ok(()) })
    /// ```
    pub async fn require_async(
        &self,
        db: impl AsyncExecutor,
        key: impl IntoKey<S::Key>,
    ) -> Result<Row<S>> {
        let load = self.loader().load;
        let key = key.into_key()?;
        read(db, async move |handle| {
            load.require(handle, key, S::all_rows()).await
        })
        .await
    }

    /// [`find_by`](Self::find_by), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let ben = Customer::resultset().find_by_async(&db, Customer::NAME.eq("Ben")).await?;
    /// assert_eq!(ben.unwrap().id, 2);
    /// # Ok(()) })
    /// ```
    pub async fn find_by_async(
        &self,
        db: impl AsyncExecutor,
        columns: impl IntoCondition<S>,
    ) -> Result<Option<Row<S>>> {
        let load = self.loader().load;
        let tests = columns.into_given();
        read(db, async move |handle| {
            load.find_by(handle, &tests).await?.into_first()
        })
        .await
    }

    /// [`count`](Self::count), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().count_async(&db).await?, 3);
    /// # Ok(()) })
    /// ```
    pub async fn count_async(&self, db: impl AsyncExecutor) -> Result<u64> {
        if let Some(count) = self.cached_count() {
            return Ok(count);
        }
        self.clone().records().loader().count_async(db).await
    }

    /// [`exists`](Self::exists), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// assert!(Customer::resultset().exists_async(&db).await?);
    /// # Ok(()) })
    /// ```
    pub async fn exists_async(&self, db: impl AsyncExecutor) -> Result<bool> {
        let test = self.exists_query::<S>().inner;
        read(db, async move |handle| compute(handle, &test).await).await
    }

    /// [`all_with_pager`](Self::all_with_pager), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let (rows, pager) = Customer::resultset().rows(2).page(2).all_with_pager_async(&db).await?;
    /// assert_eq!((rows.len(), pager.total_entries), (1, 3));
    /// # Ok(()) })
    /// ```
    pub async fn all_with_pager_async(
        &self,
        db: impl AsyncExecutor,
    ) -> Result<(Vec<Row<S>>, Pager)> {
        self.loader().all_with_pager_async(db).await
    }

    /// [`keyset`](Self::keyset), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let by_name = Customer::resultset().order_by(Customer::NAME).rows(2);
    /// let first = by_name.keyset_async(&db, None).await?;
    /// let second = by_name.keyset_async(&db, first.next.as_deref()).await?;
    /// assert_eq!(second.rows[0].name, "Cho");
    /// # Ok(()) })
    /// ```
    pub async fn keyset_async(
        &self,
        db: impl AsyncExecutor,
        token: Option<&str>,
    ) -> Result<KeysetPage<Row<S>>> {
        self.loader().keyset_async(db, token).await
    }

    /// [`explain`](Self::explain), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().explain_async(&db).await?.statements().len(), 1);
    /// # Ok(()) })
    /// ```
    pub async fn explain_async(&self, db: impl AsyncExecutor) -> Result<Explanation> {
        self.clone().records().loader().explain_async(db).await
    }

    /// [`column_names`](Self::column_names), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Tag::resultset().column_names_async(&db).await?, ["id", "name"]);
    /// # Ok(()) })
    /// ```
    pub async fn column_names_async(&self, db: impl AsyncExecutor) -> Result<Vec<String>> {
        let rows = self.clone().records();
        read(db, async move |handle| rows.read_column_names(handle).await).await
    }

    /// [`single_value`](Self::single_value), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let answer = rowfold::raw_select("SELECT 6 * 7", ()).single_value_async(&db).await?;
    /// assert_eq!(answer.as_i64(), Some(42));
    /// # Ok(()) })
    /// ```
    pub async fn single_value_async(&self, db: impl AsyncExecutor) -> Result<Value> {
        let Some(row) = self.clone().records().first_async(db).await? else {
            return Ok(Value::Null);
        };
        Ok(row.values().first().cloned().unwrap_or_default())
    }
}

impl<S> ResultSet<S> {
    /// [`pager`](Self::pager), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().rows(2).page(1).pager_async(&db).await?.last_page, 2);
    /// # Ok(()) })
    /// ```
    pub async fn pager_async(&self, db: impl AsyncExecutor) -> Result<Pager> {
        let rows = self.clone().records();
        read(db, async move |handle| rows.count_pages(handle).await).await
    }

    /// [`finder`](Self::finder), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().finder_async(&db, "findByCity", "Lima").await?.len(), 1);
    /// # Ok(()) })
    /// ```
    pub async fn finder_async(
        &self,
        db: impl AsyncExecutor,
        name: &str,
        values: impl Params,
    ) -> Result<Vec<Row>> {
        let rows = self.clone().records();
        let name = name.to_string();
        let values = values.into_params();
        read(db, async move |handle| {
            rows.run_finder(handle, &name, &values).await
        })
        .await
    }
}

impl<T: Send + 'static> Loader<T> {
    /// [`all`](Self::all), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let names = Customer::resultset().order_by(Customer::NAME).get_column(Customer::NAME);
    /// assert_eq!(names.all_async(&db).await?, ["Ana", "Ben", "Cho"]);
    /// # Ok(()) })
    /// ```
    pub async fn all_async(&self, db: impl AsyncExecutor) -> Result<Vec<T>> {
        let load = self.load.clone();
        read(db, async move |handle| load.all(handle).await?.into_vec()).await
    }

    /// [`first`](Self::first), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let names = Customer::resultset().order_by(Customer::NAME).get_column(Customer::NAME);
    /// assert_eq!(names.first_async(&db).await?.unwrap(), "Ana");
    /// # Ok(()) })
    /// ```
    pub async fn first_async(&self, db: impl AsyncExecutor) -> Result<Option<T>> {
        let load = self.load.clone();
        read(db, async move |handle| {
            load.first(handle).await?.into_first()
        })
        .await
    }

    /// [`single`](Self::single), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let names = Customer::resultset().order_by(Customer::NAME).get_column(Customer::NAME);
    /// assert_eq!(names.single_async(&db).await.unwrap_err().kind(), rowfold::ErrorKind::TooManyRows);
    /// # Ok(()) })
    /// ```
    pub async fn single_async(&self, db: impl AsyncExecutor) -> Result<Option<T>> {
        let load = self.load.clone();
        read(db, async move |handle| {
            load.single(handle).await?.into_first()
        })
        .await
    }

    /// [`count`](Self::count), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let names = Customer::resultset().order_by(Customer::NAME).get_column(Customer::NAME);
    /// assert_eq!(names.count_async(&db).await?, 3);
    /// # Ok(()) })
    /// ```
    pub async fn count_async(&self, db: impl AsyncExecutor) -> Result<u64> {
        let load = self.load.clone();
        read(db, async move |handle| {
            load.count(handle, Counted::WithinLimit).await
        })
        .await
    }

    /// [`all_with_pager`](Self::all_with_pager), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let page = Customer::resultset().rows(2).page(1).shape::<Customer>();
    /// let (customers, pager) = page.all_with_pager_async(&db).await?;
    /// assert_eq!((customers.len(), pager.last_page), (2, 2));
    /// # Ok(()) })
    /// ```
    pub async fn all_with_pager_async(&self, db: impl AsyncExecutor) -> Result<(Vec<T>, Pager)> {
        let loader = self.clone();
        read(db, async move |handle| loader.page_with_pager(handle).await).await
    }

    /// [`keyset`](Self::keyset), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let page = Customer::resultset().rows(2).shape::<Customer>().keyset_async(&db, None).await?;
    /// assert!(page.next.is_some());
    /// # Ok(()) })
    /// ```
    pub async fn keyset_async(
        &self,
        db: impl AsyncExecutor,
        token: Option<&str>,
    ) -> Result<KeysetPage<T>> {
        let load = self.load.clone();
        let token = token.map(String::from);
        read(db, async move |handle| {
            load.keyset(handle, token.as_deref()).await?.typed()
        })
        .await
    }

    /// [`explain`](Self::explain), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let names = Customer::resultset().order_by(Customer::NAME).get_column(Customer::NAME);
    /// assert_eq!(names.explain_async(&db).await?.statements().len(), 1);
    /// # Ok(()) })
    /// ```
    pub async fn explain_async(&self, db: impl AsyncExecutor) -> Result<Explanation> {
        let load = self.load.clone();
        read(db, async move |handle| Ok(load.explain(handle).await?.0)).await
    }

    /// [`explain_with_database_plans`](Self::explain_with_database_plans), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let names = Customer::resultset().order_by(Customer::NAME).get_column(Customer::NAME);
    /// let explanation = names.explain_with_database_plans_async(&db).await?;
    /// assert_eq!(explanation.database_plans().len(), 1);
    /// # Ok(()) })
    /// ```
    pub async fn explain_with_database_plans_async(
        &self,
        db: impl AsyncExecutor,
    ) -> Result<Explanation> {
        let load = self.load.clone();
        read(db, async move |handle| {
            load.explain_with_database_plans(handle).await
        })
        .await
    }

    /// [`cursor`](Self::cursor), awaited. All rows are read before `each` sees the first.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let names = Customer::resultset().order_by(Customer::NAME).get_column(Customer::NAME);
    /// let mut rows = 0;
    /// names.cursor_async(&db, |_| {
    ///     rows += 1;
    ///     std::ops::ControlFlow::Continue(())
    /// }).await?;
    /// assert_eq!(rows, 3);
    /// # Ok(()) })
    /// ```
    pub async fn cursor_async(
        &self,
        db: impl AsyncExecutor,
        mut each: impl FnMut(&[Value]) -> ControlFlow<()>,
    ) -> Result<()> {
        let load = self.load.clone();
        let reply = read(db, async move |handle| {
            let mut rows = vec![];
            let mut keep = |row: &[Value]| {
                rows.push(row.to_vec());
                ControlFlow::Continue(())
            };
            load.cursor(handle, &mut keep).await?;
            Ok(rows)
        });
        for row in reply.await? {
            if each(&row).is_break() {
                break;
            }
        }
        Ok(())
    }
}

impl<T: Shape + Send> Loader<T> {
    /// [`find`](Self::find), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// assert!(Tag::resultset().shape::<Tag>().find_async(&db, 2).await?.is_some());
    /// # Ok(()) })
    /// ```
    pub async fn find_async(
        &self,
        db: impl AsyncExecutor,
        key: impl IntoKey<<T::Of as Source>::Key>,
    ) -> Result<Option<T>> {
        let load = self.load.clone();
        let key = key.into_key()?;
        read(db, async move |handle| {
            load.find(handle, Sought::Values(key), Some(all_rows::<T::Of>()))
                .await?
                .into_first()
        })
        .await
    }

    /// [`require`](Self::require), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Tag::resultset().shape::<Tag>().require_async(&db, 2).await?.name, "home");
    /// # Ok(()) })
    /// ```
    pub async fn require_async(
        &self,
        db: impl AsyncExecutor,
        key: impl IntoKey<<T::Of as Source>::Key>,
    ) -> Result<T> {
        let load = self.load.clone();
        let key = key.into_key()?;
        read(db, async move |handle| {
            load.require(handle, key, Some(all_rows::<T::Of>())).await
        })
        .await
    }

    /// [`find_by`](Self::find_by), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let tags = Tag::resultset().shape::<Tag>();
    /// assert_eq!(tags.find_by_async(&db, Tag::NAME.eq("home")).await?.unwrap().id, 2);
    /// # Ok(()) })
    /// ```
    pub async fn find_by_async(
        &self,
        db: impl AsyncExecutor,
        columns: impl IntoCondition<T::Of>,
    ) -> Result<Option<T>> {
        let load = self.load.clone();
        let tests = columns.into_given();
        read(db, async move |handle| {
            load.find_by(handle, &tests).await?.into_first()
        })
        .await
    }
}

impl<T: Field> Column<T> {
    async fn aggregate_async<U: Field + Send>(
        &self,
        db: impl AsyncExecutor,
        function: Aggregate,
    ) -> Result<U> {
        let aggregate = self.subquery(Some(function));
        read(db, async move |handle| compute(handle, &aggregate).await).await
    }

    /// [`min`](Self::min), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let quantities = Sale::resultset().get_column(Sale::QUANTITY);
    /// assert_eq!(quantities.min_async(&db).await?, Some(1));
    /// # Ok(()) })
    /// ```
    pub async fn min_async(&self, db: impl AsyncExecutor) -> Result<Option<T::Value>>
    where
        T::Value: Send,
    {
        self.aggregate_async(db, Aggregate::Min).await
    }

    /// [`max`](Self::max), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let quantities = Sale::resultset().get_column(Sale::QUANTITY);
    /// assert_eq!(quantities.max_async(&db).await?, Some(4));
    /// # Ok(()) })
    /// ```
    pub async fn max_async(&self, db: impl AsyncExecutor) -> Result<Option<T::Value>>
    where
        T::Value: Send,
    {
        self.aggregate_async(db, Aggregate::Max).await
    }

    /// [`sum`](Self::sum), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let quantities = Sale::resultset().get_column(Sale::QUANTITY);
    /// assert_eq!(quantities.sum_async(&db).await?, Some(7));
    /// # Ok(()) })
    /// ```
    pub async fn sum_async(
        &self,
        db: impl AsyncExecutor,
    ) -> Result<Option<<T::Value as Number>::Sum>>
    where
        T::Value: Number<Sum: Send>,
    {
        self.aggregate_async(db, Aggregate::Sum).await
    }

    /// [`avg`](Self::avg), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let quantities = Sale::resultset().get_column(Sale::QUANTITY);
    /// assert_eq!(quantities.avg_async(&db).await?, Some(7.0 / 3.0));
    /// # Ok(()) })
    /// ```
    pub async fn avg_async(&self, db: impl AsyncExecutor) -> Result<Option<f64>>
    where
        T::Value: Number,
    {
        self.aggregate_async(db, Aggregate::Avg).await
    }

    /// [`func`](Self::func), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let quantities = Sale::resultset().get_column(Sale::QUANTITY);
    /// assert_eq!(quantities.func_async(&db, "max").await?.as_i64(), Some(4));
    /// # Ok(()) })
    /// ```
    pub async fn func_async(&self, db: impl AsyncExecutor, name: &str) -> Result<Value> {
        self.aggregate_async(db, aggregate_named(name)?).await
    }
}
