//! The rivals on a blog and a shop: what a web application does for one request.

pub mod entry;
pub mod keys;
pub mod service;
mod tables;
pub mod with_bare_drivers;
pub mod with_diesel;
pub mod with_diesel_async;

/// The product and the quantity of each line of a new order.
pub const LINES: [(&str, i32); 3] = [("kettle", 1), ("cup", 6), ("tea", 2)];

/// The total of a new order.
pub const TOTAL: i64 = 8450;
