//! Bounds that keep any input from exhausting the stack or the database.

/// How deeply expressions, subqueries, scopes and moves may nest. A run of ANDs or ORs is one
/// level.
pub const NESTING: usize = 100;
/// How many relationships deep a path may reach, and how deeply scopes, subqueries and moves may
/// nest.
pub const RELATIONSHIP_DEPTH: usize = 32;
/// How many tables one SELECT may join. MySQL stops at 61 and SQLite at 64.
pub const JOINS: usize = 60;
/// How many tables all the statements and subqueries of one resultset may name.
pub const TABLES: usize = 20_000;
/// How many levels a recursive load may follow.
pub const RECURSION_DEPTH: u32 = 500;
/// How many bytes a JSON document may hold.
pub const DOCUMENT_BYTES: usize = 64 << 20;
/// How many bytes the text of a statement may have, where a function writes its argument several times.
pub const REPEATED_SQL_BYTES: usize = 4 << 20;

/// How many parts of expressions a query's functions may repeat in all.
pub const COPIED_TERMS: usize = 100_000;

/// How many places after the point a number may be rounded to.
pub const PLACES: u8 = 30;

/// How many digits a decimal may have on either side of its point.
pub const DECIMAL_DIGITS: i64 = 1000;
/// How many levels the rows of one write may nest.
pub const WRITE_DEPTH: u32 = 100;
