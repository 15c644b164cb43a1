//! Writes and transactions.

mod atomicity;
mod bulk;
mod create;
mod races;
mod rows;
mod transactions;
