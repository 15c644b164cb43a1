//! The calls on a row that was read, awaited.

use rowfold_core::write::Fields;

use super::errand::{Manner, Pending};
use super::executor::{AsyncExecutor, call};
use super::writes::gathered;
use crate::resultset::Prefetch;
use crate::write::completeness::{Complete, State};
use crate::write::{Linking, Making, RowCall, relink};
use crate::{Entity, IntoRel, IntoValues, Record, Result, Row};

fn manner_for(record: &Record) -> Result<Manner> {
    if record.source()?.catalog.has_hooks() {
        return Ok(Manner::WITH_HOOKS);
    }
    Ok(Manner::PLAIN)
}

impl<S: Entity> Row<S> {
    fn after_async<'a>(
        &self,
        db: impl AsyncExecutor + 'a,
        row_call: RowCall,
    ) -> Result<Pending<'a, Result<Self>>> {
        let record = self.to_dynamic()?;
        let manner = manner_for(&record)?;
        Ok(call(db, manner, async move |handle| {
            Self::after_on(handle, record, row_call).await
        }))
    }

    fn make_related_async<'a, R: IntoRel<S>>(
        &self,
        db: impl AsyncExecutor + 'a,
        relationship: R,
        fields: Fields,
        making: Making,
    ) -> Result<Pending<'a, Result<Row<R::Target>>>> {
        let related = self.related_to_make(relationship)?;
        let manner = manner_for(&self.to_record()?)?;
        Ok(call(db, manner, async move |handle| {
            related.make(handle, fields, making).await
        }))
    }

    /// A `Linking` is not `Send`, so the job makes it.
    fn relink_async<'a>(
        &self,
        db: impl AsyncExecutor + 'a,
        relationship: impl IntoRel<S>,
        rows: Vec<Fields>,
        linking: fn() -> Linking<'static>,
    ) -> Result<Pending<'a, Result<()>>> {
        let record = self.to_record()?;
        let name = relationship.into_rel().direct()?.clone();
        let manner = manner_for(&record)?;
        Ok(call(db, manner, async move |handle| {
            relink(handle, &record, &name, rows, linking()).await
        }))
    }

    /// [`update`](Self::update), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let mut ana = Customer::resultset().require_async(&db, 1).await?;
    /// ana.points += 5;
    /// ana.update_async(&db).await?;
    /// assert!(ana.dirty_columns()?.is_empty());
    /// # Ok(()) })
    /// ```
    pub async fn update_async(&mut self, db: impl AsyncExecutor) -> Result<()> {
        *self = self.after_async(db, RowCall::Update)?.await?;
        Ok(())
    }

    /// [`delete`](Self::delete), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let mut ana = Customer::resultset().require_async(&db, 1).await?;
    /// ana.delete_async(&db).await?;
    /// assert!(!ana.in_storage());
    /// # Ok(()) })
    /// ```
    pub async fn delete_async(&mut self, db: impl AsyncExecutor) -> Result<()> {
        *self = self.after_async(db, RowCall::Delete)?.await?;
        Ok(())
    }

    /// [`insert`](Self::insert), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let mut ana = Customer::resultset().require_async(&db, 1).await?;
    /// ana.delete_async(&db).await?;
    /// ana.insert_async(&db).await?;
    /// assert!(ana.in_storage());
    /// # Ok(()) })
    /// ```
    pub async fn insert_async(&mut self, db: impl AsyncExecutor) -> Result<()> {
        let (all, values) = self.to_store_again()?;
        *self = all.create_async(db, values).await?;
        Ok(())
    }

    /// [`discard_changes`](Self::discard_changes), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let mut ana = Customer::resultset().require_async(&db, 1).await?;
    /// ana.points = 99;
    /// ana.discard_changes_async(&db).await?;
    /// assert_eq!(ana.points, 10);
    /// # Ok(()) })
    /// ```
    pub async fn discard_changes_async(&mut self, db: impl AsyncExecutor) -> Result<()> {
        *self = self.after_async(db, RowCall::Reload)?.await?;
        Ok(())
    }

    /// [`copy`](Self::copy), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let ana = Customer::resultset().require_async(&db, 1).await?;
    /// assert_eq!(ana.copy_async(&db, Customer::values().name("Ada")).await?.points, 10);
    /// # Ok(()) })
    /// ```
    pub async fn copy_async(
        &self,
        db: impl AsyncExecutor,
        changes: impl IntoValues<S>,
    ) -> Result<Self> {
        self.after_async(db, RowCall::Copy(changes.into_fields()))?
            .await
    }

    /// [`create_related`](Self::create_related), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let mug = Product::resultset().require_async(&db, 2).await?;
    /// mug.create_related_async(&db, Product::TAGS, Tag::values().name("kitchen")).await?;
    /// assert_eq!(mug.related_resultset(Product::TAGS).count_async(&db).await?, 2);
    /// # Ok(()) })
    /// ```
    pub async fn create_related_async<R: IntoRel<S>, V: IntoValues<R::Target>>(
        &self,
        db: impl AsyncExecutor,
        relationship: R,
        values: V,
    ) -> Result<Row<R::Target>>
    where
        <V::State as State>::LacksPlain: Complete,
    {
        self.make_related_async(db, relationship, values.into_fields(), Making::Create)?
            .await
    }

    /// [`find_or_create_related`](Self::find_or_create_related), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let mug = Product::resultset().require_async(&db, 2).await?;
    /// let home = Tag::values().name("home");
    /// assert_eq!(mug.find_or_create_related_async(&db, Product::TAGS, home).await?.id, 2);
    /// # Ok(()) })
    /// ```
    pub async fn find_or_create_related_async<R: IntoRel<S>>(
        &self,
        db: impl AsyncExecutor,
        relationship: R,
        values: impl IntoValues<R::Target>,
    ) -> Result<Row<R::Target>> {
        self.make_related_async(db, relationship, values.into_fields(), Making::FindOrCreate)?
            .await
    }

    /// [`add_related`](Self::add_related), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let mug = Product::resultset().require_async(&db, 2).await?;
    /// mug.add_related_async(&db, Product::TAGS, [Tag::values().name("gift")]).await?;
    /// assert_eq!(mug.related_resultset(Product::TAGS).count_async(&db).await?, 2);
    /// # Ok(()) })
    /// ```
    pub async fn add_related_async<R: IntoRel<S>>(
        &self,
        db: impl AsyncExecutor,
        relationship: R,
        rows: impl IntoIterator<Item: IntoValues<R::Target>>,
    ) -> Result<()> {
        self.relink_async(db, relationship, gathered(rows).collect(), || Linking::Add)?
            .await
    }

    /// [`remove_related`](Self::remove_related), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let mug = Product::resultset().require_async(&db, 2).await?;
    /// let home = Tag::resultset().require_async(&db, 2).await?;
    /// mug.remove_related_async(&db, Product::TAGS, [&home]).await?;
    /// assert_eq!(mug.related_resultset(Product::TAGS).count_async(&db).await?, 0);
    /// # Ok(()) })
    /// ```
    pub async fn remove_related_async<R: IntoRel<S>>(
        &self,
        db: impl AsyncExecutor,
        relationship: R,
        rows: impl IntoIterator<Item: IntoValues<R::Target>>,
    ) -> Result<()> {
        self.relink_async(db, relationship, gathered(rows).collect(), || {
            Linking::Remove
        })?
        .await
    }

    /// [`set_related`](Self::set_related), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let mug = Product::resultset().require_async(&db, 2).await?;
    /// mug.set_related_async(&db, Product::TAGS, [Tag::values().name("gift")]).await?;
    /// assert_eq!(mug.related_resultset(Product::TAGS).count_async(&db).await?, 1);
    /// # Ok(()) })
    /// ```
    pub async fn set_related_async<R: IntoRel<S>>(
        &self,
        db: impl AsyncExecutor,
        relationship: R,
        rows: impl IntoIterator<Item: IntoValues<R::Target>>,
    ) -> Result<()> {
        self.relink_async(db, relationship, gathered(rows).collect(), || Linking::Set)?
            .await
    }

    /// [`prefetch`](Self::prefetch), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let mut customers = Customer::resultset().all_async(&db).await?;
    /// rowfold::Row::prefetch_async(&mut customers, &db, Customer::SALES).await?;
    /// assert_eq!(customers[0].related(Customer::SALES)?.len(), 2);
    /// # Ok(()) })
    /// ```
    pub async fn prefetch_async(
        rows: &mut [Self],
        db: impl AsyncExecutor,
        relationship: impl IntoRel<S>,
    ) -> Result<()> {
        let Some(prefetch) = Prefetch::of(rows, relationship)? else {
            return Ok(());
        };
        let found = prefetch.loader.all_async(db).await?;
        prefetch.attach(rows, &found);
        Ok(())
    }
}
