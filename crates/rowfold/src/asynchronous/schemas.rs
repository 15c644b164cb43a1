//! Schemas, requests, migrations and raw SQL, awaited.

use rowfold_core::structure::Naming;

use super::errand::{Manner, Pending};
use super::executor::{AsyncExecutor, call, read};
use crate::migrate::Direction;
use crate::schema::requests;
use crate::{
    AsyncTransaction, Database, Diff, Difference, Document, MigrationStatus, Migrations, Params,
    Policy, Reply, Result, Schema, write,
};

impl Schema {
    /// [`introspect`](Self::introspect), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let schema = rowfold::Schema::introspect_async(&db).await?;
    /// assert_eq!(schema.resultset("Tag").count_async(&db).await?, 2);
    /// # Ok(()) })
    /// ```
    pub async fn introspect_async(db: impl AsyncExecutor) -> Result<Self> {
        read(db, async |handle| {
            Self::read_from(handle, Naming::Literal).await
        })
        .await
    }

    /// [`deploy`](Self::deploy), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let empty = rowfold::Database::connect_async(":memory:").await?;
    /// rowfold::schema![Customer]?.deploy_async(&empty).await?;
    /// assert_eq!(Tag::resultset().count_async(&empty).await?, 0);
    /// # Ok(()) })
    /// ```
    pub async fn deploy_async(&self, db: impl AsyncExecutor) -> Result<()> {
        let schema = self.clone();
        call(db, Manner::TO_THE_END, async move |handle| {
            schema.create_tables(handle.reborrow()).await
        })
        .await
    }

    /// [`check`](Self::check), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// assert!(rowfold::schema![Customer]?.check_async(&db).await?.is_empty());
    /// # Ok(()) })
    /// ```
    pub async fn check_async(&self, db: impl AsyncExecutor) -> Result<Vec<Difference>> {
        let schema = self.clone();
        read(db, async move |handle| schema.check_on(handle).await).await
    }

    /// [`diff`](Self::diff), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// assert!(rowfold::schema![Customer]?.diff_async(&db).await?.is_empty());
    /// # Ok(()) })
    /// ```
    pub async fn diff_async(&self, db: impl AsyncExecutor) -> Result<Diff> {
        let schema = self.clone();
        read(db, async move |handle| schema.diff_on(handle).await).await
    }

    /// [`run`](Self::run), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let request = r#"{"source": "Tag", "chain": [["count"]]}"#.parse()?;
    /// let reply = rowfold::schema![Customer]?.run_async(&db, &request).await?;
    /// assert!(matches!(reply, rowfold::Reply::Count(2)));
    /// # Ok(()) })
    /// ```
    pub async fn run_async(&self, db: impl AsyncExecutor, request: &Document) -> Result<Reply> {
        let request = self.read_request(request)?;
        let manner = if self.catalog().has_hooks() {
            Manner::WITH_HOOKS
        } else {
            Manner::PLAIN
        };
        call(db, manner, async move |handle| {
            requests::run(handle, request).await
        })
        .await
    }
}

impl Policy {
    /// [`run`](Self::run), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let policy = rowfold::Policy::new().source(Tag::resultset(), Tag::NAME, ());
    /// let request = r#"{"source": "Tag", "chain": [["count"]]}"#.parse()?;
    /// assert!(matches!(policy.run_async(&db, &request).await?, rowfold::Reply::Count(2)));
    /// # Ok(()) })
    /// ```
    pub async fn run_async(&self, db: impl AsyncExecutor, request: &Document) -> Result<Reply> {
        let (rows, call) = self.read_request(request)?;
        read(db, async move |handle| {
            requests::answer(handle, &rows, call).await
        })
        .await
    }
}

impl Migrations {
    /// [`up`](Self::up), awaited. On a pool, it runs to its end even if the future is dropped.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let migrations = rowfold::embed_migrations!("../../tests/migrations");
    /// assert!(!migrations.up_async(&db).await?.is_empty());
    /// # Ok(()) })
    /// ```
    pub async fn up_async(&self, db: impl AsyncExecutor) -> Result<Vec<String>> {
        let migrations = self.clone();
        call(db, Manner::TO_THE_END, async move |handle| {
            migrations.run(handle, Direction::Up).await
        })
        .await
    }

