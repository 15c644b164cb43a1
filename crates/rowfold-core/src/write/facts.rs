//! What a database's catalog says of one table, as far as it changes how the table is written.
//!
//! A schema says what the application believes. These facts say what the database will do.

use crate::model::{ColumnDef, SharedColumn};
use crate::sql::Dialect;
use crate::{ColumnType, Name};

/// A kind of write.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum WriteKind {
    /// An INSERT.
    Insert,
    /// An UPDATE.
    Update,
    /// A DELETE.
    Delete,
}

/// Something that a plain table lacks.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Feature {
    /// It is a view.
    View,
    /// Its rows are kept elsewhere: it is a virtual or a foreign table.
    Virtual,
    /// The database runs code of its own on this kind of write.
    Trigger(WriteKind),
    /// Rules rewrite its statements.
    Rules,
    /// Row security hides rows, or protects them.
    RowSecurity,
    /// Other tables inherit from it, and its unique indexes do not cover their rows.
    Heirs,
    /// Each inserted row is checked, as by a foreign key.
    InsertChecks,
    /// A check or a default calls one of the database's own functions, which may read other tables.
    CallsFunctions,
    /// A constraint replaces or ignores a row, where it would otherwise refuse it.
    ConflictClause,
    /// A statement that fails may keep what it has done.
    StopsHalfway,
    /// A rollback does not undo its writes.
    NoTransactions,
    /// This user cannot lock its rows.
    NoLocks,
    /// The server refuses to write it at the level "read committed".
    NoReadCommitted,
}

/// The facts of one table. The default is a plain table that is just as it was declared.
#[derive(Debug, Clone, Default)]
pub struct TableFacts {
    /// What it has.
    pub features: Vec<Feature>,
    /// Its columns.
    pub columns: Vec<ColumnFacts>,
    /// Its unique indexes on plain columns.
    pub indexes: Vec<UniqueIndex>,
    /// The hidden columns that tell its rows apart, where it has such.
    pub row_id: Vec<Name>,
}

/// The facts of one column.
#[derive(Debug, Clone)]
pub struct ColumnFacts {
    /// Its name in the database.
    pub name: String,
    /// Its type, as the database spells it.
    pub sql_type: String,
    /// That type as rowfold knows it.
    pub ty: ColumnType,
    /// The SQL of its default.
    pub default: Option<String>,
    /// Whether it can be NULL.
    pub is_nullable: bool,
    /// Whether the database numbers or computes it.
    pub filling: Option<Filling>,
}

/// How the database fills a column that has no default.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Filling {
    /// With the next number, unless it is given a value.
    Numbered,
    /// With the next number, and it refuses a value.
    AlwaysNumbered,
    /// From the other columns.
    Generated,
}

/// A unique index.
#[derive(Debug, Clone)]
pub struct UniqueIndex {
    /// Its name.
    pub name: String,
    /// Its columns by their names in the database, each with the index's collation if that may not
    /// be the column's.
    pub columns: Vec<(String, Option<String>)>,
    /// The SQL condition of a partial index.
    pub condition: Option<String>,
    /// Whether it may be checked only at the commit.
    pub is_deferrable: bool,
    /// Whether NULL counts as a value like any other.
    pub has_equal_nulls: bool,
}

/// What a write gives to a column that cannot be NULL, in place of a value.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Gap {
    /// An insert leaves it out.
    Absent,
    /// This kind of write sets it to NULL.
    Null(WriteKind),
}

impl TableFacts {
    /// Whether the table has this feature.
    pub fn has(&self, feature: Feature) -> bool {
        self.features.contains(&feature)
    }

    /// Whether the database may store something else than this kind of write says, or nothing.
    pub fn may_alter(&self, kind: WriteKind) -> bool {
        let features = [
            Feature::Trigger(kind),
            Feature::View,
            Feature::Virtual,
            Feature::Rules,
            Feature::ConflictClause,
        ];
        features.into_iter().any(|feature| self.has(feature))
    }

    /// The facts of a declared column, if the catalog shows it.
    pub fn column(&self, column: &ColumnDef) -> Option<&ColumnFacts> {
        let is_exact = |facts: &&ColumnFacts| facts.name == *column.sql_name;
        if let Some(facts) = self.columns.iter().find(is_exact) {
            return Some(facts);
        }
        let is_alike = |facts: &&ColumnFacts| facts.name.eq_ignore_ascii_case(&column.sql_name);
        self.columns.iter().find(is_alike)
    }

    /// Whether the database may put a value into this gap.
    pub fn may_fill(&self, column: &ColumnDef, gap: Gap) -> bool {
        match gap {
            Gap::Null(kind) => self.may_alter(kind),
            Gap::Absent => {
                self.may_alter(WriteKind::Insert)
                    || self.column(column).is_some_and(ColumnFacts::is_filled)
            }
        }
    }

    /// The unique index on exactly these columns. One that covers all rows comes before a partial
    /// one.
    pub fn index_on(&self, key: &[SharedColumn]) -> Option<&UniqueIndex> {
        let on_key = self
            .indexes
            .iter()
            .filter(|index| index.columns.len() == key.len() && index.is_within(key));
        on_key.min_by_key(|index| (index.condition.is_some(), index.has_own_collation()))
    }

    /// Whether the database at once refuses a second row with the same values, none of them NULL,
    /// in these columns.
    pub fn enforces(&self, key: &[SharedColumn]) -> bool {
        if self.columns.is_empty() {
            return true;
        }
        let enforces_it = |index: &UniqueIndex| {
            let is_strict = index.condition.is_none() && !index.is_deferrable;
            is_strict && !index.has_own_collation() && index.is_within(key)
        };
        !self.has(Feature::Heirs) && self.indexes.iter().any(enforces_it)
    }

    /// Whether a unique index holds the column.
    pub fn is_in_unique_index(&self, column: &ColumnDef) -> bool {
        let mut indexed = self.indexes.iter().flat_map(|index| &index.columns);
        indexed.any(|(name, _)| name.eq_ignore_ascii_case(&column.sql_name))
    }

    /// Whether these columns surely tell all rows apart.
    pub fn identifies(&self, key: &[SharedColumn]) -> bool {
        let can_be_null =
            |column: &SharedColumn| self.column(column).is_some_and(|facts| facts.is_nullable);
        self.enforces(key) && !key.iter().any(can_be_null)
    }

    /// Whether a statement's count is only known from the rows that it returns, as on SQLite's
    /// views.
    pub fn counts_by_returning(&self, dialect: Dialect) -> bool {
        !dialect.capabilities().writes_views_like_tables && self.has(Feature::View)
    }
}

impl ColumnFacts {
    /// Whether it gets a value other than NULL where an insert leaves it out.
    pub fn is_filled(&self) -> bool {
        self.default.is_some() || self.filling.is_some()
    }
}

impl UniqueIndex {
    /// Whether it may compare a column otherwise than a condition does.
    pub fn has_own_collation(&self) -> bool {
        self.columns
            .iter()
            .any(|(_, collation)| collation.is_some())
    }

    fn is_within(&self, key: &[SharedColumn]) -> bool {
        let is_in_key = |name: &str| {
            key.iter()
                .any(|column| column.sql_name.eq_ignore_ascii_case(name))
        };
        self.columns.iter().all(|(name, _)| is_in_key(name))
    }
}
