//! The final calls that write through a resultset, awaited.

use rowfold_core::write::Fields;

use super::errand::{Manner, Pending};
use super::executor::{AsyncExecutor, call};
use crate::database::Handle;
use crate::write::completeness::{Complete, State};
use crate::write::{self, Change, Search};
use crate::{
    Entity, IntoExprs, IntoValues, MaybeNew, MissingChildren, NewRow, Params, Result, ResultSet,
    Row,
};

/// A job owns its rows, since it runs on another thread.
pub(super) fn gathered<S>(
    rows: impl IntoIterator<Item: IntoValues<S>>,
) -> std::vec::IntoIter<Fields> {
    let all: Vec<Fields> = rows.into_iter().map(IntoValues::into_fields).collect();
    all.into_iter()
}

impl<S: Entity> ResultSet<S> {
    fn write<'a, T: Send + 'static>(
        &self,
        db: impl AsyncExecutor + 'a,
        job: impl AsyncFnOnce(Self, &mut Handle<'_>) -> Result<T> + Send + 'static,
    ) -> Pending<'a, Result<T>> {
        let manner = if self.query.may_run_hooks() {
            Manner::WITH_HOOKS
        } else {
            Manner::PLAIN
        };
        let rows = self.clone();
        call(db, manner, async move |handle| job(rows, handle).await)
    }

