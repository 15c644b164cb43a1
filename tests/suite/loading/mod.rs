//! Scopes, strategies, streams, keysets and trees.

mod allocations;
mod keysets;
mod round_trips;
mod scopes;
mod streams;
mod trees;
