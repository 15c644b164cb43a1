//! The migrations of an application.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use rowfold_core::{bail, quoted};

use super::ledger::Ledger;
use super::run::{Direction, Runner};
use super::{MigrationState, MigrationStatus, MigrationText, Progress, folder};
use crate::database::{Handle, Server, Session, block_on};
use crate::{DataLoss, Diff, Executor, Result};

/// An application's migrations, from a folder or [embedded](crate::embed_migrations!) in its binary.
///
/// The folder is laid out as Diesel's is, and the database lists the applied versions in Diesel's
/// table. So you can use either tool on the same project.
///
/// ```
/// use rowfold::{DataLoss, Database, MigrationState, Migrations, Source};
///
/// #[derive(Source, Clone)]
/// struct Note {
///     #[column(primary_key, auto_increment)]
///     id: i64,
///     #[column(index)]
///     title: String,
/// }
///
/// # let folder = std::env::temp_dir().join(format!("rowfold-example-{}", std::process::id()));
/// let db = Database::connect(":memory:")?;
/// let mut migrations = Migrations::in_folder(&folder)?;
/// migrations.create("add_notes", &rowfold::schema![Note]?.diff(&db)?, DataLoss::Refuse)?;
///
/// let migrations = migrations.on_progress(|progress| eprintln!("{progress:?}"));
/// assert_eq!(migrations.up(&db)?.len(), 1);
/// assert_eq!(Note::resultset().count(&db)?, 0);
///
/// migrations.down(&db)?;
/// assert_eq!(migrations.status(&db)?[0].state, MigrationState::Pending);
/// # std::fs::remove_dir_all(folder).unwrap();
/// # Ok::<(), rowfold::Error>(())
/// ```
#[derive(Clone)]
pub struct Migrations {
    /// In the order of their versions.
    list: Vec<MigrationText>,
    folder: Option<PathBuf>,
    on_progress: Arc<dyn Fn(Progress<'_>) + Send + Sync>,
}

impl Migrations {
    /// Reads the migrations in a folder. If it does not exist, [`create`](Self::create) makes it,
    /// and [`up`](Self::up) fails.
    pub fn in_folder(path: impl AsRef<Path>) -> Result<Self> {
        let path = path.as_ref();
        let mut migrations = Self::embedded(folder::read(path)?);
        migrations.folder = Some(path.into());
        migrations.check()?;
        Ok(migrations)
    }

    #[doc(hidden)]
    pub fn embedded(mut list: Vec<MigrationText>) -> Self {
        list.sort_by_key(MigrationText::version);
        Self {
            list,
            folder: None,
            on_progress: Arc::new(|_| {}),
        }
    }

    /// Has `report` called before each statement, and after each migration.
    pub fn on_progress(self, report: impl Fn(Progress<'_>) + Send + Sync + 'static) -> Self {
        Self {
            on_progress: Arc::new(report),
            ..self
        }
    }

    /// Writes a new migration that makes the changes of `diff`, and one way back. It returns the
    /// migration's folder. `name` is made of letters, digits, `_` and `-`.
    ///
    /// Apply the pending migrations before you take the diff, or it will repeat their changes.
    pub fn create(&mut self, name: &str, diff: &Diff, data_loss: DataLoss) -> Result<PathBuf> {
        self.write(name, Some(diff.to_files(data_loss)?))
    }

    /// Without files, it writes empty ones.
    pub(super) fn write(
        &mut self,
        name: &str,
        files: Option<rowfold_core::migrate::MigrationFiles>,
    ) -> Result<PathBuf> {
        let Some(path) = &self.folder else {
            bail!(
                File,
                "embedded migrations have no folder to write to\nhelp: use `Migrations::in_folder`"
            );
        };
        let migration = folder::write(path, name, self.list.last(), files)?;
        let written = path.join(&*migration.name);
        self.list.push(migration);
        Ok(written)
    }

    /// Applies each migration that has not run, in the order of their versions, and returns their names.
    ///
    /// Of processes that do this at once, one applies each migration and the others wait for it. A
    /// migration that fails is rolled back. MySQL and MariaDB cannot roll back DDL, so there the error
    /// lists the statements that have run.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let migrations = rowfold::embed_migrations!("../../tests/migrations");
    /// assert_eq!(migrations.up(&db)?.len(), 2);
    /// assert!(migrations.up(&db)?.is_empty());
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// The failure of a statement, which names the migration and says what has run.
    pub fn up(&self, db: impl Executor) -> Result<Vec<String>> {
        block_on(self.run(&mut db.handle()?, Direction::Up))
    }

    /// Reverts the newest applied migration and returns its name, unless none is applied.
    pub fn down(&self, db: impl Executor) -> Result<Option<String>> {
        Ok(block_on(self.run(&mut db.handle()?, Direction::Down))?.pop())
    }

    /// Each migration, and whether it has run. It changes nothing.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let migrations = rowfold::embed_migrations!("../../tests/migrations");
    /// assert_eq!(migrations.status(&db)?[0].state, rowfold::MigrationState::Pending);
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn status(&self, db: impl Executor) -> Result<Vec<MigrationStatus>> {
        block_on(self.status_on(&mut db.handle()?))
    }

    pub(crate) async fn status_on(&self, handle: &mut Handle<'_>) -> Result<Vec<MigrationStatus>> {
        self.check()?;
        let read = async |session: &mut Session<'_>| Ledger(session).versions().await;
        let mut applied = handle.read(Server::Primary, read).await?;
        let mut all = vec![];
        for migration in &self.list {
            let is_applied = applied.remove(&migration.version());
            let state = if is_applied {
                MigrationState::Applied
            } else {
                MigrationState::Pending
            };
            all.push(MigrationStatus {
                name: migration.name.to_string(),
                state,
            });
        }
        all.extend(applied.into_iter().map(|name| MigrationStatus {
            name,
            state: MigrationState::Unknown,
        }));
        Ok(all)
    }

    pub(crate) async fn run(
        &self,
        handle: &mut Handle<'_>,
        direction: Direction,
    ) -> Result<Vec<String>> {
        self.check()?;
        if let Some(path) = self.folder.as_ref().filter(|path| !path.is_dir()) {
            bail!(
                File,
                "there is no folder {}\nhelp: check the path, or create a migration first",
                quoted(&path.display().to_string())
            );
        }
        let runner = Runner {
            migrations: &self.list,
            direction,
            report: &*self.on_progress,
        };
        runner.run(handle).await
    }

    fn check(&self) -> Result<()> {
        for pair in self.list.windows(2) {
            if pair[0].version() == pair[1].version() {
                bail!(
                    File,
                    "the migrations {} and {} have the same version\n\
                     help: rename the one that has not run",
                    quoted(&pair[0].name),
                    quoted(&pair[1].name)
                );
            }
        }
        if let Some(long) = self
            .list
            .iter()
            .find(|migration| migration.version().chars().count() > 50)
        {
            bail!(
                File,
                "the version of migration {} is too long\n\
                 help: put `_` within its first 50 characters",
                quoted(&long.name)
            );
        }
        Ok(())
    }
}

impl std::fmt::Debug for Migrations {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_list()
            .entries(self.list.iter().map(|migration| &migration.name))
            .finish()
    }
}
