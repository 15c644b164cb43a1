//! The ways in which declared tables and a database's differ.

use super::{MIGRATIONS_TABLE, Table, label};
use crate::backend::ddl::Setting;
use crate::model::{ColumnDef, ColumnDefault, IndexDef, same_set};
use crate::sql::Dialect;
use crate::{ColumnType, quoted_list};

/// What kind of difference there is between a schema and a database.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum DifferenceKind {
    /// The database lacks a declared table or view.
    MissingTable,
    /// The database has a table that is not declared.
    ExtraTable,
    /// One has a view where the other has a table.
    View,
    /// The database lacks a declared column.
    MissingColumn,
    /// The database has a column that is not declared.
    ExtraColumn,
    /// A column has another type or size.
    Type,
    /// A column can be NULL in one and not in the other.
    Nullability,
    /// A column has another default.
    Default,
    /// The database numbers or computes a column in one and not in the other.
    Generated,
    /// A table has another primary key.
    PrimaryKey,
    /// The database lacks a declared unique constraint.
    MissingUnique,
    /// The database has a unique constraint that is not declared.
    ExtraUnique,
    /// The database lacks the foreign key that a relationship implies.
    MissingForeignKey,
    /// The database has a foreign key that no relationship declares.
    ExtraForeignKey,
    /// No index starts with a foreign key's columns, so loading by it reads the whole table.
    UnindexedForeignKey,
    /// The database lacks a declared index.
    MissingIndex,
    /// The database has an index that is not declared.
    ExtraIndex,
    /// The database lacks a declared check.
    MissingCheck,
    /// The database has a check that is not declared.
    ExtraCheck,
    /// A foreign key has another action, or is checked at another time.
    KeyAction,
    /// A column has another collation.
    Collation,
}

/// One way in which a schema and a database differ. It displays as a sentence.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
pub struct Difference {
    kind: DifferenceKind,
    table: String,
    message: String,
}

impl Difference {
    pub(crate) fn new(kind: DifferenceKind, table: &Table, text: &str) -> Self {
        Self {
            kind,
            table: table.name.as_ref().into(),
            message: format!("table {}: {text}", table.label()),
        }
    }

    /// What kind of difference it is.
    pub fn kind(&self) -> DifferenceKind {
        self.kind
    }

    /// The table's name.
    pub fn table(&self) -> &str {
        &self.table
    }
}

impl std::fmt::Display for Difference {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}

/// Compares declared tables with the live ones, in the schemas that the declared ones use.
pub fn differences(declared: &[Table], live: &[Table], dialect: Dialect) -> Vec<Difference> {
    let mut found = vec![];
    for ours in declared {
        let mut notes = Notes {
            table: ours,
            found: &mut found,
        };
        match live.iter().find(|theirs| theirs.id() == ours.id()) {
            Some(theirs) => compare(ours, theirs, dialect, &mut notes),
            None => notes.add(
                DifferenceKind::MissingTable,
                "it is declared, and the database lacks it",
            ),
        }
    }
    for theirs in live {
        if is_extra(theirs, declared) {
            let mut notes = Notes {
                table: theirs,
                found: &mut found,
            };
            notes.add(
                DifferenceKind::ExtraTable,
                "the database has it, and it is not declared",
            );
        }
    }
    found
}

fn is_extra(table: &Table, declared: &[Table]) -> bool {
    if table.is_view || &*table.name == MIGRATIONS_TABLE {
        return false;
    }
    let is_in_our_schema = declared
        .iter()
        .any(|ours| ours.namespace == table.namespace);
    is_in_our_schema && declared.iter().all(|ours| ours.id() != table.id())
}

/// Takes the differences of one table.
struct Notes<'a> {
    table: &'a Table,
    found: &'a mut Vec<Difference>,
}

impl Notes<'_> {
    fn add(&mut self, kind: DifferenceKind, text: &str) {
        self.found.push(Difference::new(kind, self.table, text));
    }

    fn compare(&mut self, kind: DifferenceKind, what: &str, declared: &str, live: &str) {
        if declared != live {
            let text = format!("{what} is declared as {declared}, and the database has {live}");
            self.add(kind, &text);
        }
    }
}

