//! Migrations in Diesel's layout: a folder of SQL for each, and a table of the versions that have run.

mod command;
mod folder;
mod frame;
mod ledger;
mod migration;
mod migrations;
mod run;

pub use command::{MigrateCommand, migrate_command};
pub use migration::{MigrationState, MigrationStatus, MigrationText, Progress};
pub use migrations::Migrations;
#[cfg(feature = "tokio")]
pub(crate) use run::Direction;
