//! The calls that create one row, or find it first.

use rowfold_core::compile::{self, Target};
use rowfold_core::write::{Fields, insert_sql};

use super::completeness::{Complete, State};
use super::create::create;
use super::find_first::{Search, find_first};
use super::receiver::received;
use super::save::save;
use crate::database::{Handle, block_on};
use crate::{
    Dialect, Entity, Executor, IntoValues, MissingChildren, Result, ResultSet, Row, Sql, Values,
};

/// A row that is not in the database yet. It dereferences to its values, which hold what it
/// inherits.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let mut tag = Tag::resultset().new_result(Tag::values().name("draft"))?;
/// tag.assign(Tag::NAME, "final");
/// assert_eq!(tag.insert(&db)?.name, "final");
/// # Ok::<(), rowfold::Error>(())
/// ```
#[derive(Debug, Clone)]
#[must_use = "nothing is stored until `insert`"]
pub struct NewRow<S> {
    pub(crate) resultset: ResultSet<S>,
    pub(crate) values: Values<S>,
}

impl<S: Entity> NewRow<S> {
    /// Stores the row.
    pub fn insert(self, db: impl Executor) -> Result<Row<S>> {
        self.resultset.create(db, self.values)
    }
}

impl<S> std::ops::Deref for NewRow<S> {
    type Target = Values<S>;

    fn deref(&self) -> &Values<S> {
        &self.values
    }
}

impl<S> std::ops::DerefMut for NewRow<S> {
    fn deref_mut(&mut self) -> &mut Values<S> {
        &mut self.values
    }
}

/// A row that was found, or one that is yet to be inserted.
#[derive(Debug, Clone)]
#[must_use]
pub enum MaybeNew<S> {
    /// The row was there.
    Found(Row<S>),
    /// It was not.
    New(NewRow<S>),
}

impl<S: Entity> ResultSet<S> {
    /// Inserts a row, with any rows nested in it, and returns it with its generated key and
    /// defaults.
    ///
    /// Absent columns inherit the resultset's equalities, those under OR aside. A nested parent
    /// that gives a whole unique key is found or created. The write is atomic.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let day: rowfold::chrono::NaiveDate = "2026-03-01".parse().unwrap();
    /// let sale = Sale::values().product_id(2).quantity(1).day(day);
    /// let dee = Customer::resultset().create(&db, Customer::values().name("Dee").sales([sale]))?;
    /// assert_eq!((dee.id, dee.points), (4, 0));
    ///
    /// let again = Customer::resultset().create(&db, Customer::values().name("Dee"));
    /// assert_eq!(again.unwrap_err().kind(), rowfold::ErrorKind::UniqueViolation);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `UniqueViolation`, `ForeignKeyViolation` or `CheckViolation` if a constraint refuses a row,
    /// and `InvalidValue` for a value that its column cannot hold. Nothing is stored then.
    #[doc(alias = "insert", alias = "new_row")]
    pub fn create<V: IntoValues<S>>(&self, db: impl Executor, values: V) -> Result<Row<S>>
    where
        <V::State as State>::LacksPlain: Complete,
    {
        block_on(self.create_on(&mut db.handle()?, values.into_fields()))
    }

    pub(crate) async fn create_on(
        &self,
        handle: &mut Handle<'_>,
        fields: Fields,
    ) -> Result<Row<S>> {
        let mut row = None;
        create(handle, &self.query, fields, &mut row).await?;
        received(row)
    }