    fn change_async<'a>(
        &self,
        db: impl AsyncExecutor + 'a,
        change: Change,
    ) -> Pending<'a, Result<u64>> {
        self.write(db, async move |rows, handle| {
            write::change(handle, &rows.query, change, &|| rows.clear_cache()).await
        })
    }

    fn change_returning_async<'a>(
        &self,
        db: impl AsyncExecutor + 'a,
        changes: Option<Fields>,
    ) -> Pending<'a, Result<Vec<Row<S>>>> {
        self.clear_cache();
        self.write(db, async move |rows, handle| {
            let mut stored = vec![];
            write::change_returning(handle, &rows.query, changes, &mut stored).await?;
            Ok(stored)
        })
    }

    /// [`create`](Self::create), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let tag = Tag::resultset().create_async(&db, Tag::values().name("new")).await?;
    /// assert_eq!(tag.id, 3);
    /// # Ok(()) })
    /// ```
    pub async fn create_async<V: IntoValues<S>>(
        &self,
        db: impl AsyncExecutor,
        values: V,
    ) -> Result<Row<S>>
    where
        <V::State as State>::LacksPlain: Complete,
    {
        let fields = values.into_fields();
        self.write(db, async move |rows, handle| {
            rows.create_on(handle, fields).await
        })
        .await
    }

    /// [`find_or_create`](Self::find_or_create), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let tag = Tag::resultset().find_or_create_async(&db, Tag::values().name("home")).await?;
    /// assert_eq!(tag.id, 2);
    /// # Ok(()) })
    /// ```
    pub async fn find_or_create_async(
        &self,
        db: impl AsyncExecutor,
        values: impl IntoValues<S>,
    ) -> Result<Row<S>> {
        let fields = values.into_fields();
        self.write(db, async move |rows, handle| {
            rows.or_create(handle, fields, Search::FindOrCreate).await
        })
        .await
    }

    /// [`update_or_create`](Self::update_or_create), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let moved = Customer::values().name("Ben").city("Bergen");
    /// assert_eq!(Customer::resultset().update_or_create_async(&db, moved).await?.id, 2);
    /// # Ok(()) })
    /// ```
    pub async fn update_or_create_async(
        &self,
        db: impl AsyncExecutor,
        values: impl IntoValues<S>,
    ) -> Result<Row<S>> {
        let fields = values.into_fields();
        self.write(db, async move |rows, handle| {
            rows.or_create(handle, fields, Search::UpdateOrCreate).await
        })
        .await
    }

    /// [`find_or_new`](Self::find_or_new), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let tag = Tag::resultset().find_or_new_async(&db, Tag::values().name("new")).await?;
    /// assert!(matches!(tag, rowfold::MaybeNew::New(_)));
    /// # Ok(()) })
    /// ```
    pub async fn find_or_new_async(
        &self,
        db: impl AsyncExecutor,
        values: impl IntoValues<S>,
    ) -> Result<MaybeNew<S>> {
        let fields = values.into_fields();
        self.write(db, async move |rows, handle| {
            rows.or_new(handle, fields, Search::FindOrNew).await
        })
        .await
    }

    /// [`update_or_new`](Self::update_or_new), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let moved = Customer::values().name("Ben").city("Bergen");
    /// let ben = Customer::resultset().update_or_new_async(&db, moved).await?;
    /// assert!(matches!(ben, rowfold::MaybeNew::Found(_)));
    /// # Ok(()) })
    /// ```
    pub async fn update_or_new_async(
        &self,
        db: impl AsyncExecutor,
        values: impl IntoValues<S>,
    ) -> Result<MaybeNew<S>> {
        let fields = values.into_fields();
        self.write(db, async move |rows, handle| {
            rows.or_new(handle, fields, Search::UpdateOrNew).await
        })
        .await
    }

    /// [`save`](Self::save), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let sale = Sale::values().id(2).quantity(5).unchecked();
    /// let tree = Customer::values().id(1).sales([sale]);
    /// Customer::resultset().save_async(&db, tree, rowfold::MissingChildren::Remove).await?;
    /// assert_eq!(Sale::resultset().count_async(&db).await?, 2);
    /// # Ok(()) })
    /// ```
    pub async fn save_async(
        &self,
        db: impl AsyncExecutor,
        tree: impl IntoValues<S>,
        missing: MissingChildren,
    ) -> Result<Row<S>> {
        let fields = tree.into_fields();
        self.write(db, async move |rows, handle| {
            rows.save_on(handle, fields, missing).await
        })
        .await
    }

    /// [`populate`](Self::populate), awaited. The rows are gathered in memory first.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let tags = ["new", "old"].map(|name| Tag::values().name(name));
    /// assert_eq!(Tag::resultset().populate_async(&db, tags).await?, 2);
    /// # Ok(()) })
    /// ```
    pub async fn populate_async<V: IntoValues<S>>(
        &self,
        db: impl AsyncExecutor,
        rows: impl IntoIterator<Item = V>,
    ) -> Result<u64>
    where
        <V::State as State>::LacksPlain: Complete,
    {
        let mut input = gathered(rows);
        self.write(db, async move |rows, handle| {
            write::populate(handle, &rows.query, &mut input).await
        })
        .await
    }

    /// [`populate_rows`](Self::populate_rows), awaited. The rows are gathered in memory first.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let rows = [(7, "new"), (8, "old")];
    /// assert_eq!(Tag::resultset().populate_rows_async(&db, (Tag::ID, Tag::NAME), rows).await?, 2);
    /// # Ok(()) })
    /// ```
    pub async fn populate_rows_async(
        &self,
        db: impl AsyncExecutor,
        header: impl IntoExprs<S>,
        rows: impl IntoIterator<Item: Params>,
    ) -> Result<u64> {
        let mut input = gathered(write::under_header(header, rows)?);
        self.write(db, async move |rows, handle| {
            write::populate(handle, &rows.query, &mut input).await
        })
        .await
    }

    /// [`populate_returning`](Self::populate_returning), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let tags = ["new", "old"].map(|name| Tag::values().name(name));
    /// assert_eq!(Tag::resultset().populate_returning_async(&db, tags).await?[1].id, 4);
    /// # Ok(()) })
    /// ```
    pub async fn populate_returning_async<V: IntoValues<S>>(
        &self,
        db: impl AsyncExecutor,
        rows: impl IntoIterator<Item = V>,
    ) -> Result<Vec<Row<S>>>
    where
        <V::State as State>::LacksPlain: Complete,
    {
        let mut input = gathered(rows);
        self.write(db, async move |rows, handle| {
            let mut stored = vec![];
            write::populate_returning(handle, &rows.query, &mut input, &mut stored).await?;
            Ok(stored)
        })
        .await
    }

    /// [`upsert`](Self::upsert), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let rows = [Customer::values().name("Ben").points(7)];
    /// assert_eq!(Customer::resultset().upsert_async(&db, rows).await?[0].id, 2);
    /// # Ok(()) })
    /// ```
    pub async fn upsert_async(
        &self,
        db: impl AsyncExecutor,
        rows: impl IntoIterator<Item: IntoValues<S>>,
    ) -> Result<Vec<Row<S>>> {
        let mut input = gathered(rows);
        self.write(db, async move |rows, handle| {
            let mut stored = vec![];
            write::upsert(handle, &rows.query, &mut input, &mut stored).await?;
            Ok(stored)
        })
        .await
    }

    /// [`insert_or_update`](Self::insert_or_update), awaited. The rows are gathered in memory first.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let one_more = Customer::values().points(Customer::POINTS + 1);
    /// Customer::resultset().insert_or_update_async(&db, [Customer::values().name("Ana")], one_more).await?;
    /// assert_eq!(Customer::resultset().require_async(&db, 1).await?.points, 11);
    /// # Ok(()) })
    /// ```
    pub async fn insert_or_update_async<V: IntoValues<S>>(
        &self,
        db: impl AsyncExecutor,
        rows: impl IntoIterator<Item = V>,
        changes: impl IntoValues<S>,
    ) -> Result<()>
    where
        <V::State as State>::LacksPlain: Complete,
    {
        let mut input = gathered(rows);
        let changes = Some(changes.into_fields());
        self.write(db, async move |rows, handle| {
            write::insert_or_update(handle, &rows.query, &mut input, changes).await
        })
        .await
    }

    /// [`insert_or_ignore`](Self::insert_or_ignore), awaited. The rows are gathered in memory first.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// Tag::resultset().insert_or_ignore_async(&db, [Tag::values().name("gift")]).await?;
    /// assert_eq!(Tag::resultset().count_async(&db).await?, 2);
    /// # Ok(()) })
    /// ```
    pub async fn insert_or_ignore_async<V: IntoValues<S>>(
        &self,
        db: impl AsyncExecutor,
        rows: impl IntoIterator<Item = V>,
    ) -> Result<()>
    where
        <V::State as State>::LacksPlain: Complete,
    {
        let mut input = gathered(rows);
        self.write(db, async move |rows, handle| {
            write::insert_or_update(handle, &rows.query, &mut input, None).await
        })
        .await
    }

    /// [`update`](Self::update), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().update_async(&db, Customer::values().points(0)).await?, 3);
    /// # Ok(()) })
    /// ```
    pub async fn update_async(
        &self,
        db: impl AsyncExecutor,
        values: impl IntoValues<S>,
    ) -> Result<u64> {
        self.change_async(db, Change::Update(values.into_fields()))
            .await
    }

    /// [`update_all`](Self::update_all), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().update_all_async(&db, Customer::values().points(1)).await?, 3);
    /// # Ok(()) })
    /// ```
    pub async fn update_all_async(
        &self,
        db: impl AsyncExecutor,
        values: impl IntoValues<S>,
    ) -> Result<u64> {
        self.change_async(db, Change::UpdateEach(values.into_fields()))
            .await
    }

    /// [`update_returning`](Self::update_returning), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let doubled = Customer::values().points(Customer::POINTS * 2);
    /// assert_eq!(Customer::resultset().update_returning_async(&db, doubled).await?[0].points, 20);
    /// # Ok(()) })
    /// ```
    pub async fn update_returning_async(
        &self,
        db: impl AsyncExecutor,
        values: impl IntoValues<S>,
    ) -> Result<Vec<Row<S>>> {
        self.change_returning_async(db, Some(values.into_fields()))
            .await
    }

    /// [`delete`](Self::delete), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Sale::resultset().delete_async(&db).await?, 3);
    /// # Ok(()) })
    /// ```
    pub async fn delete_async(&self, db: impl AsyncExecutor) -> Result<u64> {
        self.change_async(db, Change::Delete).await
    }

    /// [`delete_all`](Self::delete_all), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().delete_all_async(&db).await?, 3);
    /// # Ok(()) })
    /// ```
    pub async fn delete_all_async(&self, db: impl AsyncExecutor) -> Result<u64> {
        self.change_async(db, Change::DeleteEach).await
    }

    /// [`delete_returning`](Self::delete_returning), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Sale::resultset().delete_returning_async(&db).await?.len(), 3);
    /// # Ok(()) })
    /// ```
    pub async fn delete_returning_async(&self, db: impl AsyncExecutor) -> Result<Vec<Row<S>>> {
        self.change_returning_async(db, None).await
    }
}

impl<S: Entity> NewRow<S> {
    /// [`insert`](Self::insert), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let tag = Tag::resultset().new_result(Tag::values().name("new"))?;
    /// assert_eq!(tag.insert_async(&db).await?.id, 3);
    /// # Ok(()) })
    /// ```
    pub async fn insert_async(self, db: impl AsyncExecutor) -> Result<Row<S>> {
        self.resultset.create_async(db, self.values).await
    }
}
