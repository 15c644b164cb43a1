//! What SQLite can do.

use crate::backend::capabilities::{Capabilities, Top};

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
    transactional_ddl: true,
    top: Top::Subquery,
};
