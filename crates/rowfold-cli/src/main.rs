//! The `rowfold` command line: a thin shell over the library.

mod arguments;
mod failure;
mod generate;
mod input;
mod output;
mod query;
mod run;

use std::io::{BufWriter, Write};
use std::process::ExitCode;

use arguments::{Arguments, Command, Place, SchemaFormat};
use clap::{CommandFactory, Parser};
use failure::{Failure, Outcome};
use output::harmless;
use rowfold::{Database, DatabaseOptions, Schema};

fn main() -> ExitCode {
    let command = match Arguments::try_parse() {
        Ok(arguments) => arguments.command,
        Err(error) => return failure::report_usage(&error),
    };
    // For `check`, 1 means a difference.
    let failed = ExitCode::from(if matches!(command, Command::Check { .. }) {
        2
    } else {
        1
    });
    let mut out = BufWriter::new(std::io::stdout().lock());
    let outcome = execute(command, &mut out);
    match outcome.and_then(|code| Ok(out.flush().map(|()| code)?)) {
        Ok(code) => code,
        Err(failure) if failure.is_closed_pipe() => ExitCode::SUCCESS,
        Err(failure) => {
            let _ = out.flush();
            let lines: Vec<String> = failure.to_string().lines().map(harmless).collect();
            let _ = writeln!(std::io::stderr(), "error: {}", lines.join("\n"));
            failed
        }
    }
}

fn execute(command: Command, out: &mut dyn Write) -> Outcome<ExitCode> {
    match command {
        Command::Query(query) => query::print(&query, out)?,
        Command::Run {
            place,
            strategy,
            file,
        } => {
            let db = place
                .connect(DatabaseOptions::new().must_exist())?
                .with_strategy(strategy);
            return run::requests(
                &db,
                &place.schema_of(&db)?,
                input::open(file.as_deref())?,
                out,
            );
        }
        Command::Schema {
            place,
            format,
            dialect,
        } => {
            let db = (place.schema.is_none()
                || (dialect.is_none() && format == SchemaFormat::Sql && place.db.is_some()))
            .then(|| place.connect_to_read())
            .transpose()?;
            let schema = db
                .as_ref()
                .map_or_else(|| place.declared(), |db| place.schema_of(db))?;
            let dialect = dialect
                .map(Into::into)
                .or(db.map(|db| db.dialect()))
                .unwrap_or(rowfold::Dialect::Sqlite);
            output::write_code(&generate::schema(&schema, format, dialect)?, out)?;
        }
        Command::Deploy { place } => {
            let schema = place.declared()?;
            schema.deploy(&place.connect(DatabaseOptions::new())?)?;
        }
        Command::Check { place } => {
            let db = place.connect_to_read()?;
            let differences = place.schema_of(&db)?.check(&db)?;
            differences.iter().try_for_each(|difference| {
                writeln!(out, "{}", harmless(&difference.to_string()))
            })?;
            return Ok(ExitCode::from(u8::from(!differences.is_empty())));
        }
        Command::Completions { shell } => {
            let mut script = vec![];
            clap_complete::generate(shell, &mut Arguments::command(), "rowfold", &mut script);
            out.write_all(&script)?;
        }
    }
    Ok(ExitCode::SUCCESS)
}

impl Place {
    fn url(&self) -> Outcome<&str> {
        self.db.as_deref().ok_or(Failure::Usage(
            "no database is named; give --db URL, or set DATABASE_URL",
        ))
    }

    fn connect(&self, options: DatabaseOptions) -> Outcome<Database> {
        let url = self.url()?;
        // Behind a pooler, a statement that PostgreSQL keeps would clash with that of the next run.
        let is_postgres = url.starts_with("postgres://") || url.starts_with("postgresql://");
        Ok(options
            .pool_size(1)
            .prepared_statements(!is_postgres)
            .connect(url)?)
    }

    /// On a server the setting is left alone, since through a pooler it would reach other clients.
    fn connect_to_read(&self) -> Outcome<Database> {
        let is_server = ["postgres", "mysql", "mariadb"].iter().any(|scheme| {
            self.url()
                .is_ok_and(|url| url.starts_with(scheme) && url.contains("://"))
        });
        self.connect(if is_server {
            DatabaseOptions::new()
        } else {
            DatabaseOptions::new().read_only()
        })
    }

    fn declared(&self) -> Outcome<Schema> {
        let path = self
            .schema
            .as_deref()
            .ok_or(Failure::Usage("no schema is named; give --schema FILE"))?;
        input::read_whole(path)?
            .parse()
            .map_err(|error| Failure::InFile(path.display().to_string(), error))
    }

    fn schema_of(&self, db: &Database) -> Outcome<Schema> {
        if self.schema.is_some() {
            self.declared()
        } else {
            Ok(Schema::introspect(db)?)
        }
    }
}
