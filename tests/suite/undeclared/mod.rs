//! Databases without a declared schema: the calls of DBIx::Lite and DBIx::Struct, introspection, `deploy` and `check`.

mod deployment;
mod introspection;
mod lite;
mod loose_keys;
mod structs;
