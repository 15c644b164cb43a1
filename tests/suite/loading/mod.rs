//! Scopes, strategies, streams, keysets and trees.

mod allocations;
mod kept_plans;
mod keysets;
mod round_trips;
mod scopes;
mod streams;
mod trees;
