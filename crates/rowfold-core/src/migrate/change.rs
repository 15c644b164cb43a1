//! One change that a migration makes.

use crate::structure::Table;

/// What a [`Change`] does.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ChangeKind {
    /// It creates a table, or a partition of one.
    CreateTable,
    /// It drops a table.
    DropTable,
    /// It renames a table.
    RenameTable,
    /// It adds a column.
    AddColumn,
    /// It drops a column.
    DropColumn,
    /// It renames a column.
    RenameColumn,
    /// It gives a column another type or size, or an enum other values.
    ChangeType,
    /// It changes anything else about a column, such as its default.
    ChangeColumn,
    /// It gives a table another primary key.
    ChangePrimaryKey,
    /// It adds an index or a unique key.
    AddIndex,
    /// It drops an index or a unique key.
    DropIndex,
    /// It adds a check.
    AddCheck,
    /// It drops a check.
    DropCheck,
    /// It adds a foreign key.
    AddForeignKey,
    /// It drops a foreign key.
    DropForeignKey,
    /// It creates a view.
    CreateView,
    /// It drops a view.
    DropView,
}

/// One change of a [`Diff`](super::Diff). It displays as a sentence.
#[derive(Debug, Clone, PartialEq, Eq, serde::Serialize)]
pub struct Change {
    kind: ChangeKind,
    table: String,
    column: Option<String>,
    loses_data: bool,
    message: String,
}

impl Change {
    pub(super) fn new(kind: ChangeKind, table: &Table, message: String) -> Self {
        Self {
            kind,
            table: table.name.as_ref().into(),
            column: None,
            loses_data: false,
            message,
        }
    }

    pub(super) fn of_column(self, column: &str) -> Self {
        Self {
            column: Some(column.into()),
            ..self
        }
    }

    pub(super) fn losing_data(self) -> Self {
        Self {
            loses_data: true,
            ..self
        }
    }

    /// What it does.
    pub fn kind(&self) -> ChangeKind {
        self.kind
    }

    /// The name of the table or view that it changes.
    pub fn table(&self) -> &str {
        &self.table
    }

    /// The name of the column that it changes, if it is about one.
    pub fn column(&self) -> Option<&str> {
        self.column.as_deref()
    }

    /// Whether it drops values, or gives a column a type that may not hold them all.
    pub fn loses_data(&self) -> bool {
        self.loses_data
    }
}

impl std::fmt::Display for Change {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(&self.message)
    }
}