/// How it is told that one side has what the other lacks.
struct Lack {
    column: DifferenceKind,
    unique: DifferenceKind,
    foreign_key: DifferenceKind,
    verdict: &'static str,
}

const MISSING: Lack = Lack {
    column: DifferenceKind::MissingColumn,
    unique: DifferenceKind::MissingUnique,
    foreign_key: DifferenceKind::MissingForeignKey,
    verdict: "is declared, and the database lacks it",
};

const EXTRA: Lack = Lack {
    column: DifferenceKind::ExtraColumn,
    unique: DifferenceKind::ExtraUnique,
    foreign_key: DifferenceKind::ExtraForeignKey,
    verdict: "is in the database, and is not declared",
};

fn compare(ours: &Table, theirs: &Table, dialect: Dialect, notes: &mut Notes<'_>) {
    notes.compare(
        DifferenceKind::View,
        "it",
        shown_body(ours),
        shown_body(theirs),
    );
    for column in &ours.columns {
        // The types of a view's columns follow from its SELECT.
        let Some(live) = theirs
            .column(&column.sql_name)
            .filter(|_| ours.ddl.computed.is_none())
        else {
            continue;
        };
        let what = format!("column {}", column.sql_name);
        let is_untyped = theirs.is_view && live.ty == ColumnType::Any;
        if !is_untyped && !has_same_type(ours, column, live, dialect) {
            notes.compare(
                DifferenceKind::Type,
                &what,
                &shown_type(column),
                &shown_type(live),
            );
        }
        // A view tells nothing more about its columns.
        if !theirs.is_view {
            compare_filling(&what, column, live, dialect, notes);
        }
    }
    if !theirs.is_view && !same_set(&ours.primary_key, &theirs.primary_key) {
        let kind = DifferenceKind::PrimaryKey;
        notes.compare(
            kind,
            "the primary key",
            &shown_key(ours),
            &shown_key(theirs),
        );
    }
    note_lacking(ours, theirs, &MISSING, notes);
    note_lacking(theirs, ours, &EXTRA, notes);
    note_unindexed(ours, theirs, notes);
}

/// Compares what two columns hold where they are given no value.
fn compare_filling(
    what: &str,
    ours: &ColumnDef,
    theirs: &ColumnDef,
    dialect: Dialect,
    notes: &mut Notes<'_>,
) {
    if !ours.generated || dialect.backend().constrains_generated_columns() {
        notes.compare(
            DifferenceKind::Nullability,
            what,
            shown_null(ours),
            shown_null(theirs),
        );
    }

    let mut theirs = theirs.clone();
    if dialect.backend().table_rules().numbers_the_primary_key && !ours.auto_increment {
        // It is numbered whether that is wanted or not.
        theirs.auto_increment = false;
    }
    notes.compare(
        DifferenceKind::Generated,
        what,
        shown_origin(ours),
        shown_origin(&theirs),
    );

    if !has_same_default(ours, &theirs) {
        notes.compare(
            DifferenceKind::Default,
            what,
            &shown_default(ours),
            &shown_default(&theirs),
        );
    }
}

/// Notes the columns, unique keys and foreign keys that `other` lacks.
fn note_lacking(table: &Table, other: &Table, lack: &Lack, notes: &mut Notes<'_>) {
    let verdict = lack.verdict;
    for column in &table.columns {
        if other.column(&column.sql_name).is_none() {
            notes.add(
                lack.column,
                &format!("column {} {verdict}", column.sql_name),
            );
        }
    }
    for (name, columns) in &table.unique {
        let is_index = |index: &IndexDef| {
            index.is_unique
                && same_set(&index.columns(), columns)
                && index.leading_columns().len() == columns.len()
        };
        let has_it = other.is_key(columns) || other.ddl.indexes.iter().any(is_index);
        if table.is_exact(name) && !other.is_view && !has_it {
            let columns = quoted_list(columns);
            let text = format!("the unique key {name} on {columns} {verdict}");
            notes.add(lack.unique, &text);
        }
    }
    for key in &table.foreign_keys {
        if !other.foreign_keys.contains(key) {
            let columns = quoted_list(key.columns());
            let parent = label(&key.parent);
            let text = format!("the foreign key from {columns} to {parent} {verdict}");
            notes.add(lack.foreign_key, &text);
        }
    }
}

