//! The writes of a row that was read.

use rowfold_core::{bail, error};

use super::receiver::received;
use super::row_call::RowCall;
use crate::database::{Handle, block_on};
use crate::{Entity, Executor, IntoColumn, IntoValues, Operand, Result, ResultSet, Row, Values};

impl<S: Entity> Row<S> {
    /// Runs a call on this row as a record, so that the row itself stays as it is after an error.
    fn after(&self, db: impl Executor, call: RowCall) -> Result<Self> {
        block_on(Self::after_on(&mut db.handle()?, self.to_dynamic()?, call))
    }

    pub(crate) async fn after_on(
        handle: &mut Handle<'_>,
        record: Row,
        call: RowCall,
    ) -> Result<Self> {
        let mut row = None;
        call.run(handle, record, &mut row).await?;
        received(row)
    }

    /// Has the next [`update`](Self::update) set a column to what the database computes, such as
    /// `BONUS + 10`.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let mut ana = Customer::resultset().require(&db, 1)?;
    /// ana.set_expr(Customer::POINTS, Customer::POINTS * 2)?;
    /// ana.update(&db)?;
    /// assert_eq!(ana.points, 20);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn set_expr<C: IntoColumn<S>>(
        &mut self,
        column: C,
        value: impl Operand<S, C::Type>,
    ) -> Result<()> {
        let column = column.into_column();
        let name = column.as_column().ok_or_else(|| {
            error!(
                InvalidQuery,
                "`set_expr` is given no column\nhelp: give it one"
            )
        })?;
        self.compute(name.clone(), value.into_operand());
        Ok(())
    }

    /// Writes the changed columns, a changed primary key too. With no changes it sends nothing.
    ///
    /// It fails if the row is gone, or if the source has a version column and the row has changed
    /// since it was read. A version that you assign is taken as the one that was read.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let mut ben = Customer::resultset().require(&db, 2)?;
    /// ben.city = Some("Bergen".into());
    /// let log = rowfold::StatementLog::start();
    /// ben.update(&db)?;
    /// assert_eq!(
    ///     log.statements()[0].sql().text(),
    ///     r#"UPDATE "customer" AS "me" SET "city" = ? WHERE "me"."id" = ?"#
    /// );
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `NotFound` if the row is gone, and `StaleRow` if its version has moved on.
    pub fn update(&mut self, db: impl Executor) -> Result<()> {
        *self = self.after(db, RowCall::Update)?;
        Ok(())
    }

    /// Deletes the row, after the rows that its relationships cascade to. It fails as
    /// [`update`](Self::update) does.
    ///
    /// Where a trigger marks the row in place of deleting it, the row is read again and stays in
    /// storage.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let mut ana = Customer::resultset().require(&db, 1)?;
    /// ana.delete(&db)?;
    /// assert_eq!((ana.in_storage(), Sale::resultset().count(&db)?), (false, 1));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn delete(&mut self, db: impl Executor) -> Result<()> {
        *self = self.after(db, RowCall::Delete)?;
        Ok(())
    }

    /// Stores a row again that was deleted.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let mut cho = Customer::resultset().require(&db, 3)?;
    /// cho.delete(&db)?;
    /// cho.insert(&db)?;
    /// assert!(Customer::resultset().find(&db, 3)?.is_some());
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn insert(&mut self, db: impl Executor) -> Result<()> {
        let (all, values) = self.to_store_again()?;
        *self = all.create(db, values)?;
        Ok(())
    }

    pub(crate) fn to_store_again(&self) -> Result<(ResultSet<S>, Values<S>)> {
        let source = self.to_record()?.source()?.clone();
        if self.in_storage() {
            bail!(
                InvalidQuery,
                "this row of {} is in the database\nhelp: use `update` or `copy`",
                source.name()
            );
        }
        let values = Values::of(IntoValues::<S>::into_fields(self));
        Ok((ResultSet::of(source.unscoped()), values))
    }

    /// Reads the row again, which drops its changes and what was prefetched.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let mut ana = Customer::resultset().require(&db, 1)?;
    /// ana.points = 99;
    /// ana.discard_changes(&db)?;
    /// assert_eq!(ana.points, 10);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    #[doc(alias = "fetch", alias = "reload")]
    pub fn discard_changes(&mut self, db: impl Executor) -> Result<()> {
        *self = self.after(db, RowCall::Reload)?;
        Ok(())
    }

    /// Inserts a copy with these changes and a new generated key. What `cascade_delete` marks as
    /// its own is copied too.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let ana = Customer::resultset().require(&db, 1)?;
    /// let ada = ana.copy(&db, Customer::values().name("Ada"))?;
    /// assert_eq!(ada.related_resultset(Customer::SALES).count(&db)?, 2);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn copy(&self, db: impl Executor, changes: impl IntoValues<S>) -> Result<Self> {
        self.after(db, RowCall::Copy(changes.into_fields()))
    }
}
