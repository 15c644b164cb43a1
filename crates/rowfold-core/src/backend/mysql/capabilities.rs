//! What MySQL and MariaDB can do.

use crate::backend::capabilities::{
    BoundLimit, Capabilities, Explain, NewRows, Numbering, OwnTable, PrefixSort, Retested, Switch,
    Top, Unions,
};

/// A character counts as four bytes.
const SORTS_AS_EQUAL: &str = "SELECT 1 FROM DUAL WHERE CHAR_LENGTH(?) >= @@max_sort_length DIV 4 \
    AND LEFT(?, @@max_sort_length DIV 4) = LEFT(?, @@max_sort_length DIV 4)";

pub(crate) const MYSQL: Capabilities = Capabilities {
    name: "MySQL",
    system: "mysql",
    quote: '`',
    most_binds: 65_535,
    numbered_binds: false,
    null_is_least: true,
    loose_types: false,
    keeps_types_of_values: true,
    enums_compare_as_sorted: false,
    remote: true,
    overestimated_range: Some(512),
    limit_within_in: false,
    bound_limit: BoundLimit::CostsNothing,
    distinct_on: false,
    recognises_computed_keys: false,
    arrays: false,
    returning: false,
    default_among_values: true,
    null_asks_for_number: true,
    writes_views_like_tables: true,
    copy: false,
    inserts_in_with: false,
    alias_in_delete: false,
    assigns_in_turn: true,
    errors_abort: false,
    shares_duplicates: true,
    reruns_merged_exists: true,
    merges_subqueries_in_outer_joins: false,
    pushes_same_as_equal: false,
    drops_order_without_limit: false,
    derived_tables_see_outer: false,
    having_sees_stale_rows: false,
    any_pattern_may_fail: false,
    unknown_types_may_refuse: false,
    keeps_row_ids: true,
    own_table_in_write: OwnTable::Refused,
    retested: Retested::OwnColumns,
    transactional_ddl: false,
    unions: Some(Unions::RepeatingParents),
    unions_return_enums: false,
    top: Top::NumberKeys,
    searches_at_read_committed: false,
    new_rows: NewRows::ByNumber(Numbering {
        first_and_step: "SELECT LAST_INSERT_ID(), @@auto_increment_increment",
        forget: "SELECT LAST_INSERT_ID(0)",
    }),
    explain: Explain {
        prefix: "EXPLAIN ",
        first_column: 0,
    },
    prefix_sort: Some(PrefixSort {
        setting: "max_sort_length",
        surely_sorted: 256,
        sorts_as_equal: SORTS_AS_EQUAL,
    }),
    foreign_key_checks: Some(Switch {
        off: "SET foreign_key_checks = 0",
        on: "SET foreign_key_checks = 1",
    }),
};

pub(crate) const MARIADB: Capabilities = Capabilities {
    name: "MariaDB",
    system: "mariadb",
    returning: true,
    reruns_merged_exists: false,
    merges_subqueries_in_outer_joins: true,
    pushes_same_as_equal: true,
    drops_order_without_limit: true,
    having_sees_stale_rows: true,
    own_table_in_write: OwnTable::AsChanged,
    unions_return_enums: true,
    searches_at_read_committed: true,
    ..MYSQL
};
