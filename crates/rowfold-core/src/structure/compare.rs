//! The ways in which declared tables and a database's differ.

use super::Table;
use super::table::{label, same_set};
use super::types::{comment, sql_type};
use crate::model::{ColumnDef, ColumnDefault};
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
}

/// One way in which a schema and a database differ. It displays as a sentence.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
pub struct Difference {
    kind: DifferenceKind,
    table: String,
    message: String,
}

impl Difference {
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

/// Where diesel_migrations keeps its records, which no schema declares.
const MIGRATIONS: &str = "__diesel_schema_migrations";

/// Compares declared tables with the live ones, in the schemas that the declared ones use.
pub fn differences(declared: &[Table], live: &[Table], dialect: Dialect) -> Vec<Difference> {
    let mut found = vec![];
    let mut note = |table: &Table, kind, text: String| {
        found.push(Difference {
            kind,
            table: table.name.as_ref().into(),
            message: format!("table {}: {text}", table.label()),
        });
    };
    for ours in declared {
        match live.iter().find(|theirs| theirs.id() == ours.id()) {
            Some(theirs) => compare(ours, theirs, dialect, &mut |kind, text| {
                note(ours, kind, text)
            }),
            None => note(
                ours,
                DifferenceKind::MissingTable,
                "it is declared, and the database lacks it".into(),
            ),
        }
    }
    for theirs in live
        .iter()
        .filter(|table| !table.is_view && &*table.name != MIGRATIONS)
    {
        if declared
            .iter()
            .any(|ours| ours.namespace == theirs.namespace)
            && declared.iter().all(|ours| ours.id() != theirs.id())
        {
            note(
                theirs,
                DifferenceKind::ExtraTable,
                "the database has it, and it is not declared".into(),
            );
        }
    }
    found
}

type Note<'a> = &'a mut dyn FnMut(DifferenceKind, String);

fn compare(ours: &Table, theirs: &Table, dialect: Dialect, note: Note<'_>) {
    use DifferenceKind as Kind;
    let mut differs = |kind, what: String, declared: String, live: String| {
        if declared != live {
            note(
                kind,
                format!("{what} is declared as {declared}, and the database has {live}"),
            );
        }
    };
    let body = |table: &Table| if table.is_view { "a view" } else { "a table" }.to_string();
    differs(Kind::View, "it".into(), body(ours), body(theirs));
    for (column, live) in ours
        .columns
        .iter()
        .filter_map(|column| Some((column, theirs.column(&column.sql_name)?)))
    {
        let what = || format!("column {}", column.sql_name);
        let is_untyped = theirs.is_view && live.ty == ColumnType::Any;
        if !is_untyped && !has_same_type(column, live, ours.is_in_key(&column.sql_name), dialect) {
            differs(Kind::Type, what(), shown_type(column), shown_type(live));
        }
        // A view tells nothing more about its columns.
        if !theirs.is_view {
            let null = |column: &ColumnDef| {
                if column.nullable {
                    "nullable"
                } else {
                    "NOT NULL"
                }
                .to_string()
            };
            differs(Kind::Nullability, what(), null(column), null(live));
            // SQLite numbers any INTEGER PRIMARY KEY, wanted or not.
            let is_numbered =
                live.auto_increment && (column.auto_increment || dialect != Dialect::Sqlite);
            differs(
                Kind::Generated,
                what(),
                origin(column, column.auto_increment),
                origin(live, is_numbered),
            );
            if !has_same_default(column, live) {
                differs(
                    Kind::Default,
                    what(),
                    shown_default(column),
                    shown_default(live),
                );
            }
        }
    }
    let key = |table: &Table| {
        if table.primary_key.is_empty() {
            "none".into()
        } else {
            quoted_list(&table.primary_key)
        }
    };
    if !theirs.is_view && !same_set(&ours.primary_key, &theirs.primary_key) {
        differs(
            Kind::PrimaryKey,
            "the primary key".into(),
            key(ours),
            key(theirs),
        );
    }
    lacking(
        ours,
        theirs,
        [
            Kind::MissingColumn,
            Kind::MissingUnique,
            Kind::MissingForeignKey,
        ],
        "is declared, and the database lacks it",
        note,
    );
    lacking(
        theirs,
        ours,
        [Kind::ExtraColumn, Kind::ExtraUnique, Kind::ExtraForeignKey],
        "is in the database, and is not declared",
        note,
    );
    let undeclared = theirs
        .foreign_keys
        .iter()
        .filter(|key| !ours.foreign_keys.contains(key));
    for columns in ours
        .foreign_keys
        .iter()
        .chain(undeclared)
        .map(|key| key.columns())
        .filter(|columns| !theirs.is_indexed(columns))
    {
        note(
            Kind::UnindexedForeignKey,
            format!(
                "the foreign key on {} has no index; create one",
                quoted_list(columns)
            ),
        );
    }
}

/// Notes the columns, unique keys and foreign keys that `other` lacks.
fn lacking(
    table: &Table,
    other: &Table,
    [column, unique, foreign]: [DifferenceKind; 3],
    verdict: &str,
    note: Note<'_>,
) {
    for own in table
        .columns
        .iter()
        .filter(|own| other.column(&own.sql_name).is_none())
    {
        note(column, format!("column {} {verdict}", own.sql_name));
    }
    for (name, columns) in &table.unique {
        if table.is_exact(name) && !other.is_view && !other.is_key(columns) {
            note(
                unique,
                format!(
                    "the unique key {name} on {} {verdict}",
                    quoted_list(columns)
                ),
            );
        }
    }
    for key in table
        .foreign_keys
        .iter()
        .filter(|key| !other.foreign_keys.contains(key))
    {
        note(
            foreign,
            format!(
                "the foreign key from {} to {} {verdict}",
                quoted_list(key.columns()),
                label(&key.parent)
            ),
        );
    }
}

/// Two types are the same where `deploy` would create the same.
fn has_same_type(ours: &ColumnDef, theirs: &ColumnDef, is_in_key: bool, dialect: Dialect) -> bool {
    let deployed = |column: &ColumnDef| {
        let plain = ColumnDef {
            auto_increment: false,
            ..column.clone()
        };
        let is_enum = |ty: &ColumnType| matches!(ty, ColumnType::Enum(_));
        let has_labels = is_enum(&column.ty)
            || matches!(&column.ty, ColumnType::Array(element) if is_enum(element));
        (
            sql_type(&plain, is_in_key, "", dialect).ok(),
            comment(column, dialect),
            has_labels.then(|| column.ty.clone()),
        )
    };
    // SQLite has one type of integer.
    let is_whole = |column: &ColumnDef| column.ty.is_integer() || column.auto_increment;
    let are_integers = dialect == Dialect::Sqlite && is_whole(ours) && is_whole(theirs);
    matches!(ours.ty, ColumnType::Other | ColumnType::Any)
        || are_integers
        || deployed(ours) == deployed(theirs)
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

fn shown_type(column: &ColumnDef) -> String {
    let name = column
        .sql_type
        .as_ref()
        .filter(|_| column.ty == ColumnType::Other)
        .map(|name| crate::quoted(name));
    name.unwrap_or_else(|| column.ty.to_string())
        + &column
            .size
            .map(|size| format!("({size})"))
            .unwrap_or_default()
}

fn origin(column: &ColumnDef, is_numbered: bool) -> String {
    if column.generated {
        "generated"
    } else if is_numbered {
        "auto_increment"
    } else {
        "a plain column"
    }
    .into()
}

fn shown_default(column: &ColumnDef) -> String {
    match &column.default {
        None => "no default".into(),
        Some(ColumnDefault::Value(value)) => format!("the default {}", value.shown()),
        Some(ColumnDefault::Now) => "the current time by default".into(),
        Some(_) => "a computed default".into(),
    }
}
