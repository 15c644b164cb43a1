//! The calls that write many rows.

use rowfold_core::write::{self, Fields, Given, TableFacts};
use rowfold_core::{Name, error};

use super::change::{self, Change};
use super::chunks;
use super::completeness::{Complete, State};
use super::returning::change_returning;
use crate::database::block_on;
use crate::{
    Dialect, Entity, Executor, IntoExprs, IntoValues, Params, Result, ResultSet, Row, Sql, Values,
};

impl<S: Entity> ResultSet<S> {
    /// Inserts rows, flat or nested, and returns how many of them the database stored. If one is
    /// refused, none is.
    ///
    /// The input is read as it is stored, and each level goes in batches.
    /// [`Error::row`](crate::Error::row) says which row was refused.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let tags = |names: [&'static str; 2]| names.map(|name| Tag::values().name(name));
    /// assert_eq!(Tag::resultset().populate(&db, tags(["new", "old"]))?, 2);
    ///
    /// let error = Tag::resultset().populate(&db, tags(["fresh", "gift"])).unwrap_err();
    /// assert_eq!(error.row(), Some(1));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// If a row is refused, none is stored, and [`Error::row`](crate::Error::row) says which it
    /// was.
    pub fn populate<V: IntoValues<S>>(
        &self,
        db: impl Executor,
        rows: impl IntoIterator<Item = V>,
    ) -> Result<u64>
    where
        <V::State as State>::LacksPlain: Complete,
    {
        let mut input = rows.into_iter().map(V::into_fields);
        block_on(chunks::populate(&mut db.handle()?, &self.query, &mut input))
    }

