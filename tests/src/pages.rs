//! The README and the book's pages that hold code of their own, as doctests.

#[doc = include_str!("../../README.md")]
mod readme {}

#[doc = include_str!("../../book/src/reference/derives.md")]
mod derives {}

#[doc = include_str!("../../book/src/reference/errors.md")]
mod errors {}

#[doc = include_str!("../../book/src/reference/sqlite-values.md")]
mod sqlite_values {}

#[doc = include_str!("../../book/src/reference/postgres-values.md")]
mod postgres_values {}
