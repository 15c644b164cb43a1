//! What a backend can do, and what it gets wrong.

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
    /// Whether a column may hold values of any type, so that keys must go back exactly as they
    /// came.
    pub loose_types: bool,
    /// Whether a kept statement converts its values to the types of those that it first ran with.
    pub keeps_types_of_values: bool,
    /// Whether an enum compares with a value in the order in which it sorts.
    pub enums_compare_as_sorted: bool,
    /// Whether a statement costs a round trip to a server.
    pub remote: bool,
    /// From how many keys on it may scan a whole table for their range, since it overestimates that.
    pub overestimated_range: Option<usize>,
    /// Whether `IN` takes a subquery that has a `LIMIT`.
    pub limit_within_in: bool,
    /// What a limit that is bound means for its plan.
    pub bound_limit: BoundLimit,
    /// Whether it has `DISTINCT ON`.
    pub distinct_on: bool,
    /// Whether it sees that a computed value is a key of GROUP BY. MySQL takes each bound value for
    /// another, and its HAVING cannot see into a key.
    pub recognises_computed_keys: bool,
    /// Whether it has arrays.
    pub arrays: bool,
    /// Whether `INSERT` has `RETURNING`.
    pub returning: bool,
    /// Whether `DEFAULT` may stand among the values of an `INSERT`.
    pub default_among_values: bool,
    /// Whether NULL, and not `DEFAULT`, asks for a column's next number. MySQL's default for such a
    /// column is 0, which rowfold's connections store as it is.
    pub null_asks_for_number: bool,
    /// Whether a write to a view tells how many rows it matched, and may give the view an alias.
    pub writes_views_like_tables: bool,
    /// Whether an `INSERT` may stand in a `WITH`, so that one statement writes several tables.
    pub inserts_in_with: bool,
    /// Whether it has `COPY`.
    pub copy: bool,
    /// Whether `DELETE` takes an alias.
    pub alias_in_delete: bool,
    /// Whether each assignment of an `UPDATE` sees those before it.
    pub assigns_in_turn: bool,
    /// Whether a statement that fails aborts the transaction.
    pub errors_abort: bool,
    /// Whether an insert that meets a duplicate keeps a shared lock on it, and a snapshot may hide
    /// that row.
    pub shares_duplicates: bool,
    /// Whether a prepared statement with `EXISTS` and a derived table answers rightly when it is
    /// run again. MariaDB 10.11 can lose rows from the second run on.
    pub reruns_merged_exists: bool,
    /// Whether it answers rightly when it turns a subquery in the `ON` of an outer join into a
    /// join. MySQL 9.7 can match rows that the subquery rules out.
    pub merges_subqueries_in_outer_joins: bool,
    /// Whether it loses NULLs by pushing a null-safe comparison into a grouped subquery as `=`, as
    /// MariaDB 10.11 does.
    pub pushes_same_as_equal: bool,
    /// Whether it ignores the order of a subquery in FROM that has no limit, as MariaDB does.
    pub drops_order_without_limit: bool,
    /// Whether a subquery in FROM may read the tables of enclosing statements. MySQL and MariaDB
    /// index its result instead.
    pub derived_tables_see_outer: bool,
    /// Whether a subquery in HAVING may get the row that a semi-join read last, which may be a
    /// hidden one, as in MariaDB.
    pub having_sees_stale_rows: bool,
    /// Whether any pattern can fail at the first row that it meets, as under PostgreSQL's
    /// nondeterministic collations.
    pub any_pattern_may_fail: bool,
    /// Whether text is converted to a type that rowfold does not know, which may refuse it.
    pub unknown_types_may_refuse: bool,
    /// Whether a row keeps its hidden id when it is updated. PostgreSQL's is the row's place.
    pub keeps_row_ids: bool,
    /// What a subquery of a write sees of the table that is written.
    pub own_table_in_write: OwnTable,
    /// Which conditions a write must test again on a row that another has changed meanwhile.
    pub retested: Retested,
    /// Whether `CREATE TABLE` can be rolled back.
    pub transactional_ddl: bool,
    /// How the statements of a load are sent as one, where that saves round trips.
    pub unions: Option<Unions>,
    /// Whether the client can read an enum that a union returns. MySQL 9.7 gives it a type of its own.
    pub unions_return_enums: bool,
    /// How it best finds the first rows of each parent.
    pub top: Top,
    /// Whether a write that searches first needs READ COMMITTED. From 11.6 on, MariaDB ends a
    /// transaction that locks a row which is newer than its snapshot.
    pub searches_at_read_committed: bool,
    /// How a new row is found again where a trigger may have changed it.
    pub new_rows: NewRows,
    /// How it is asked for its plan of a statement.
    pub explain: Explain,
    /// Present if it sorts a long value by its start alone.
    pub prefix_sort: Option<PrefixSort>,
    /// Present if tables that refer to each other can be dropped only with these checks off.
    pub foreign_key_checks: Option<Switch>,
}

/// What a limit that is bound means for a database's plan.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum BoundLimit {
    /// Nothing.
    CostsNothing,
    /// It reads the value as it plans, and so plans each run anew, unless the value is computed.
    IsReadUnlessComputed,
    /// A plan for all values takes it for a tenth of the rows. That looks so slow that it plans each
    /// run anew.
    IsGuessed,
}

/// What leads to a row that was just inserted.
#[derive(Debug)]
pub enum NewRows {
    /// Its hidden id.
    ByRowId {
        /// The SQL for the id of the last new row.
        last: &'static str,
    },
    /// The key that `RETURNING` gives.
    ByReturning,
    /// The number that the server gave it.
    ByNumber(Numbering),
}

/// The statements that tell which numbers an insert took.
#[derive(Debug)]
pub struct Numbering {
    /// Selects the first number of the last insert, and the step between numbers.
    pub first_and_step: &'static str,
    /// Sets that first number to 0.
    pub forget: &'static str,
}

/// The form of `EXPLAIN`.
#[derive(Debug)]
pub struct Explain {
    /// What stands before the statement.
    pub prefix: &'static str,
    /// The first column of the answer that is worth showing.
    pub first_column: usize,
}

/// How much of a long value is sorted.
#[derive(Debug)]
pub struct PrefixSort {
    /// The setting that says so.
    pub setting: &'static str,
    /// By default, a value of fewer bytes is sorted as a whole in every character set.
    pub surely_sorted: usize,
    /// Takes a value, and then it and another. It selects a row if they may be sorted as equal.
    pub sorts_as_equal: &'static str,
}

/// The statements that turn a setting of the connection off and on.
#[derive(Debug)]
pub struct Switch {
    /// Turns it off.
    pub off: &'static str,
    /// Turns it on.
    pub on: &'static str,
}

/// What a subquery of an UPDATE or a DELETE sees of the table that is written.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum OwnTable {
    /// The rows as they were before the statement.
    AsBefore,
    /// Perhaps rows that the statement has changed, unless the subquery runs first.
    AsChanged,
    /// Nothing: the statement is refused, unless a derived table reads those rows first.
    Refused,
}

/// Which of its conditions a write tests on the row itself, after a subquery has picked it.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Retested {
    /// None, since there is one writer at a time.
    Nothing,
    /// Those on the row's own columns. At the default level, the subqueries of a write lock what
    /// they read.
    OwnColumns,
    /// All, since a subquery reads a snapshot.
    Everything,
}

/// How the parts of a union get the keys of their parents.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Unions {
    /// The parents are found once, and kept in a common table.
    SharingParents,
    /// The parents are found anew for each of their lists.
    RepeatingParents,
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