    /// [`populate`](Self::populate) from a header of columns and rows of values.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let rows = [("Dee", 3), ("Eve", 8)];
    /// assert_eq!(Customer::resultset().populate_rows(&db, (Customer::NAME, Customer::POINTS), rows)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn populate_rows(
        &self,
        db: impl Executor,
        header: impl IntoExprs<S>,
        rows: impl IntoIterator<Item: Params>,
    ) -> Result<u64> {
        self.populate(db, under_header(header, rows)?)
    }

    /// [`populate`](Self::populate) that returns the rows, in the order of the input.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let tags = ["new", "old"].map(|name| Tag::values().name(name));
    /// let stored = Tag::resultset().populate_returning(&db, tags)?;
    /// assert_eq!((stored[0].id, stored[1].id), (3, 4));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn populate_returning<V: IntoValues<S>>(
        &self,
        db: impl Executor,
        rows: impl IntoIterator<Item = V>,
    ) -> Result<Vec<Row<S>>>
    where
        <V::State as State>::LacksPlain: Complete,
    {
        let mut input = rows.into_iter().map(V::into_fields);
        let mut stored = vec![];
        block_on(chunks::populate_returning(
            &mut db.handle()?,
            &self.query,
            &mut input,
            &mut stored,
        ))?;
        Ok(stored)
    }

    /// [`update_or_create`](Self::update_or_create) for many rows, atomically and in batches. It
    /// returns a row for each.
    ///
    /// It goes by the key that [`by_key`](Self::by_key) names, or the first that the first row
    /// gives. A NULL in that key is an error, and of two rows with the same key the later wins.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let rows = [("Ben", 7), ("Dee", 1)].map(|(name, points)| Customer::values().name(name).points(points));
    /// let stored = Customer::resultset().upsert(&db, rows)?;
    /// assert_eq!((stored[0].id, stored[0].points, stored[1].id), (2, 7, 4));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `InvalidQuery` if the rows give no unique key.
    pub fn upsert(
        &self,
        db: impl Executor,
        rows: impl IntoIterator<Item: IntoValues<S>>,
    ) -> Result<Vec<Row<S>>> {
        let mut input = rows.into_iter().map(IntoValues::into_fields);
        let mut stored = vec![];
        block_on(chunks::upsert(
            &mut db.handle()?,
            &self.query,
            &mut input,
            &mut stored,
        ))?;
        Ok(stored)
    }

    /// Inserts rows, and gives `changes` to each row that has the key of one already. It is atomic,
    /// and takes one statement for each batch where the table has no triggers or hooks.
    ///
    /// The key is chosen as in [`upsert`](Self::upsert). In `changes`, a column is the stored value,
    /// and [`incoming`](crate::Expr::incoming) gives the value that was to be inserted. Rows that
    /// share a key are applied in turn.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let rows = [("Ana", 5), ("Dee", 7)].map(|(name, points)| Customer::values().name(name).points(points));
    /// let add_points = Customer::values().points(Customer::POINTS + Customer::POINTS.incoming());
    /// Customer::resultset().insert_or_update(&db, rows, add_points)?;
    /// let points = Customer::resultset().order_by(Customer::NAME).get_column(Customer::POINTS);
    /// assert_eq!(points.all(&db)?, [15, 0, 5, 7]);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    #[doc(alias = "on_conflict")]
    pub fn insert_or_update<V: IntoValues<S>>(
        &self,
        db: impl Executor,
        rows: impl IntoIterator<Item = V>,
        changes: impl IntoValues<S>,
    ) -> Result<()>
    where
        <V::State as State>::LacksPlain: Complete,
    {
        let mut input = rows.into_iter().map(V::into_fields);
        let changes = Some(changes.into_fields());
        block_on(chunks::insert_or_update(
            &mut db.handle()?,
            &self.query,
            &mut input,
            changes,
        ))
    }

    /// Inserts those of the rows whose key is not there yet. A clash on another key is an error.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// Tag::resultset().insert_or_ignore(&db, ["gift", "new"].map(|name| Tag::values().name(name)))?;
    /// assert_eq!(Tag::resultset().count(&db)?, 3);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    #[doc(alias = "do_nothing")]
    pub fn insert_or_ignore<V: IntoValues<S>>(
        &self,
        db: impl Executor,
        rows: impl IntoIterator<Item = V>,
    ) -> Result<()>
    where
        <V::State as State>::LacksPlain: Complete,
    {
        let mut input = rows.into_iter().map(V::into_fields);
        block_on(chunks::insert_or_update(
            &mut db.handle()?,
            &self.query,
            &mut input,
            None,
        ))
    }

    fn change(&self, db: impl Executor, change: Change) -> Result<u64> {
        let clear_cache = || self.clear_cache();
        block_on(change::change(
            &mut db.handle()?,
            &self.query,
            change,
            &clear_cache,
        ))
    }

    /// Sets columns in exactly the rows of [`all`](Self::all), in one statement, and returns how
    /// many matched.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let in_lima = Customer::resultset().search(Customer::CITY.eq("Lima"));
    /// assert_eq!(in_lima.update(&db, Customer::values().points(Customer::POINTS + 5))?, 1);
    /// assert_eq!(Customer::resultset().require(&db, 1)?.points, 15);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn update(&self, db: impl Executor, values: impl IntoValues<S>) -> Result<u64> {
        self.change(db, Change::Update(values.into_fields()))
    }

    /// Deletes exactly the rows of [`all`](Self::all), in one statement, and returns how many there
    /// were.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let oldest = Sale::resultset().order_by(Sale::DAY).rows(1);
    /// assert_eq!(oldest.delete(&db)?, 1);
    ///
    /// let error = Customer::resultset().delete(&db).unwrap_err();
    /// assert_eq!(error.kind(), rowfold::ErrorKind::ForeignKeyViolation);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `ForeignKeyViolation` if other rows still refer to one of these.
    pub fn delete(&self, db: impl Executor) -> Result<u64> {
        self.change(db, Change::Delete)
    }

    /// As [`update`](Self::update), and returns the rows as they are afterwards, in the resultset's
    /// order. It needs a primary key, and takes a few statements in one transaction.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let in_lima = Customer::resultset().search(Customer::CITY.eq("Lima"));
    /// let rewarded = in_lima.update_returning(&db, Customer::values().points(Customer::POINTS + 1))?;
    /// assert_eq!(rewarded[0].points, 11);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn update_returning(
        &self,
        db: impl Executor,
        values: impl IntoValues<S>,
    ) -> Result<Vec<Row<S>>> {
        self.change_returning(db, Some(values.into_fields()))
    }

    /// As [`delete`](Self::delete), and returns the rows that are gone, as they were.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let oldest = Sale::resultset().order_by(Sale::DAY).rows(1).delete_returning(&db)?;
    /// assert_eq!((oldest[0].id, Sale::resultset().count(&db)?), (1, 2));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn delete_returning(&self, db: impl Executor) -> Result<Vec<Row<S>>> {
        self.change_returning(db, None)
    }

    fn change_returning(&self, db: impl Executor, changes: Option<Fields>) -> Result<Vec<Row<S>>> {
        self.clear_cache();
        let mut rows = vec![];
        block_on(change_returning(
            &mut db.handle()?,
            &self.query,
            changes,
            &mut rows,
        ))?;
        Ok(rows)
    }

    /// Updates the rows one by one, through their hooks, in one transaction.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// assert_eq!(Customer::resultset().update_all(&db, Customer::values().points(1))?, 3);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn update_all(&self, db: impl Executor, values: impl IntoValues<S>) -> Result<u64> {
        self.change(db, Change::UpdateEach(values.into_fields()))
    }

    /// Deletes the rows one by one, through their hooks and cascades, in one transaction.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// // `Customer::SALES` is declared with `cascade_delete`.
    /// assert_eq!(Customer::resultset().delete_all(&db)?, 3);
    /// assert_eq!(Sale::resultset().count(&db)?, 0);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn delete_all(&self, db: impl Executor) -> Result<u64> {
        self.change(db, Change::DeleteEach)
    }

    /// The statement of [`update`](Self::update), in any dialect and with no connection.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let sql = Tag::resultset().update_sql(rowfold::Dialect::Postgres, Tag::values().name("x"))?;
    /// assert_eq!(sql.text(), r#"UPDATE "tag" AS "me" SET "name" = $1"#);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn update_sql(&self, dialect: Dialect, values: impl IntoValues<S>) -> Result<Sql> {
        let target = dialect.into();
        let assignments = write::assignments(
            &self.query,
            values.into_fields(),
            &target,
            &mut |_, _, _| Ok(false),
        )?;
        write::update(
            &self.query,
            assignments,
            &target,
            &TableFacts::default(),
            None,
        )
    }

    /// The statement of [`delete`](Self::delete), in any dialect and with no connection.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let sql = Tag::resultset().search(Tag::ID.eq(1)).delete_sql(rowfold::Dialect::Postgres)?;
    /// assert_eq!(sql.text(), r#"DELETE FROM "tag" AS "me" WHERE "me"."id" = $1"#);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn delete_sql(&self, dialect: Dialect) -> Result<Sql> {
        write::delete(&self.query, &dialect.into(), &TableFacts::default(), None)
    }

    /// The resultset's conditions as they follow the word WHERE, in any dialect and with no
    /// connection.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let sql = Tag::resultset().search(Tag::ID.eq(1)).where_sql(rowfold::Dialect::Postgres)?;
    /// assert!(sql.text().ends_with(r#""me"."id" = $1"#));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn where_sql(&self, dialect: Dialect) -> Result<Sql> {
        write::where_clause(&self.query, &dialect.into())
    }
}

/// Gives the values of each row the names in the header.
pub(crate) fn under_header<S>(
    header: impl IntoExprs<S>,
    rows: impl IntoIterator<Item: Params>,
) -> Result<impl Iterator<Item = Values<S>>> {
    let header: Option<Vec<Name>> = header
        .into_exprs()
        .iter()
        .map(|expr| expr.as_column().cloned())
        .collect();
    let header = header.ok_or_else(|| {
        error!(
            InvalidQuery,
            "the header holds an expression or a path\nhelp: give columns"
        )
    })?;
    Ok(rows.into_iter().map(move |row| {
        let values = row.into_params().into_iter().map(Given::Value);
        Values::of(Fields::under_header(&header, values).unwrap_or_else(Fields::faulty))
    }))
}
