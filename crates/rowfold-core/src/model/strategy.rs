//! The ways to load to-many relationships.

use crate::{Error, Result, unknown};

/// How to-many relationships are loaded. The rows are the same whichever is chosen.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Strategy {
    /// The planner picks the faster way for each branch.
    #[default]
    Auto,
    /// One statement, with joins.
    Join,
    /// One more statement for each to-many relationship, however many parents there are.
    Split,
    /// The statements of `Split`, joined by `UNION ALL` into one that takes one round trip. Where that
    /// cannot be done, as on SQLite or under a lock, it is the same as `Split`.
    Union,
}

impl std::str::FromStr for Strategy {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        match name {
            "auto" => Ok(Self::Auto),
            "join" => Ok(Self::Join),
            "split" => Ok(Self::Split),
            "union" => Ok(Self::Union),
            _ => Err(unknown(
                "a strategy",
                name,
                ["auto", "join", "split", "union"],
            )),
        }
    }
}
