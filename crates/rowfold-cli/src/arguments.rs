//! The commands and their flags.

use std::path::PathBuf;

use clap::{Args, Parser, Subcommand, ValueEnum};
use rowfold::{DataLoss, Dialect, Strategy};

/// Nested rows from any SQLite, PostgreSQL or MySQL database.
#[derive(Parser)]
#[command(
    name = "rowfold",
    version,
    after_help = "Examples:
  rowfold query Artist --db music.sqlite --prefetch albums.tracks --rows 2
  rowfold schema --db postgres://localhost/shop --format rust > src/schema.rs
  rowfold check --db music.sqlite --schema schema.json"
)]
pub struct Arguments {
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Print the rows of a source, with related rows nested
    #[command(after_help = r#"Examples:
  rowfold query Artist --prefetch albums.tracks --order-by=-Name --rows 5 --page 2
  rowfold query Track --where '{"Milliseconds": {">": 600000}}' --format csv
  rowfold query Album --prefetch tracks --explain"#)]
    Query(Box<Query>),
    /// Answer request documents, one reply a line
    #[command(after_help = r#"Example:
  echo '{"source": "Artist", "chain": [["count"]]}' | rowfold run --db music.sqlite"#)]
    Run {
        #[command(flatten)]
        place: Place,
        /// How to-many relationships are loaded: auto, join, split or union
        #[arg(long, default_value = "auto")]
        strategy: Strategy,
        /// The file of requests [default: standard input]
        file: Option<PathBuf>,
    },
    /// Print the schema as a document, Rust, SQL or a diagram
    #[command(after_help = "Examples:
  rowfold schema --db music.sqlite --format rust > src/schema.rs
  rowfold schema --schema schema.json --format sql --dialect postgres")]
    Schema {
        #[command(flatten)]
        place: Place,
        /// What to print
        #[arg(long, value_enum, default_value = "json")]
        format: SchemaFormat,
        /// The dialect of --format sql [default: the database's, or sqlite]
        #[arg(long, value_enum)]
        dialect: Option<DialectName>,
        /// How sources and relationships that are read from the database are named
        #[arg(long, value_enum, default_value = "literal", conflicts_with = "schema")]
        names: Names,
    },
    /// Create the tables of a schema
    #[command(after_help = "Example:\n  rowfold deploy --db new.sqlite --schema schema.json")]
    Deploy {
        #[command(flatten)]
        place: Place,
    },
    /// List the differences between a schema and a database; exit with 1 if there are any
    #[command(after_help = "Example:\n  rowfold check --db music.sqlite --schema schema.json")]
    Check {
        #[command(flatten)]
        place: Place,
    },
    /// Print the SQL that takes a database to a schema
    #[command(
        after_help = "Example:\n  rowfold diff --db music.sqlite --schema schema.json | sqlite3 music.sqlite"
    )]
    Diff {
        #[command(flatten)]
        place: Place,
        #[command(flatten)]
        consent: Consent,
    },
    /// Write, apply and revert migrations, in Diesel's layout
    #[command(after_help = "Examples:
  rowfold migrate new add_bio --db app.sqlite --schema schema.json
  rowfold migrate up --db app.sqlite")]
    Migrate {
        #[command(subcommand)]
        step: Migrate,
        /// The folder of the migrations
        #[arg(
            long,
            global = true,
            visible_alias = "migration-dir",
            env = "MIGRATION_DIRECTORY",
            default_value = "migrations",
            value_name = "FOLDER"
        )]
        dir: PathBuf,
        #[command(flatten)]
        place: Place,
    },
    /// Print the completion script for a shell
    #[command(after_help = "Example:\n  source <(rowfold completions bash)")]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
}

#[derive(Subcommand)]
pub enum Migrate {
    /// Write the migration that takes the database to --schema, or without that an empty one
    New {
        /// What it does, such as add_bio
        name: String,
        #[command(flatten)]
        consent: Consent,
    },
    /// Apply the pending migrations
    Up,
    /// Revert the newest applied migration
    Down,
    /// List the migrations, and whether each has run
    Status,
}

