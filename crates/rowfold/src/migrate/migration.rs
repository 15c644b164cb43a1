//! One migration, and what is told of it.

use std::borrow::Cow;

/// A migration's folder name and files.
#[derive(Debug, Clone)]
pub struct MigrationText {
    /// The folder's name.
    pub name: Cow<'static, str>,
    /// `up.sql`
    pub up: Cow<'static, str>,
    /// `down.sql`
    pub down: Option<Cow<'static, str>>,
    /// `metadata.toml`
    pub metadata: Option<Cow<'static, str>>,
}

impl MigrationText {
    /// What stands before the first underscore, without its dashes.
    pub(super) fn version(&self) -> String {
        self.name
            .split('_')
            .next()
            .unwrap_or_default()
            .replace('-', "")
    }

    /// As in Diesel, a `metadata.toml` turns the transaction off unless it asks for one.
    pub(super) fn runs_in_transaction(&self) -> bool {
        let Some(metadata) = &self.metadata else {
            return true;
        };
        let setting = |line: &str| {
            line.split('#')
                .next()
                .unwrap_or_default()
                .replace([' ', '\t', '"', '\u{feff}'], "")
        };
        metadata
            .lines()
            .any(|line| setting(line) == "run_in_transaction=true")
    }
}

/// Whether a migration has run on a database.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum MigrationState {
    /// It has.
    Applied,
    /// It has not.
    Pending,
    /// The database lists its version, and it is not among these migrations. A newer release of the
    /// application may have applied it.
    Unknown,
}

/// A migration as [`Migrations::status`](super::Migrations::status) lists it.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
#[non_exhaustive]
pub struct MigrationStatus {
    /// The name of its folder, or its version if it is unknown.
    pub name: String,
    /// Whether it has run.
    pub state: MigrationState,
}

/// What [`Migrations::on_progress`](super::Migrations::on_progress) is told.
#[derive(Debug, Clone, Copy)]
#[non_exhaustive]
pub enum Progress<'a> {
    /// Another process is migrating, and this one waits for it.
    Waiting,
    /// A statement is about to run.
    #[non_exhaustive]
    Statement {
        /// The name of its migration.
        migration: &'a str,
        /// Its position there, from 1.
        number: usize,
        /// How many statements that migration has.
        count: usize,
        /// The statement.
        sql: &'a str,
    },
    /// The migration of this name is applied, or reverted.
    Finished(&'a str),
}
