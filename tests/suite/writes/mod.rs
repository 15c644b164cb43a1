//! Writes and transactions.

mod atomicity;
mod bulk;
mod catalog_features;
mod create;
mod insert_or_update;
mod link_values;
mod lock_waits;
mod odd_keys;
mod patches;
mod plain_sql;
mod races;
mod returning;
mod rolled_back;
mod rows;
mod save;
mod small_trees;
mod stamps;
mod transactions;
mod triggers;
