//! What the dialects can do, and the places where their spelling differs.

use super::encoding::Encoding;
use super::{Select, Term, Writer, mysql, postgres, sqlite};
use crate::operator::Wait;
use crate::{Lock, Nulls, Operator, Sort, Value};

/// The SQL that a database speaks.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Dialect {
    /// SQLite.
    Sqlite,
    /// PostgreSQL.
    Postgres,
    /// MySQL.
    Mysql,
    /// MariaDB.
    MariaDb,
}

impl std::fmt::Display for Dialect {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.capabilities().name)
    }
}

impl Dialect {
    #[doc(hidden)]
    pub fn capabilities(self) -> &'static Capabilities {
        match self {
            Self::Sqlite => &sqlite::CAPABILITIES,
            Self::Postgres => &postgres::CAPABILITIES,
            Self::Mysql => &mysql::MYSQL,
            Self::MariaDb => &mysql::MARIADB,
        }
    }

    pub(crate) const ALL: [Self; 4] = [Self::Sqlite, Self::Postgres, Self::Mysql, Self::MariaDb];

    pub(crate) fn encoding(self) -> &'static dyn Encoding {
        self.syntax()
    }

    pub(super) fn syntax(self) -> &'static dyn Syntax {
        match self {
            Self::Sqlite => &sqlite::Sqlite,
            Self::Postgres => &postgres::Postgres,
            Self::Mysql | Self::MariaDb => &mysql::Mysql,
        }
    }
}

/// All that planning may know about a dialect.
#[derive(Debug)]
pub struct Capabilities {
    /// The database's name.
    pub name: &'static str,
    /// Its name in OpenTelemetry.
    pub system: &'static str,
    /// The character that quotes a name.
    pub quote: char,
    /// The most values that one statement may bind.
    pub most_binds: usize,
    /// Whether placeholders are numbered, so that one value can be used twice.
    pub numbered_binds: bool,
    /// Whether NULL sorts before all values in an ascending order.
    pub null_is_least: bool,
    /// Whether a column may hold values of any type, so that keys must go back exactly as they came.
    pub loose_types: bool,
    /// Whether an enum compares with a value in the order in which it sorts.
    pub enums_compare_as_sorted: bool,
    /// Whether a statement costs a round trip to a server.
    pub remote: bool,
    /// Whether `IN` takes a subquery that has a `LIMIT`.
    pub limit_within_in: bool,
    /// Whether it has `DISTINCT ON`.
    pub distinct_on: bool,
    /// Whether it has arrays.
    pub arrays: bool,
    /// Whether `INSERT` has `RETURNING`.
    pub returning: bool,
    /// Whether `DEFAULT` may stand among the values of an `INSERT`.
    pub default_among_values: bool,
    /// Whether it has `COPY`.
    pub copy: bool,
    /// Whether `DELETE` takes an alias.
    pub alias_in_delete: bool,
    /// Whether each assignment of an `UPDATE` sees those before it.
    pub assigns_in_turn: bool,
    /// Whether a statement that fails aborts the transaction.
    pub errors_abort: bool,
    /// Whether an insert that meets a duplicate keeps a shared lock on it, and a snapshot may hide that row.
    pub shares_duplicates: bool,
    /// Whether a prepared statement with `EXISTS` and a derived table answers rightly when it is run again. MariaDB
    /// 10.11 can lose rows from the second run on.
    pub reruns_merged_exists: bool,
    /// Whether it answers rightly when it turns a subquery in the `ON` of an outer join into a join. MySQL 9.7 can
    /// match rows that the subquery rules out.
    pub merges_subqueries_in_outer_joins: bool,
    /// Whether it loses NULLs by pushing a null-safe comparison into a grouped subquery as `=`, as MariaDB 10.11 does.
    pub pushes_same_as_equal: bool,
    /// Whether `CREATE TABLE` can be rolled back.
    pub transactional_ddl: bool,
    /// How it best finds the first rows of each parent.
    pub top: Top,
}

/// A way to the first rows of each parent.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Top {
    /// A lateral join to a subquery with a limit.
    Lateral,
    /// A join on the keys that a subquery with a limit picks.
    Subquery,
    /// A join on the keys that come first when all are numbered.
    NumberKeys,
}

/// The spelling of one dialect. The provided methods write standard SQL.
pub(super) trait Syntax: Encoding {
    /// What `LIMIT` says when only an offset is wanted.
    fn no_limit(&self) -> &'static str;

    /// Writes the test that `terms` equal one of the rows in `values`, of which there are two or more.
    fn in_values(
        &self,
        out: &mut Writer<'_>,
        terms: &[Term],
        values: &[Value],
        are_parent_keys: bool,
    );

    /// Writes an operator that this dialect spells in its own way, or returns false.
    fn apply(&self, out: &mut Writer<'_>, op: Operator, args: &[Term]) -> bool;

    /// Writes a subquery that gives one value.
    fn scalar(&self, out: &mut Writer<'_>, select: &Select) {
        out.subquery(select);
    }

    fn sort(&self, out: &mut Writer<'_>, sort: &Sort<Term>) {
        out.directed(sort);
        out.push(match sort.nulls {
            Some(Nulls::First) => " NULLS FIRST",
            Some(Nulls::Last) => " NULLS LAST",
            None => "",
        });
    }

    fn lock(&self, out: &mut Writer<'_>, lock: Lock, alias: &str);
}

impl Lock {
    pub(super) fn waiting(self) -> &'static str {
        match self.wait {
            Wait::Block => "",
            Wait::SkipLocked => " SKIP LOCKED",
            Wait::Fail => " NOWAIT",
        }
    }
}