    /// A row that inherits as [`create`](Self::create) does, and is not stored until it is
    /// inserted.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let in_lima = Customer::resultset().search(Customer::CITY.eq("Lima"));
    /// let dee = in_lima.new_result(Customer::values().name("Dee"))?;
    /// assert_eq!(dee.insert(&db)?.city.as_deref(), Some("Lima"));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn new_result(&self, values: impl IntoValues<S>) -> Result<NewRow<S>> {
        let inherited = compile::outline(&self.query, &Target::any_database())?.equalities;
        let mut fields =
            super::values::fields_of(inherited.iter().map(|(column, value)| (column, value)));
        fields.entries.extend(values.into_fields().entries);
        Ok(NewRow {
            resultset: self.clone(),
            values: Values::of(fields),
        })
    }

    pub(crate) async fn or_create(
        &self,
        handle: &mut Handle<'_>,
        fields: Fields,
        search: Search,
    ) -> Result<Row<S>> {
        let mut row = None;
        find_first(handle, &self.query, fields, search, &mut row).await?;
        received(row)
    }

    pub(crate) async fn or_new(
        &self,
        handle: &mut Handle<'_>,
        fields: Fields,
        search: Search,
    ) -> Result<MaybeNew<S>> {
        let mut row = None;
        let is_found = find_first(handle, &self.query, fields.clone(), search, &mut row).await?;
        match row {
            Some(row) if is_found => Ok(MaybeNew::Found(row)),
            _ => self.new_result(Values::of(fields)).map(MaybeNew::New),
        }
    }

    /// The row that the values identify as in [`find_by`](Self::find_by), or a new one.
    /// [`Row::is_new`] tells which.
    ///
    /// Where a unique constraint covers the key, callers that race all get the one row. A row
    /// outside the resultset is never returned: if one holds the key, that is a unique violation.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let tag = |name| Tag::resultset().find_or_create(&db, Tag::values().name(name));
    /// assert!(!tag("gift")?.is_new());
    /// assert!(tag("sale")?.is_new());
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `UniqueViolation` if a row outside the resultset holds the key.
    #[doc(alias = "find_or_insert")]
    pub fn find_or_create(&self, db: impl Executor, values: impl IntoValues<S>) -> Result<Row<S>> {
        block_on(self.or_create(
            &mut db.handle()?,
            values.into_fields(),
            Search::FindOrCreate,
        ))
    }

    /// The same, with the values written to a row that is found.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let ben = Customer::resultset().update_or_create(&db, Customer::values().name("Ben").city("Bergen"))?;
    /// assert_eq!((ben.id, ben.city.as_deref()), (2, Some("Bergen")));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `StaleRow` if the values give a version that the row no longer has.
    pub fn update_or_create(
        &self,
        db: impl Executor,
        values: impl IntoValues<S>,
    ) -> Result<Row<S>> {
        block_on(self.or_create(
            &mut db.handle()?,
            values.into_fields(),
            Search::UpdateOrCreate,
        ))
    }

    /// Saves a tree atomically, and returns its root without the nested rows.
    ///
    /// A row that gives a whole unique key, and is found by it, is updated where it differs. Any other
    /// is created. A child is sought only among its own parent's, so the key of another's child is a
    /// unique violation. `missing` says what becomes of the stored children that a list leaves out.
    /// A relationship that the tree does not name is left alone.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let second_sale = Sale::values().id(2).quantity(5).unchecked();
    /// let ana = Customer::values().id(1).city("Cusco").sales([second_sale]);
    /// Customer::resultset().save(&db, ana, rowfold::MissingChildren::Remove)?;
    /// let sales = Sale::resultset().search(Sale::CUSTOMER_ID.eq(1));
    /// assert_eq!(sales.tuples((Sale::ID, Sale::QUANTITY)).all(&db)?, [(2, 5)]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn save(
        &self,
        db: impl Executor,
        tree: impl IntoValues<S>,
        missing: MissingChildren,
    ) -> Result<Row<S>> {
        block_on(self.save_on(&mut db.handle()?, tree.into_fields(), missing))
    }

    pub(crate) async fn save_on(
        &self,
        handle: &mut Handle<'_>,
        tree: Fields,
        missing: MissingChildren,
    ) -> Result<Row<S>> {
        let mut row = None;
        save(handle, &self.query, tree, missing, &mut row).await?;
        received(row)
    }

    /// The row that the values identify, or a new one that is not stored yet.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let tag = match Tag::resultset().find_or_new(&db, Tag::values().name("sale"))? {
    ///     rowfold::MaybeNew::Found(tag) => tag,
    ///     rowfold::MaybeNew::New(tag) => tag.insert(&db)?,
    /// };
    /// assert_eq!(tag.id, 3);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn find_or_new(
        &self,
        db: impl Executor,
        values: impl IntoValues<S>,
    ) -> Result<MaybeNew<S>> {
        block_on(self.or_new(&mut db.handle()?, values.into_fields(), Search::FindOrNew))
    }

    /// The same, with the values written to a row that is found.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let ben = Customer::resultset().update_or_new(&db, Customer::values().name("Ben").points(1))?;
    /// assert!(matches!(ben, rowfold::MaybeNew::Found(ben) if ben.points == 1));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn update_or_new(
        &self,
        db: impl Executor,
        values: impl IntoValues<S>,
    ) -> Result<MaybeNew<S>> {
        block_on(self.or_new(&mut db.handle()?, values.into_fields(), Search::UpdateOrNew))
    }

    /// The statement that inserts one flat row, in any dialect and with no connection.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let sql = Tag::resultset().insert_sql(rowfold::Dialect::Postgres, Tag::values().name("sale"))?;
    /// assert_eq!(sql.text(), r#"INSERT INTO "tag" ("name") VALUES ($1)"#);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn insert_sql(&self, dialect: Dialect, values: impl IntoValues<S>) -> Result<Sql> {
        insert_sql(&self.query, values.into_fields(), &dialect.into())
    }
}