    /// [`down`](Self::down), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let migrations = rowfold::embed_migrations!("../../tests/migrations");
    /// // None has been applied yet.
    /// assert_eq!(migrations.down_async(&db).await?, None);
    /// # Ok(()) })
    /// ```
    pub async fn down_async(&self, db: impl AsyncExecutor) -> Result<Option<String>> {
        let migrations = self.clone();
        let reverted = call(db, Manner::TO_THE_END, async move |handle| {
            migrations.run(handle, Direction::Down).await
        });
        Ok(reverted.await?.pop())
    }

    /// [`status`](Self::status), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let migrations = rowfold::embed_migrations!("../../tests/migrations");
    /// let status = migrations.status_async(&db).await?;
    /// assert_eq!(status[0].state, rowfold::MigrationState::Pending);
    /// # Ok(()) })
    /// ```
    pub async fn status_async(&self, db: impl AsyncExecutor) -> Result<Vec<MigrationStatus>> {
        let migrations = self.clone();
        read(db, async move |handle| migrations.status_on(handle).await).await
    }
}

fn execute<'a>(
    db: impl AsyncExecutor + 'a,
    sql: &str,
    values: impl Params,
) -> Pending<'a, Result<u64>> {
    let sql = sql.to_string();
    let values = values.into_params();
    call(db, Manner::PLAIN, async move |handle| {
        write::execute(handle.reborrow(), &sql, &values).await
    })
}

fn script<'a>(db: impl AsyncExecutor + 'a, sql: &str) -> Pending<'a, Result<()>> {
    let sql = sql.to_string();
    call(db, Manner::PLAIN, async move |handle| {
        write::script(handle.reborrow(), &sql).await
    })
}

impl Database {
    /// [`execute_raw`](Self::execute_raw), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let sql = "UPDATE customer SET points = ? WHERE points < ?";
    /// assert_eq!(db.execute_raw_async(sql, (6, 6)).await?, 2);
    /// # Ok(()) })
    /// ```
    pub async fn execute_raw_async(&self, sql: &str, values: impl Params) -> Result<u64> {
        execute(self, sql, values).await
    }

    /// [`execute_raw_script`](Self::execute_raw_script), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// db.execute_raw_script_async("DELETE FROM product_tag; DELETE FROM tag").await?;
    /// assert_eq!(Tag::resultset().count_async(&db).await?, 0);
    /// # Ok(()) })
    /// ```
    pub async fn execute_raw_script_async(&self, sql: &str) -> Result<()> {
        script(self, sql).await
    }
}

impl AsyncTransaction {
    /// [`execute_raw`](crate::Transaction::execute_raw), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let tx = db.begin_async(rowfold::TransactionOptions::new()).await?;
    /// let sql = "UPDATE customer SET points = ? WHERE points < ?";
    /// assert_eq!(tx.execute_raw_async(sql, (6, 6)).await?, 2);
    /// # Ok(()) })
    /// ```
    pub async fn execute_raw_async(&self, sql: &str, values: impl Params) -> Result<u64> {
        execute(self, sql, values).await
    }

    /// [`execute_raw_script`](crate::Transaction::execute_raw_script), awaited.
    ///
    /// ```
    /// # schema_examples::docs::run(async {
    /// # schema_examples::doc_shop!(db);
    /// let tx = db.begin_async(rowfold::TransactionOptions::new()).await?;
    /// tx.execute_raw_script_async("DELETE FROM product_tag; DELETE FROM tag").await?;
    /// assert_eq!(Tag::resultset().count_async(&tx).await?, 0);
    /// # Ok(()) })
    /// ```
    pub async fn execute_raw_script_async(&self, sql: &str) -> Result<()> {
        script(self, sql).await
    }
}
