//! What a source says only for `deploy` and migrations. No query depends on it.

use super::{ForeignKey, IndexDef, TableId};
use crate::Name;
use crate::sql::Dialect;

/// How much of its table a source claims to describe.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Coverage {
    /// Columns and keys, as a document of format 1 does. All else is left as the database has it.
    KeysOnly,
    /// All that the table should have. `check` does not mind what it has besides.
    #[default]
    Wanted,
    /// All that the table has, as introspection and a document of format 2 do.
    Everything,
}

/// What a table has beside its columns and keys.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct TableDdl {
    /// How much of the table is described.
    pub coverage: Coverage,
    /// The backend whose SQL it holds, if that is known.
    pub dialect: Option<Dialect>,
    /// Whether something else creates and changes the table.
    pub is_unmanaged: bool,
    /// The table's earlier name.
    pub renamed_from: Option<Name>,
    /// The name of the primary key's constraint, if that is not the usual one.
    pub primary_key_name: Option<Name>,
    /// Its indexes.
    pub indexes: Vec<IndexDef>,
    /// Its checks, and any constraint that only SQL can say.
    pub constraints: Vec<Constraint>,
    /// The foreign keys that no relationship implies.
    pub other_foreign_keys: Vec<ForeignKey>,
    /// SQL that follows the columns, such as `STRICT`, or that a view is created with.
    pub options: Option<String>,
    /// What computes its rows.
    pub computed: Option<ComputedTable>,
    /// The extensions, types and functions that must exist first, in order.
    pub requires: Vec<SqlObject>,
    /// Its partitions.
    pub partitions: Vec<SqlObject>,
}

/// A constraint that is given as SQL.
#[derive(Debug, Clone, PartialEq)]
pub struct Constraint {
    /// Its name, if it has one.
    pub name: Option<Name>,
    /// The condition of a check, or else the whole definition.
    pub sql: String,
    /// Whether it is a check.
    pub is_check: bool,
}

impl Constraint {
    /// A check of a condition.
    pub fn check(name: Option<Name>, sql: &str) -> Self {
        Self {
            name,
            sql: sql.into(),
            is_check: true,
        }
    }
}

/// The SQL behind a table that holds no rows of its own.
#[derive(Debug, Clone, PartialEq)]
pub enum ComputedTable {
    /// The SELECT of a view.
    View(String),
    /// The SELECT of a materialized view.
    Materialized(String),
    /// The module of one of SQLite's virtual tables, with its arguments.
    Virtual(String),
}

impl ComputedTable {
    /// Its SQL.
    pub fn sql(&self) -> &str {
        let (Self::View(sql) | Self::Materialized(sql) | Self::Virtual(sql)) = self;
        sql
    }

    pub(crate) fn sql_mut(&mut self) -> &mut String {
        let (Self::View(sql) | Self::Materialized(sql) | Self::Virtual(sql)) = self;
        sql
    }
}

/// Something that is created where it is missing, and never changed or dropped.
#[derive(Debug, Clone, PartialEq)]
pub struct SqlObject {
    /// What the catalog calls it.
    pub name: String,
    /// The statements that create it.
    pub statements: Vec<String>,
}

/// What a column's definition says beside its type and its default.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct ColumnDdl {
    /// How the database spells the type. It counts only while it agrees with the declared type.
    pub exact_type: Option<String>,
    /// The digits of a second that it keeps.
    pub time_precision: Option<u8>,
    /// Its collation.
    pub collation: Option<String>,
    /// PostgreSQL's name for its enum.
    pub enum_name: Option<TableId>,
    /// How it is computed.
    pub formula: Option<Formula>,
    /// SQL that ends its definition, such as `ON UPDATE CURRENT_TIMESTAMP`.
    pub options: Option<String>,
    /// Its earlier name.
    pub renamed_from: Option<Name>,
    /// Its default as the catalog shows it.
    pub shown_default: Option<String>,
}

impl ColumnDdl {
    pub(super) const NONE: Self = Self {
        exact_type: None,
        time_precision: None,
        collation: None,
        enum_name: None,
        formula: None,
        options: None,
        renamed_from: None,
        shown_default: None,
    };
}

/// The SQL of a generated column.
#[derive(Debug, Clone, PartialEq)]
pub struct Formula {
    /// The expression.
    pub sql: String,
    /// Whether it is computed on a write, and not on each read.
    pub is_stored: bool,
}
