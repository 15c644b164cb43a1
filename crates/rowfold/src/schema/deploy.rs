//! Creates a schema's tables, and compares them with a database's.

use rowfold_core::bail;
use rowfold_core::structure::{
    Table, create_statements, declared_tables, differences, drop_statement,
};

use super::Schema;
use crate::database::Session;
use crate::{
    Dialect, Difference, Executor, Result, Sql, Transaction, TransactionOptions, introspect,
};

impl Schema {
    /// The statements that create the tables, their keys, and an index for each foreign key. Views are left out.
    pub fn ddl(&self, dialect: Dialect) -> Result<Vec<Sql>> {
        create_statements(&declared_tables(&self.catalog), dialect)
    }

    /// Creates the tables, all or none. One that exists is an error: changing a table is a migration's job.
    pub fn deploy(&self, db: impl Executor) -> Result<()> {
        let mut handle = db.handle()?;
        let dialect = handle.target()?.dialect;
        let (mut tables, statements) = (declared_tables(&self.catalog), self.ddl(dialect)?);
        tables.retain(|table| !table.is_view);
        let is_undoable = dialect.capabilities().transactional_ddl;
        let tx = if is_undoable {
            TransactionOptions::new().begin(&mut handle)
        } else {
            Transaction::implicit(handle)
        }?;
        tx.around(|tx| {
            tx.session(|session| {
                if !is_undoable && session.is_in_transaction() {
                    bail!(
                        Unsupported,
                        "on {dialect}, creating a table commits the transaction; deploy outside one"
                    );
                }
                let live = introspect::tables(session)?;
                if let Some(table) = tables
                    .iter()
                    .find(|table| live.iter().any(|other| other.id() == table.id()))
                {
                    bail!(
                        InvalidSchema,
                        "table {} exists; compare it with `check`, and change it in a migration",
                        table.label()
                    );
                }
                session.settings.forget_tables();
                for (done, sql) in statements.iter().enumerate() {
                    session.script(sql).inspect_err(|_| {
                        undo(
                            session,
                            &tables,
                            &statements[..if is_undoable { 0 } else { done }],
                        )
                    })?;
                }
                Ok(())
            })
        })
    }

    /// Each way in which the database differs from the schema, and each foreign key that has no index.
    pub fn check(&self, db: impl Executor) -> Result<Vec<Difference>> {
        let declared = declared_tables(&self.catalog);
        db.handle()?.read(true, |session| {
            Ok(differences(
                &declared,
                &introspect::tables(session)?,
                session.dialect(),
            ))
        })
    }
}

/// Drops the tables that these statements created, on a backend that cannot roll them back.
fn undo(session: &mut Session<'_>, tables: &[Table], done: &[Sql]) {
    if done.is_empty() {
        return;
    }
    let drops = tables
        .iter()
        .filter_map(|table| drop_statement(table, session.state.dialect).ok())
        .filter(|drop| {
            let created = drop
                .text()
                .replacen("DROP TABLE IF EXISTS", "CREATE TABLE", 1)
                + " (";
            done.iter().any(|sql| sql.text().starts_with(&created))
        });
    let checks = |value: u8| Sql::plain(format!("SET foreign_key_checks = {value}"));
    for sql in [checks(0)]
        .into_iter()
        .chain(drops.collect::<Vec<_>>())
        .chain([checks(1)])
    {
        // The error that led here is the one to report.
        let _ = session.script(&sql);
    }
}
