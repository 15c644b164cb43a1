//! Creates a schema's tables.

use rowfold_core::bail;
use rowfold_core::migrate::{Deployment, deployment};
use rowfold_core::structure::{Table, declared_tables};

use super::Schema;
use crate::database::{Handle, Holder, Session, block_on};
use crate::{Dialect, Executor, Result, Sql, Transaction, TransactionOptions, introspect};

impl Schema {
    /// The statements that create the tables with their keys, indexes and checks, and the views whose
    /// SELECT is declared.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let statements = rowfold::schema![Tag]?.ddl(rowfold::Dialect::Postgres)?;
    /// assert!(statements[0].text().starts_with(r#"CREATE TABLE "tag""#));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn ddl(&self, dialect: Dialect) -> Result<Vec<Sql>> {
        let plan = deployment(&declared_tables(&self.catalog), vec![], dialect)?;
        Ok(plan.statements.into_iter().map(Sql::plain).collect())
    }

    /// What [`ddl`](Self::ddl) and [`deploy`](Self::deploy) leave out, since it is written for another backend.
    #[doc(hidden)]
    pub fn left_out_on(&self, dialect: Dialect) -> Result<Vec<String>> {
        Ok(deployment(&declared_tables(&self.catalog), vec![], dialect)?.warnings)
    }

    /// Creates the tables, all or none. One that exists is an error: to change it, see
    /// [`diff`](Self::diff).
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let empty = rowfold::Database::connect(":memory:")?;
    /// rowfold::schema![Customer]?.deploy(&empty)?;
    /// assert_eq!(Tag::resultset().count(&empty)?, 0);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// `InvalidSchema` if one of the tables exists.
    pub fn deploy(&self, db: impl Executor) -> Result<()> {
        block_on(self.create_tables(db.handle()?))
    }

    pub(crate) async fn create_tables(&self, mut handle: Handle<'_>) -> Result<()> {
        let tx = if handle.dialect()?.capabilities().transactional_ddl {
            TransactionOptions::new().begin_on(handle).await?
        } else {
            Transaction::implicit(handle).await?
        };
        let outcome = create(&tx, &declared_tables(&self.catalog)).await;
        tx.conclude(outcome).await
    }
}

async fn create(tx: &Transaction<'_>, declared: &[Table]) -> Result<()> {
    let mut connection = tx.connection()?;
    let mut session = connection.session();
    let dialect = session.dialect();
    let is_undoable = dialect.capabilities().transactional_ddl;
    if !is_undoable && session.is_in_transaction() {
        bail!(
            Unsupported,
            "on {dialect}, creating a table commits the transaction\nhelp: deploy outside one"
        );
    }
    let mut objects = vec![];
    if declared.iter().any(|table| !table.ddl.requires.is_empty()) {
        objects = introspect::structure(&mut session).await?.objects;
    }
    let plan = deployment(declared, objects, dialect)?;
    let live = introspect::tables(&mut session).await?;
    for table in &plan.tables {
        if live.iter().any(|other| other.id() == table.id()) {
            bail!(
                InvalidSchema,
                "table {} exists\nhelp: see what differs with `diff`, and change it in a migration",
                table.label()
            );
        }
    }

    session.settings.forget_tables();
    for (done, sql) in plan.statements.iter().enumerate() {
        if let Err(error) = session.script(&Sql::plain(sql)).await {
            if !is_undoable && done > 0 {
                undo(&mut session, &plan, done).await;
            }
            return Err(error);
        }
    }
    Ok(())
}

/// Drops what the first statements created, on a backend that cannot roll them back.
async fn undo(session: &mut Session<'_>, plan: &Deployment, done: usize) {
    let created = plan.undo.iter().filter(|(needed, _)| *needed <= done);
    let mut statements: Vec<&str> = created.map(|(_, sql)| sql.as_str()).collect();
    if let Some(checks) = &session.dialect().capabilities().foreign_key_checks {
        statements.insert(0, checks.off);
        statements.push(checks.on);
    }
    for sql in statements {
        // The error that led here is the one to report.
        let _ = session.script(&Sql::plain(sql)).await;
    }
}