#[derive(Args)]
pub struct Consent {
    /// Also write the steps that drop or narrow data
    #[arg(long)]
    allow_data_loss: bool,
}

impl Consent {
    pub fn data_loss(&self) -> DataLoss {
        if self.allow_data_loss {
            DataLoss::Allow
        } else {
            DataLoss::Refuse
        }
    }
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum Names {
    /// As the tables and columns are: `Users`, `senderid_user`
    Literal,
    /// As a person would: `User`, `sender`
    Natural,
}

#[derive(Args)]
pub struct Place {
    /// A path, or a sqlite://, postgres:// or mysql:// URL
    #[arg(
        long,
        global = true,
        env = "DATABASE_URL",
        hide_env_values = true,
        value_name = "URL"
    )]
    pub db: Option<String>,
    /// A schema document [default: read from the database]
    #[arg(long, global = true, value_name = "FILE")]
    pub schema: Option<PathBuf>,
}

#[derive(Args)]
pub struct Query {
    /// A source, or its table, in any letter case [default: list the sources]
    pub source: Option<String>,
    #[command(flatten)]
    pub place: Place,
    /// A condition, such as '{"year": {">": 1990}}'; all that are given must hold
    #[arg(long = "where", value_name = "JSON")]
    pub conditions: Vec<String>,
    /// Relationships to nest, such as albums.tracks
    #[arg(long, value_delimiter = ',', value_name = "PATH")]
    pub prefetch: Vec<String>,
    /// Relationships to join, for a condition or an order
    #[arg(long, value_delimiter = ',', value_name = "PATH")]
    pub join: Vec<String>,
    /// The columns to read [default: all]
    #[arg(long, value_delimiter = ',', value_name = "COLUMN")]
    pub columns: Vec<String>,
    /// The columns to sort by; a leading minus reverses one
    #[arg(
        long,
        value_delimiter = ',',
        allow_hyphen_values = true,
        value_name = "COLUMN"
    )]
    pub order_by: Vec<String>,
    /// At most this many rows, or this many on a page
    #[arg(long, value_name = "N")]
    pub rows: Option<u64>,
    /// The page, from 1
    #[arg(long, value_name = "N")]
    pub page: Option<u64>,
    /// How to-many relationships are loaded: auto, join, split or union
    #[arg(long, default_value = "auto")]
    pub strategy: Strategy,
    /// How rows are printed [default: tree on a terminal, otherwise json]
    #[arg(long, value_enum)]
    pub format: Option<RowFormat>,
    /// In CSV, leave text as it is even where a spreadsheet would run it as a formula
    #[arg(long)]
    pub raw: bool,
    /// Print the number of rows
    #[arg(long, group = "instead")]
    pub count: bool,
    /// Print the statements, and do not run them
    #[arg(long, group = "instead")]
    pub sql: bool,
    /// Print the statements, the reasons for them and the database's plans
    #[arg(long, group = "instead")]
    pub explain: bool,
    /// With --sql or --explain, lay each statement out on several lines
    #[arg(long, requires = "instead", conflicts_with = "count")]
    pub pretty: bool,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum RowFormat {
    Tree,
    Table,
    Json,
    Jsonl,
    Csv,
}

#[derive(Clone, Copy, PartialEq, ValueEnum)]
pub enum SchemaFormat {
    Json,
    Rust,
    Sql,
    Mermaid,
}

#[derive(Clone, Copy, ValueEnum)]
pub enum DialectName {
    Sqlite,
    Postgres,
    Mysql,
    Mariadb,
}

impl From<DialectName> for Dialect {
    fn from(name: DialectName) -> Self {
        match name {
            DialectName::Sqlite => Self::Sqlite,
            DialectName::Postgres => Self::Postgres,
            DialectName::Mysql => Self::Mysql,
            DialectName::Mariadb => Self::MariaDb,
        }
    }
}
