//! The commands `new`, `up`, `down` and `status`, for `rowfold migrate` and for an application's own binary.

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::{Duration, Instant};

use rowfold_core::{bail, error, quoted};

use super::run::shortened;
use super::{MigrationState, Migrations, Progress};
use crate::{DataLoss, Database, Result, Schema};

/// How often a statement that is still running is mentioned.
const HEARTBEAT: Duration = Duration::from_secs(5);

const USAGE: &str = "Usage: COMMAND [--db URL] [--dir FOLDER]

Commands:
  new NAME [--allow-data-loss]  Write the migration that takes the database to the schema
  up                            Apply the pending migrations
  down                          Revert the newest one
  status                        List the migrations, and whether each has run

The database is that of DATABASE_URL, and the folder is `migrations`, unless you name others.";

/// What `rowfold migrate` is asked to do.
pub enum MigrateCommand<'a> {
    /// Without a schema, the migration is empty.
    New(&'a str, Option<&'a Schema>, DataLoss),
    /// Applies all that are pending.
    Up,
    /// Reverts the newest.
    Down,
    /// Lists them.
    Status,
}

impl Migrations {
    /// Makes a binary of yours answer to `new NAME`, `up`, `down` and `status`, as `rowfold migrate`
    /// does. Use it where the schema is derived from structs, which only your own code can see.
    ///
    /// It reads the process's arguments. With this as `src/bin/migrate.rs`, an edited struct reaches
    /// the database by `cargo run --bin migrate new add_title` and `cargo run --bin migrate up`.
    ///
    /// ```
    /// # #[derive(rowfold::Source, Clone)]
    /// # struct Note { #[column(primary_key)] id: i64 }
    /// fn migrate() -> std::process::ExitCode {
    ///     rowfold::Migrations::command_line(rowfold::schema![Note])
    /// }
    /// # assert_eq!(migrate(), std::process::ExitCode::from(2));
    /// ```
    pub fn command_line(schema: Result<Schema>) -> ExitCode {
        let words: Vec<String> = std::env::args_os()
            .skip(1)
            .map(|word| word.to_string_lossy().into_owned())
            .collect();
        let Some(arguments) = Arguments::read(&words) else {
            tell(USAGE);
            return ExitCode::from(2);
        };
        match schema.and_then(|schema| arguments.perform(&schema)) {
            Ok(()) => ExitCode::SUCCESS,
            Err(error) => {
                tell(&format!("error: {error}"));
                ExitCode::FAILURE
            }
        }
    }
}

struct Arguments<'a> {
    command: Vec<&'a str>,
    url: Option<String>,
    folder: &'a str,
    data_loss: DataLoss,
}

impl<'a> Arguments<'a> {
    fn read(words: &'a [String]) -> Option<Self> {
        let mut read = Self {
            command: vec![],
            url: std::env::var("DATABASE_URL").ok(),
            folder: "migrations",
            data_loss: DataLoss::Refuse,
        };
        let mut words = words.iter().map(String::as_str);
        while let Some(word) = words.next() {
            let (flag, attached) = word
                .split_once('=')
                .map_or((word, None), |(flag, value)| (flag, Some(value)));
            match flag {
                "--db" => read.url = Some(attached.or_else(|| words.next())?.into()),
                "--dir" => read.folder = attached.or_else(|| words.next())?,
                "--allow-data-loss" if attached.is_none() => read.data_loss = DataLoss::Allow,
                _ if word.starts_with('-') => return None,
                _ => read.command.push(word),
            }
        }
        matches!(read.command[..], ["new", _] | ["up" | "down" | "status"]).then_some(read)
    }

    fn perform(&self, schema: &Schema) -> Result<()> {
        let command = match self.command[..] {
            ["new", name] => MigrateCommand::New(name, Some(schema), self.data_loss),
            ["up"] => MigrateCommand::Up,
            ["down"] => MigrateCommand::Down,
            _ => MigrateCommand::Status,
        };
        let connect = || match &self.url {
            Some(url) => Database::connect(url),
            None => bail!(
                Connection,
                "no database is named\nhelp: give --db URL, or set DATABASE_URL"
            ),
        };
        migrate_command(
            command,
            Path::new(self.folder),
            &connect,
            &mut std::io::stdout(),
        )
    }
}

