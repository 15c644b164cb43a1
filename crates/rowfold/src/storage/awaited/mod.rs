//! Runs statements on the connections of diesel-async.
//!
//! An [`AwaitedDriver`] keeps track of transactions, and sends its requests through a [`Link`].
//! That is the connection itself, or a channel to the task that has borrowed the connection.

// Without an async backend nothing makes a link.
#![cfg_attr(
    not(all(feature = "async-postgres", feature = "async-mysql")),
    allow(dead_code)
)]

mod driver;
mod link;

pub use driver::AwaitedDriver;
pub use link::{Answer, Answers, Link, Request, Rows, Step};
