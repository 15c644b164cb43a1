//! Opens the database and the schema that `--db` and `--schema` name.

use rowfold::{Database, DatabaseOptions, Schema};

use crate::arguments::Place;
use crate::failure::{Failure, Outcome};
use crate::input;

impl Place {
    fn url(&self) -> Outcome<&str> {
        let advice = "no database is named\nhelp: give --db URL, or set DATABASE_URL";
        self.db.as_deref().ok_or(Failure::Usage(advice))
    }

    pub fn connect(&self, options: DatabaseOptions) -> Outcome<Database> {
        let url = self.url()?;
        // Behind a pooler, a statement that PostgreSQL keeps would clash with that of the next run.
        let is_postgres = url.starts_with("postgres://") || url.starts_with("postgresql://");
        let options = options.pool_size(1).prepared_statements(!is_postgres);
        Ok(options.connect(url)?)
    }

    pub fn connect_to_read(&self) -> Outcome<Database> {
        let mut options = DatabaseOptions::new();
        // On a server the setting is left alone: through a pooler it would reach other clients.
        if !is_server(self.url()?) {
            options = options.read_only();
        }
        self.connect(options)
    }

    /// The schema in the file of `--schema`.
    pub fn declared(&self) -> Outcome<Schema> {
        let Some(path) = &self.schema else {
            return Err(Failure::Usage(
                "no schema is named\nhelp: give --schema FILE",
            ));
        };
        let text = input::read_whole(path)?;
        text.parse()
            .map_err(|error| Failure::InFile(path.display().to_string(), error))
    }

    /// The declared schema if there is one, and otherwise the database's own.
    pub fn schema_of(&self, db: &Database) -> Outcome<Schema> {
        if self.schema.is_some() {
            return self.declared();
        }
        Ok(Schema::introspect(db)?)
    }
}

fn is_server(url: &str) -> bool {
    let schemes = ["postgres", "mysql", "mariadb"];
    url.contains("://") && schemes.iter().any(|scheme| url.starts_with(scheme))
}
