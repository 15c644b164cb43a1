//! What SQLite can do.

use crate::backend::capabilities::{
    BoundLimit, Capabilities, Explain, NewRows, OwnTable, Retested, Top,
};

pub(crate) const CAPABILITIES: Capabilities = Capabilities {
    name: "SQLite",
    system: "sqlite",
    quote: '"',
    most_binds: 32_766,
    numbered_binds: false,
    null_is_least: true,
    loose_types: true,
    enums_compare_as_sorted: true,
    remote: false,
    limit_within_in: true,
    bound_limit: BoundLimit::IsReadUnlessComputed,
    distinct_on: false,
    arrays: false,
    returning: true,
    default_among_values: false,
    null_asks_for_number: true,
    writes_views_like_tables: false,
    copy: false,
    alias_in_delete: true,
    assigns_in_turn: false,
    errors_abort: false,
    shares_duplicates: false,
    reruns_merged_exists: true,
    merges_subqueries_in_outer_joins: true,
    pushes_same_as_equal: false,
    derived_tables_see_outer: true,
    having_sees_stale_rows: false,
    any_pattern_may_fail: false,
    unknown_types_may_refuse: false,
    keeps_row_ids: true,
    own_table_in_write: OwnTable::AsChanged,
    retested: Retested::Nothing,
    transactional_ddl: true,
    top: Top::Subquery,
    searches_at_read_committed: false,
    new_rows: NewRows::ByRowId {
        last: "last_insert_rowid()",
    },
    explain: Explain {
        prefix: "EXPLAIN QUERY PLAN ",
        // Those before it number the steps.
        first_column: 3,
    },
    prefix_sort: None,
    foreign_key_checks: None,
};