/// Writes its result to `out`, and its progress and warnings to the standard error.
pub fn migrate_command(
    command: MigrateCommand<'_>,
    folder: &Path,
    connect: &dyn Fn() -> Result<Database>,
    out: &mut dyn Write,
) -> Result<()> {
    let mut migrations = Migrations::in_folder(folder)?;
    let lines = match command {
        MigrateCommand::New(name, None, _) => vec![created(&migrations.write(name, None)?)],
        MigrateCommand::New(name, Some(schema), data_loss) => {
            create(&mut migrations, name, schema, data_loss, &connect()?)?
        }
        MigrateCommand::Up => {
            let db = connect()?;
            let applied = with_progress(migrations, "applied", |migrations| migrations.up(&db))?;
            let state = if applied.is_empty() {
                "was up to date already"
            } else {
                "is up to date"
            };
            vec![format!("the database {state}")]
        }
        MigrateCommand::Down => {
            let db = connect()?;
            let reverted =
                with_progress(migrations, "reverted", |migrations| migrations.down(&db))?;
            vec![reverted.map_or("no migration is applied".into(), |name| {
                format!("the database is as before {name}")
            })]
        }
        MigrateCommand::Status => {
            let listed = migrations.status(&connect()?)?;
            listed
                .iter()
                .map(|status| format!("{:8} {}", state_name(status.state), status.name))
                .collect()
        }
    };
    for line in lines {
        writeln!(out, "{}", harmless(&line))
            .map_err(|cause| error!(File, "cannot write the output: {cause}"))?;
    }
    Ok(())
}

fn state_name(state: MigrationState) -> &'static str {
    match state {
        MigrationState::Applied => "applied",
        MigrationState::Pending => "pending",
        MigrationState::Unknown => "unknown",
    }
}

fn created(path: &Path) -> String {
    format!("created {}", path.display())
}

fn create(
    migrations: &mut Migrations,
    name: &str,
    schema: &Schema,
    data_loss: DataLoss,
    db: &Database,
) -> Result<Vec<String>> {
    if let Some(pending) = migrations
        .status(db)?
        .iter()
        .find(|status| status.state == MigrationState::Pending)
    {
        bail!(
            InvalidQuery,
            "the migration {} is pending, and a new one would repeat it\nhelp: run `up` first",
            quoted(&pending.name)
        );
    }
    let diff = schema.diff(db)?;
    if diff.is_empty() {
        return Ok(vec![
            "the database has the schema already; no migration was written".into(),
        ]);
    }
    let files = diff.to_files(data_loss)?;
    for warning in diff.warnings() {
        tell(&format!("warning: {warning}"));
    }
    if let Err(error) = &files.down {
        tell(&format!("warning: there is no down.sql: {error}"));
    }

    let mut lines = vec![created(&migrations.write(name, Some(files))?)];
    for change in diff.changes() {
        let mark = if change.loses_data() {
            " (loses data)"
        } else {
            ""
        };
        lines.push(format!("  {change}{mark}"));
    }
    Ok(lines)
}

/// Tells of each statement as it starts, and every few seconds while it runs.
fn with_progress<T>(
    migrations: Migrations,
    verb: &'static str,
    run: impl FnOnce(&Migrations) -> T,
) -> T {
    let (starts, started) = mpsc::channel();
    let migrations = migrations.on_progress(move |progress| {
        tell(&match progress {
            Progress::Waiting => "waiting for another process to finish its migrations".into(),
            Progress::Statement {
                migration,
                number,
                count,
                sql,
            } => format!("{migration} [{number}/{count}] {}", shortened(sql)),
            Progress::Finished(name) => format!("{verb} {name}"),
        });
        let _ = starts.send(Instant::now());
    });
    std::thread::scope(|scope| {
        scope.spawn(move || {
            let mut start = Instant::now();
            loop {
                match started.recv_timeout(HEARTBEAT) {
                    Ok(next) => start = next,
                    Err(RecvTimeoutError::Timeout) => tell(&format!(
                        "  still at it after {} s",
                        start.elapsed().as_secs()
                    )),
                    Err(RecvTimeoutError::Disconnected) => return,
                }
            }
        });
        // It holds the sender, so the thread ends with it.
        let migrations = migrations;
        run(&migrations)
    })
}

fn tell(text: &str) {
    for line in text.lines() {
        let _ = writeln!(std::io::stderr(), "{}", harmless(line));
    }
}

/// A folder's name or a server's message must not drive the terminal.
fn harmless(line: &str) -> String {
    line.chars()
        .map(|c| {
            if c.is_control() {
                c.escape_default().to_string()
            } else {
                c.to_string()
            }
        })
        .collect()
}
