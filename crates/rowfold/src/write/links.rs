//! The writes that tie a row to its related rows.

use rowfold_core::write::Fields;
use rowfold_core::{Name, bail};

use super::completeness::{Complete, State};
use super::find_first::Search;
use super::receiver::received;
use super::relink::{Linking, relink};
use crate::database::{Handle, block_on};
use crate::{Entity, Executor, IntoRel, IntoValues, Record, Result, ResultSet, Row, Value};

/// Where a row's new related row goes.
pub(crate) enum Related<T> {
    Children(ResultSet<T>),
    /// Beyond a link table of this row's relationship.
    Linked(Record, Name),
}

#[derive(Clone, Copy)]
pub(crate) enum Making {
    Create,
    FindOrCreate,
}

impl<T: Entity> Related<T> {
    pub async fn make(
        &self,
        handle: &mut Handle<'_>,
        fields: Fields,
        making: Making,
    ) -> Result<Row<T>> {
        match (self, making) {
            (Self::Children(rows), Making::Create) => rows.create_on(handle, fields).await,
            (Self::Children(rows), Making::FindOrCreate) => {
                rows.or_create(handle, fields, Search::FindOrCreate).await
            }
            (Self::Linked(record, name), _) => {
                let mut row = None;
                relink(
                    handle,
                    record,
                    name,
                    vec![fields],
                    Linking::AddAndRead(&mut row),
                )
                .await?;
                received(row)
            }
        }
    }
}

impl<S: Entity> Row<S> {
    fn relinked<R: IntoRel<S>>(
        &self,
        db: impl Executor,
        relationship: R,
        rows: Vec<Fields>,
        linking: Linking<'_>,
    ) -> Result<()> {
        let mut handle = db.handle()?;
        let record = self.to_record()?;
        let path = relationship.into_rel();
        block_on(relink(&mut handle, &record, path.direct()?, rows, linking))
    }

    /// Creates a row that belongs to this one. Through a many_to_many it is found or created, and
    /// linked.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let mug = Product::resultset().require(&db, 2)?;
    /// mug.create_related(&db, Product::TAGS, Tag::values().name("kitchen"))?;
    /// assert_eq!(mug.related_resultset(Product::TAGS).count(&db)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    #[doc(alias = "insert_related")]
    pub fn create_related<R: IntoRel<S>, V: IntoValues<R::Target>>(
        &self,
        db: impl Executor,
        relationship: R,
        values: V,
    ) -> Result<Row<R::Target>>
    where
        <V::State as State>::LacksPlain: Complete,
    {
        self.made_related(db, relationship, values.into_fields(), Making::Create)
    }

