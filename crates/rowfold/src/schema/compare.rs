//! Compares a schema with a database.

use rowfold_core::migrate::{self, Spellings};
use rowfold_core::structure::{declared_tables, differences};

use super::Schema;
use crate::database::{Handle, Server, Session, block_on};
use crate::{Diff, Difference, Executor, Result, introspect};

impl Schema {
    /// Each way in which the database differs from the schema, and each foreign key that has no
    /// index. It suits a test, or a check when the application starts.
    ///
    /// Indexes and checks that the database has besides count only if the schema was introspected,
    /// or read from a document of format 2.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let schema = rowfold::schema![Customer]?;
    /// assert_eq!(schema.check(&db)?, []);
    /// db.execute_raw_script("ALTER TABLE customer DROP COLUMN city")?;
    /// assert_eq!(schema.check(&db)?[0].kind(), rowfold::DifferenceKind::MissingColumn);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn check(&self, db: impl Executor) -> Result<Vec<Difference>> {
        block_on(self.check_on(&mut db.handle()?))
    }

    /// The changes that take the database to the schema. Nothing is changed yet:
    /// [`Diff::to_sql`] gives the statements, and [`Migrations::create`](crate::Migrations::create)
    /// writes them as a migration.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// use rowfold::{ChangeKind, DataLoss};
    ///
    /// let schema = rowfold::schema![Customer]?;
    /// db.execute_raw_script("ALTER TABLE customer DROP COLUMN city")?;
    ///
    /// let diff = schema.diff(&db)?;
    /// let change = diff.changes().next().expect("one change");
    /// assert_eq!((change.kind(), change.column()), (ChangeKind::AddColumn, Some("city")));
    ///
    /// db.execute_raw_script(&diff.to_sql(DataLoss::Refuse)?)?;
    /// assert!(schema.diff(&db)?.is_empty());
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn diff(&self, db: impl Executor) -> Result<Diff> {
        block_on(self.diff_on(&mut db.handle()?))
    }

    pub(crate) async fn check_on(&self, handle: &mut Handle<'_>) -> Result<Vec<Difference>> {
        let declared = declared_tables(&self.catalog);
        let compare = async |session: &mut Session<'_>| {
            if !declared.iter().any(migrate::has_details) {
                let live = introspect::tables(session).await?;
                return Ok(differences(&declared, &live, session.dialect()));
            }
            let live = introspect::structure(session).await?;
            let mut found = differences(&declared, &live.tables, session.dialect());
            found.extend(
                with_spellings(session, |spellings| {
                    migrate::detailed_differences(&declared, &live, spellings)
                })
                .await?,
            );
            Ok(found)
        };
        handle.read(Server::Primary, compare).await
    }

    pub(crate) async fn diff_on(&self, handle: &mut Handle<'_>) -> Result<Diff> {
        let declared = declared_tables(&self.catalog);
        let compare = async |session: &mut Session<'_>| {
            let live = introspect::structure(session).await?;
            with_spellings(session, |spellings| {
                migrate::diff(&declared, &live, spellings)
            })
            .await
        };
        handle.read(Server::Primary, compare).await
    }
}

/// Plans until the server has answered all that the planner asks about the spelling of SQL.
async fn with_spellings<T>(
    session: &mut Session<'_>,
    plan: impl Fn(&mut Spellings) -> Result<T>,
) -> Result<T> {
    let mut spellings = Spellings::new(session.dialect());
    loop {
        let outcome = plan(&mut spellings);
        let questions = spellings.take_questions();
        if questions.is_empty() {
            return outcome;
        }
        for select in questions {
            let reading = introspect::reading(session, &select).await?;
            spellings.answer(select, reading);
        }
    }
}
