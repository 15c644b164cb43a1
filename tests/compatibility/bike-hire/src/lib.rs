//! An application written against 0.2.0. It must go on compiling, and must go on reading the migrations,
//! `stored.sql` and `schema.json`, which that release wrote. Add to it; change nothing that is here.

pub mod reports;
pub mod schema;
