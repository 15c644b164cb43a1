//! What MySQL and MariaDB can do.

use crate::backend::capabilities::{Capabilities, Top};

pub(crate) const MYSQL: Capabilities = Capabilities {
    name: "MySQL",
    system: "mysql",
    quote: '`',
    most_binds: 65_535,
    numbered_binds: false,
    null_is_least: true,
    loose_types: false,
    enums_compare_as_sorted: false,
    remote: true,
    limit_within_in: false,
    distinct_on: false,
    arrays: false,
    returning: false,
    default_among_values: true,
    null_asks_for_number: true,
    writes_views_like_tables: true,
    copy: false,
    alias_in_delete: false,
    assigns_in_turn: true,
    errors_abort: false,
    shares_duplicates: true,
    reruns_merged_exists: true,
    merges_subqueries_in_outer_joins: false,
    pushes_same_as_equal: false,
    transactional_ddl: false,
    top: Top::NumberKeys,
};

pub(crate) const MARIADB: Capabilities = Capabilities {
    name: "MariaDB",
    system: "mariadb",
    returning: true,
    reruns_merged_exists: false,
    merges_subqueries_in_outer_joins: true,
    pushes_same_as_equal: true,
    ..MYSQL
};
