//! What a database's catalog says of one table, as far as it changes how the table is written.
//!
//! A schema says what the application believes. These facts say what the database will do.

use chrono::Timelike;

use super::Assigned;
use crate::model::{CheckedSource, ColumnDef, ColumnDefault, SharedColumn};
use crate::sql::Dialect;
use crate::structure::{mysql_types, read_default, read_type};
use crate::{ColumnType, Name, Value};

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
    /// Its columns by their names in the database, each with the index's collation if that may not be the column's.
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
        let exact = self
            .columns
            .iter()
            .find(|facts| facts.name == *column.sql_name);
        exact.or_else(|| {
            self.columns
                .iter()
                .find(|facts| facts.name.eq_ignore_ascii_case(&column.sql_name))
        })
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

    /// The unique index on exactly these columns. One that covers all rows comes before a partial one.
    pub fn index_on(&self, key: &[SharedColumn]) -> Option<&UniqueIndex> {
        let on_key = self
            .indexes
            .iter()
            .filter(|index| index.columns.len() == key.len() && index.is_within(key));
        on_key.min_by_key(|index| (index.condition.is_some(), index.has_own_collation()))
    }

    /// Whether the database at once refuses a second row with the same values, none of them NULL, in these columns.
    pub fn enforces(&self, key: &[SharedColumn]) -> bool {
        if self.columns.is_empty() {
            return true;
        }
        let is_strict = |index: &UniqueIndex| index.condition.is_none() && !index.is_deferrable;
        !self.has(Feature::Heirs)
            && self
                .indexes
                .iter()
                .any(|index| is_strict(index) && !index.has_own_collation() && index.is_within(key))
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

    /// Whether a statement's count is only known from the rows that it returns, as on SQLite's views.
    pub fn counts_by_returning(&self, dialect: Dialect) -> bool {
        dialect == Dialect::Sqlite && self.has(Feature::View)
    }

    /// Whether [`as_stored`](Self::as_stored) may change the value.
    pub fn may_store_otherwise(value: &Value) -> bool {
        match value {
            Value::Text(text) => text.ends_with(' '),
            Value::Blob(bytes) => bytes.len() < mysql_types::LONGEST_BINARY,
            Value::Time(time) => time.nanosecond() > 0,
            Value::Timestamp(moment) => moment.nanosecond() > 0,
            Value::TimestampTz(moment) => moment.nanosecond() > 0,
            _ => false,
        }
    }

    /// The value by which to search for one that was written.
    pub fn as_stored(&self, column: &ColumnDef, value: Value, dialect: Dialect) -> Value {
        let Some(facts) = self.column(column) else {
            return value;
        };
        let is_mysql = matches!(dialect, Dialect::Mysql | Dialect::MariaDb);
        match value {
            // MySQL stores a CHAR without its trailing spaces, and its newer collations then tell the two apart.
            Value::Text(text) if is_mysql && facts.sql_type.starts_with("char(") => {
                text.trim_end_matches(' ').into()
            }
            Value::Blob(bytes) if is_mysql => mysql_types::padded(bytes, &facts.sql_type).into(),
            other => super::precision::rounded(other, &facts.sql_type, dialect),
        }
    }

    /// Whether a value that is written to the column comes back as it was given.
    pub fn keeps_values(&self, column: &ColumnDef, dialect: Dialect) -> bool {
        let Some(facts) = self.column(column) else {
            return column.ty != ColumnType::Other;
        };
        let (actual, _) = read_type(&facts.sql_type, dialect);
        if column.ty == ColumnType::Other || !reads_as(&actual, &column.ty, dialect) {
            return false;
        }
        // SQLite neither pads nor rounds.
        if dialect == Dialect::Sqlite {
            return true;
        }
        let spelled = facts.sql_type.to_lowercase();
        let is_padded = ["char(", "character(", "bpchar", "binary("]
            .iter()
            .any(|start| spelled.starts_with(start));
        let has_all_digits =
            spelled.contains("(6)") || (dialect == Dialect::Postgres && !spelled.contains('('));
        match actual {
            // MySQL takes the year 5 for 2005.
            ColumnType::SmallInt => !spelled.starts_with("year"),
            ColumnType::Text | ColumnType::Blob => !is_padded || column.ty == ColumnType::Uuid,
            ColumnType::Time | ColumnType::Timestamp | ColumnType::TimestampTz => has_all_digits,
            ColumnType::Float | ColumnType::Double => actual == column.ty && !spelled.contains(','),
            ColumnType::Decimal(_) => actual == column.ty || actual == ColumnType::Decimal(None),
            _ => true,
        }
    }

    /// Whether an insert of these columns stores a row that the declaration can read.
    pub fn stores_readable_row(
        &self,
        source: &CheckedSource,
        row: &[Assigned],
        dialect: Dialect,
    ) -> bool {
        source
            .column_list
            .iter()
            .zip(row)
            .all(|(column, assigned)| {
                let facts = self.column(column);
                if let Some(facts) = facts {
                    let (actual, _) = read_type(&facts.sql_type, dialect);
                    if !reads_as(&actual, &column.ty, dialect) {
                        return false;
                    }
                }
                match assigned {
                    Assigned::Value(value) => column.nullable || !value.is_null(),
                    Assigned::Absent if column.default_for_each_row.is_some() => true,
                    Assigned::Absent => has_readable_default(column, facts, dialect),
                    Assigned::Expr(_) | Assigned::ByRow(_) => false,
                }
            })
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

/// Whether values of the `actual` type can be read as the `declared` one.
fn reads_as(actual: &ColumnType, declared: &ColumnType, dialect: Dialect) -> bool {
    use ColumnType as Type;
    let has_stand_ins = dialect != Dialect::Postgres;
    match (actual, declared) {
        (_, Type::Any | Type::Other) | (Type::Any, _) => true,
        (Type::Array(actual), Type::Array(declared)) => reads_as(actual, declared, dialect),
        (Type::Other, Type::Array(_)) => true,
        (Type::Decimal(_), Type::Decimal(_)) => true,
        (Type::Float | Type::Double, Type::Float | Type::Double) => true,
        (Type::Text, Type::Uuid | Type::Json) => has_stand_ins,
        (Type::Timestamp, Type::TimestampTz) | (Type::TimestampTz, Type::Timestamp) => {
            has_stand_ins
        }
        (actual, Type::Boolean) if actual.is_integer() => has_stand_ins,
        (actual, declared) if actual.is_integer() => declared.is_integer(),
        (actual, declared) if actual.is_textual() => declared.is_textual(),
        (actual, declared) => actual == declared,
    }
}

fn has_readable_default(column: &ColumnDef, facts: Option<&ColumnFacts>, dialect: Dialect) -> bool {
    let (default, filling) = match facts {
        Some(facts) => (
            facts
                .default
                .as_ref()
                .and_then(|sql| read_default(sql, &column.ty, dialect)),
            facts.filling,
        ),
        None if column.generated => (None, Some(Filling::Generated)),
        None => (
            column.default.clone(),
            column.auto_increment.then_some(Filling::Numbered),
        ),
    };
    // Any value of these types can be read, unless the column takes values of other types too.
    let is_simple =
        column.ty.is_integer() || matches!(column.ty, ColumnType::Text | ColumnType::Uuid);
    let reads_any_result = is_simple && !dialect.capabilities().loose_types;
    match (filling, default) {
        (Some(Filling::Numbered | Filling::AlwaysNumbered), _) => true,
        (Some(Filling::Generated), _) => reads_any_result && column.nullable,
        (None, Some(ColumnDefault::Value(_) | ColumnDefault::Now)) => true,
        (None, Some(ColumnDefault::Raw(_) | ColumnDefault::Database)) => reads_any_result,
        (None, None) => column.nullable,
    }
}
