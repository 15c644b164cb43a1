//! The changes that take a database to a schema, and their SQL.

use super::renames::Renames;
use super::script::Direction;
use super::target::{Target, target};
use super::views::Views;
use super::{Change, Comparison, Script, Spellings, Step, hints, steps};
use crate::sql::Dialect;
use crate::structure::{MIGRATIONS_TABLE, Structure, Table};
use crate::{Error, ErrorKind, Result};

/// Whether SQL may be written for a change that [loses data](Change::loses_data).
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum DataLoss {
    /// Such a change is an error of the kind `DataLoss`, which lists them all.
    Refuse,
    /// It is written, under a comment that marks it.
    Allow,
}

/// The changes that take a database to a schema. `Schema::diff` makes one, and has an example.
#[derive(Debug, Clone)]
pub struct Diff {
    up: Script,
    down: Result<Script>,
    likely_renames: Vec<String>,
    warnings: Vec<String>,
}

/// The contents of a migration's files.
pub struct MigrationFiles {
    /// The SQL that applies it.
    pub up: String,
    /// The SQL that reverts it, or why there is none.
    pub down: Result<String>,
    /// Whether the SQL begins and commits its own transaction.
    pub has_own_transaction: bool,
}

/// What takes `live` to the declared tables.
pub fn diff(declared: &[Table], live: &Structure, spellings: &mut Spellings) -> Result<Diff> {
    let dialect = spellings.dialect();
    let mut declared = declared.to_vec();
    declared.retain(|table| &*table.name != MIGRATIONS_TABLE);
    let mut warnings = vec![];
    for table in &mut declared {
        let is_elsewhere = table.namespace.is_some() && table.namespace != live.default_schema;
        if is_elsewhere && !dialect.backend().table_rules().shows_all_schemas {
            warnings.push(format!(
                "table {} lies in another database, and is not compared",
                table.label()
            ));
            table.ddl.is_unmanaged = true;
        }
    }

    let Target {
        structure: wanted,
        renames,
    } = target(&declared, live, spellings)?;
    let up = Plan::of(live, &wanted, &renames, Script::new(dialect, Direction::Up))?;
    let down = Plan::of(
        &wanted,
        live,
        &renames.reversed(),
        Script::new(dialect, Direction::Down),
    );
    warnings.extend(wanted.warnings.clone());
    warnings.extend(up.likely_renames.clone());
    warnings.extend(up.risks);
    Ok(Diff {
        up: up.script,
        down: down.map(|plan| plan.script),
        likely_renames: up.likely_renames,
        warnings,
    })
}

/// What creates some tables in an empty database.
pub struct Deployment {
    /// The tables and views that it creates.
    pub tables: Vec<Table>,
    /// The statements.
    pub statements: Vec<String>,
    /// What takes a statement back where no transaction can, with how many have run by then.
    pub undo: Vec<(usize, String)>,
    /// What is left out.
    pub warnings: Vec<String>,
}

/// `objects` names what the database has of the things that tables require.
pub fn deployment(
    declared: &[Table],
    objects: Vec<String>,
    dialect: Dialect,
) -> Result<Deployment> {
    let empty = Structure {
        objects,
        ..Structure::default()
    };
    let wanted = target(declared, &empty, &mut Spellings::new(dialect))?.structure;
    let script = Plan::of(
        &empty,
        &wanted,
        &Renames::default(),
        Script::new(dialect, Direction::Up),
    )?
    .script;
    Ok(Deployment {
        statements: script.statements().map(Into::into).collect(),
        undo: script.undo,
        tables: wanted.tables,
        warnings: wanted.warnings,
    })
}

struct Plan {
    script: Script,
    likely_renames: Vec<String>,
    risks: Vec<String>,
}

impl Plan {
    fn of(old: &Structure, new: &Structure, renames: &Renames, mut script: Script) -> Result<Self> {
        let dialect = script.dialect;
        let mut old = old.clone();
        renames.apply(&mut old.tables);
        let comparison = Comparison::of(&old, new, renames, dialect);
        let views = Views::of(&comparison, dialect);
        steps::write(&comparison, &views, &mut script)?;
        Ok(Self {
            script,
            likely_renames: hints::likely_renames(&comparison),
            risks: hints::risks(&comparison, &views, dialect),
        })
    }
}

impl Diff {
    /// Whether the database has all that the schema says, and no more.
    pub fn is_empty(&self) -> bool {
        self.up.steps.is_empty()
    }

    /// The changes, in the order in which they are made.
    pub fn changes(&self) -> impl Iterator<Item = &Change> {
        self.up.steps.iter().filter_map(|step| match step {
            Step::Change(change) => Some(change),
            Step::Statement(_) => None,
        })
    }

    /// What to look at before the SQL runs: likely renames, steps that can fail, and what is left out.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A script for the database's own client, or for `execute_raw_script`. It is one transaction
    /// where the database allows that, and empty if nothing differs.
    pub fn to_sql(&self, data_loss: DataLoss) -> Result<String> {
        self.check(data_loss)?;
        if self.is_empty() {
            return Ok(String::new());
        }
        Ok(self
            .up
            .dialect
            .backend()
            .for_client(&text(&self.up), self.up.needs_keys_off))
    }

    #[doc(hidden)]
    pub fn to_files(&self, data_loss: DataLoss) -> Result<MigrationFiles> {
        self.check(data_loss)?;
        // One flag holds for both files, and the pragma does nothing within a transaction.
        let has_own_transaction =
            self.up.needs_keys_off || self.down.as_ref().is_ok_and(|down| down.needs_keys_off);
        let file = |script: &Script| match has_own_transaction {
            true => script
                .dialect
                .backend()
                .for_client(&text(script), script.needs_keys_off),
            false => text(script),
        };
        Ok(MigrationFiles {
            up: file(&self.up),
            down: self.down.as_ref().map(file).map_err(Clone::clone),
            has_own_transaction,
        })
    }

    fn check(&self, data_loss: DataLoss) -> Result<()> {
        let losses: Vec<String> = self
            .changes()
            .filter(|change| change.loses_data())
            .map(|change| format!("\n  {change}"))
            .collect();
        if losses.is_empty() || data_loss == DataLoss::Allow {
            return Ok(());
        }
        let mut message = format!("these changes can lose data:{}", losses.concat());
        for hint in &self.likely_renames {
            message.push_str(&format!("\nhelp: {hint}"));
        }
        message.push_str(
            "\nhelp: if you mean them, give --allow-data-loss, or `DataLoss::Allow` in Rust",
        );
        Err(Error::new(ErrorKind::DataLoss, message))
    }
}

/// The statements, each under the changes that it makes.
fn text(script: &Script) -> String {
    let mut text = String::new();
    for step in &script.steps {
        match step {
            Step::Change(change) => {
                if text.ends_with(";\n") {
                    text.push('\n');
                }
                let mark = if change.loses_data() {
                    "DATA LOSS: "
                } else {
                    ""
                };
                text.push_str(&format!("-- {mark}{change}\n"));
            }
            Step::Statement(sql) => text.push_str(&format!("{sql};\n")),
        }
    }
    text
}