    /// Finds a row among those that belong to this one, or creates it.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let mug = Product::resultset().require(&db, 2)?;
    /// let home = mug.find_or_create_related(&db, Product::TAGS, Tag::values().name("home"))?;
    /// assert_eq!(home.id, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn find_or_create_related<R: IntoRel<S>>(
        &self,
        db: impl Executor,
        relationship: R,
        values: impl IntoValues<R::Target>,
    ) -> Result<Row<R::Target>> {
        self.made_related(db, relationship, values.into_fields(), Making::FindOrCreate)
    }

    fn made_related<R: IntoRel<S>>(
        &self,
        db: impl Executor,
        relationship: R,
        fields: Fields,
        making: Making,
    ) -> Result<Row<R::Target>> {
        let related = self.related_to_make(relationship)?;
        block_on(related.make(&mut db.handle()?, fields, making))
    }

    pub(crate) fn related_to_make<R: IntoRel<S>>(
        &self,
        relationship: R,
    ) -> Result<Related<R::Target>> {
        let record = self.to_record()?;
        let path = relationship.into_rel();
        let declared = record.source()?.relationship(path.direct()?)?;
        if declared.link.is_some() {
            let name = declared.name.clone();
            return Ok(Related::Linked(record, name));
        }
        if declared.hop.to_parent {
            bail!(
                InvalidQuery,
                "{} leads to a parent\nhelp: create that, then call `set_from_related`",
                declared.name
            );
        }
        Ok(Related::Children(self.related_resultset(path)))
    }

    /// Points this row's foreign key to a parent, or with `None` to nothing, in memory.
    /// [`update`](Self::update) writes it.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let cho = Customer::resultset().require(&db, 3)?;
    /// let mut sale = Sale::resultset().require(&db, 1)?;
    /// sale.set_from_related(Sale::CUSTOMER, Some(&cho))?;
    /// sale.update(&db)?;
    /// assert_eq!(sale.customer_id, 3);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn set_from_related<R: IntoRel<S>>(
        &mut self,
        relationship: R,
        parent: Option<&R::Target>,
    ) -> Result<()> {
        let mut row = self.to_dynamic()?;
        let source = row.source()?.clone();
        let declared = source.relationship(relationship.into_rel().direct()?)?;
        if declared.link.is_some() || !declared.hop.to_parent {
            bail!(
                InvalidQuery,
                "expected a belongs_to relationship, found {}\nhelp: set the key on the other row",
                declared.name
            );
        }
        declared.check_writable()?;
        let parent = parent.map(Entity::to_record).transpose()?;
        for (column, value) in &declared.hop.when {
            if parent.is_some() {
                row.put(column, value.clone());
            } else if column.is_nullable() {
                row.put(column, Value::Null);
            }
        }
        for (near, far) in &declared.hop.on {
            match &parent {
                Some(parent) => row.put(near, parent.column(far)?.clone()),
                // A column that the key shares with others, such as a tenant, stays.
                None if !near.is_nullable()
                    && declared.hop.on.iter().any(|(other, _)| other.is_nullable()) => {}
                None => row.put(near, near.null()?),
            }
        }
        row.loaded.retain(|loaded| loaded.name != declared.name);
        *self = Self::from_dynamic(&row)?;
        Ok(())
    }

    /// Links rows through a many_to_many, unless they are linked already. New values are found or
    /// created first. [`linked`](crate::linked) gives a link values of its own.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let mug = Product::resultset().require(&db, 2)?;
    /// mug.add_related(&db, Product::TAGS, [Tag::values().name("gift")])?;
    /// assert_eq!(mug.related_resultset(Product::TAGS).count(&db)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn add_related<R: IntoRel<S>>(
        &self,
        db: impl Executor,
        relationship: R,
        rows: impl IntoIterator<Item: IntoValues<R::Target>>,
    ) -> Result<()> {
        self.relinked(
            db,
            relationship,
            rows.into_iter().map(IntoValues::into_fields).collect(),
            Linking::Add,
        )
    }

    /// Removes the links to these rows, which themselves stay.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let lamp = Product::resultset().require(&db, 1)?;
    /// let gift = Tag::resultset().require(&db, 1)?;
    /// lamp.remove_related(&db, Product::TAGS, [&gift])?;
    /// assert_eq!(lamp.related_resultset(Product::TAGS).count(&db)?, 1);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn remove_related<R: IntoRel<S>>(
        &self,
        db: impl Executor,
        relationship: R,
        rows: impl IntoIterator<Item: IntoValues<R::Target>>,
    ) -> Result<()> {
        self.relinked(
            db,
            relationship,
            rows.into_iter().map(IntoValues::into_fields).collect(),
            Linking::Remove,
        )
    }

    /// Links exactly these rows. A link that stays is touched only if [`linked`](crate::linked) gives it other values.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let lamp = Product::resultset().require(&db, 1)?;
    /// lamp.set_related(&db, Product::TAGS, [Tag::values().name("light")])?;
    /// assert_eq!(lamp.related_resultset(Product::TAGS).get_column(Tag::NAME).all(&db)?, ["light"]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn set_related<R: IntoRel<S>>(
        &self,
        db: impl Executor,
        relationship: R,
        rows: impl IntoIterator<Item: IntoValues<R::Target>>,
    ) -> Result<()> {
        self.relinked(
            db,
            relationship,
            rows.into_iter().map(IntoValues::into_fields).collect(),
            Linking::Set,
        )
    }
}
