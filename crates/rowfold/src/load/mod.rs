//! Runs queries: plans them, sends their statements, and collects the results.

mod cursor;
mod explain;
mod find;
mod kept_plans;
mod keyset;
mod loader;
mod long_values;
mod planning;
mod run;
mod scalar;
mod stream;
mod untyped;

pub use explain::Explanation;
pub use keyset::KeysetPage;
pub use loader::Loader;
pub(crate) use planning::planned;
pub(crate) use scalar::compute;
pub use stream::Iter;
#[cfg(feature = "tokio")]
pub(crate) use stream::Parts;
pub(crate) use untyped::{Load, Reads};
