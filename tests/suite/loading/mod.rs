//! Scopes, strategies, streams, keysets and trees.

mod allocations;
mod keysets;
mod scopes;
mod streams;
mod trees;
