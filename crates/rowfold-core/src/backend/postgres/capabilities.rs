//! What PostgreSQL can do.

use crate::backend::capabilities::{Capabilities, Top};

pub(crate) const CAPABILITIES: Capabilities = Capabilities {
    name: "PostgreSQL",
    system: "postgresql",
    quote: '"',
    most_binds: 65_535,
    numbered_binds: true,
    null_is_least: false,
    loose_types: false,
    enums_compare_as_sorted: true,
    remote: true,
    limit_within_in: true,
    distinct_on: true,
    arrays: true,
    returning: true,
    default_among_values: true,
    null_asks_for_number: false,
    writes_views_like_tables: true,
    copy: true,
    alias_in_delete: true,
    assigns_in_turn: false,
    errors_abort: true,
    shares_duplicates: false,
    reruns_merged_exists: true,
    merges_subqueries_in_outer_joins: true,
    pushes_same_as_equal: false,
    transactional_ddl: true,
    top: Top::Lateral,
};
