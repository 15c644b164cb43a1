//! Creates a schema's tables, and compares them with a database's.

use rowfold_core::bail;
use rowfold_core::structure::{Step, Table, creation_steps, declared_tables, differences};

use super::Schema;
use crate::database::{Handle, Holder, Server, Session, block_on};
use crate::{
    Dialect, Difference, Executor, Result, Sql, Transaction, TransactionOptions, introspect,
};

impl Schema {
    /// The statements that create the tables, their keys, and an index for each foreign key. Views
    /// are left out.
    pub fn ddl(&self, dialect: Dialect) -> Result<Vec<Sql>> {
        let steps = creation_steps(&declared_tables(&self.catalog), dialect)?;
        Ok(steps.into_iter().map(|step| step.sql).collect())
    }

    /// Creates the tables, all or none. One that exists is an error: changing a table is a
    /// migration's job.
    pub fn deploy(&self, db: impl Executor) -> Result<()> {
        block_on(self.create_tables(db.handle()?))
    }

    /// Each way in which the database differs from the schema, and each foreign key that has no
    /// index.
    pub fn check(&self, db: impl Executor) -> Result<Vec<Difference>> {
        let declared = declared_tables(&self.catalog);
        let compare = async |session: &mut Session<'_>| {
            let live = introspect::tables(session).await?;
            Ok(differences(&declared, &live, session.dialect()))
        };
        block_on(db.handle()?.read(Server::Primary, compare))
    }

    async fn create_tables(&self, mut handle: Handle<'_>) -> Result<()> {
        let dialect = handle.dialect()?;
        let mut tables = declared_tables(&self.catalog);
        let steps = creation_steps(&tables, dialect)?;
        tables.retain(|table| !table.is_view);
        let tx = if dialect.capabilities().transactional_ddl {
            TransactionOptions::new().begin_on(handle).await?
        } else {
            Transaction::implicit(handle).await?
        };
        let outcome = create(&tx, &tables, &steps).await;
        tx.conclude(outcome).await
    }
}

async fn create(tx: &Transaction<'_>, tables: &[Table], steps: &[Step]) -> Result<()> {
    let mut connection = tx.connection()?;
    let mut session = connection.session();
    let dialect = session.dialect();
    let is_undoable = dialect.capabilities().transactional_ddl;
    if !is_undoable && session.is_in_transaction() {
        bail!(
            Unsupported,
            "on {dialect}, creating a table commits the transaction; deploy outside one"
        );
    }
    let live = introspect::tables(&mut session).await?;
    for table in tables {
        if live.iter().any(|other| other.id() == table.id()) {
            bail!(
                InvalidSchema,
                "table {} exists; compare it with `check`, and change it in a migration",
                table.label()
            );
        }
    }
    session.settings.forget_tables();
    for (done, step) in steps.iter().enumerate() {
        if let Err(error) = session.script(&step.sql).await {
            if !is_undoable && done > 0 {
                undo(&mut session, &steps[..done]).await;
            }
            return Err(error);
        }
    }
    Ok(())
}

/// Drops the tables that these statements created, on a backend that cannot roll them back.
async fn undo(session: &mut Session<'_>, done: &[Step]) {
    let dialect = session.dialect();
    let mut statements: Vec<Sql> = done.iter().filter_map(|step| step.undo.clone()).collect();
    if let Some(checks) = &dialect.capabilities().foreign_key_checks {
        statements.insert(0, Sql::plain(checks.off));
        statements.push(Sql::plain(checks.on));
    }
    for sql in statements {
        // The error that led here is the one to report.
        let _ = session.script(&sql).await;
    }
}