fn note_unindexed(ours: &Table, theirs: &Table, notes: &mut Notes<'_>) {
    let undeclared = theirs
        .foreign_keys
        .iter()
        .filter(|key| !ours.foreign_keys.contains(key));
    for key in ours.foreign_keys.iter().chain(undeclared) {
        let columns = key.columns();
        if !theirs.is_indexed(&columns) && !key.rules.is_unindexed {
            let columns = quoted_list(columns);
            let text = format!("the foreign key on {columns} has no index; create one");
            notes.add(DifferenceKind::UnindexedForeignKey, &text);
        }
    }
}

/// Two types are the same where `deploy` would create the same. `ours` is a column of `table`.
fn has_same_type(table: &Table, ours: &ColumnDef, theirs: &ColumnDef, dialect: Dialect) -> bool {
    let backend = dialect.backend();
    if matches!(ours.ty, ColumnType::Other | ColumnType::Any) {
        return true;
    }
    let is_whole = |column: &ColumnDef| column.ty.is_integer() || column.auto_increment;
    if backend.table_rules().has_one_integer_type && is_whole(ours) && is_whole(theirs) {
        return true;
    }
    if (ours.ty.labels().is_some() || theirs.ty.labels().is_some()) && ours.ty != theirs.ty {
        return false;
    }
    let setting = Setting {
        is_in_key: table.is_in_key(&ours.sql_name),
    };
    let deployed = |column: &ColumnDef| {
        let mut plain = column.clone();
        plain.auto_increment = false;
        plain.ddl = None;
        backend.sql_type(&plain, setting).ok()
    };
    deployed(ours) == deployed(theirs) && backend.type_comment(ours) == backend.type_comment(theirs)
}

fn has_same_default(ours: &ColumnDef, theirs: &ColumnDef) -> bool {
    let is_opaque = |default: &ColumnDefault| {
        matches!(default, ColumnDefault::Database | ColumnDefault::Raw(_))
    };
    match (&ours.default, &theirs.default) {
        (Some(ours), Some(theirs)) => ours == theirs || is_opaque(ours) || is_opaque(theirs),
        (Some(ColumnDefault::Value(value)), None) => value.is_null(),
        (ours, theirs) => ours == theirs,
    }
}

fn shown_body(table: &Table) -> &'static str {
    if table.is_view { "a view" } else { "a table" }
}

fn shown_key(table: &Table) -> String {
    if table.primary_key.is_empty() {
        return "none".into();
    }
    quoted_list(&table.primary_key)
}

fn shown_type(column: &ColumnDef) -> String {
    let name = match (&column.ty, &column.sql_type) {
        (ColumnType::Other, Some(name)) => crate::quoted(name),
        (ty, _) => ty.to_string(),
    };
    match column.size {
        Some(size) => format!("{name}({size})"),
        None => name,
    }
}

fn shown_null(column: &ColumnDef) -> &'static str {
    if column.nullable {
        "nullable"
    } else {
        "NOT NULL"
    }
}

fn shown_origin(column: &ColumnDef) -> &'static str {
    if column.generated {
        "generated"
    } else if column.auto_increment {
        "auto_increment"
    } else {
        "a plain column"
    }
}

fn shown_default(column: &ColumnDef) -> String {
    match &column.default {
        None => "no default".into(),
        Some(ColumnDefault::Value(value)) => format!("the default {}", value.shown()),
        Some(ColumnDefault::Now) => "the current time by default".into(),
        Some(ColumnDefault::Raw(_) | ColumnDefault::Database) => "a computed default".into(),
    }
}
