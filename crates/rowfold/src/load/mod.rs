//! Runs queries: plans them, sends their statements, and collects the results.

mod explain;
mod find;
mod keyset;
mod loader;
mod mysql_long_values;
mod planning;
mod run;
mod stream;

pub use explain::Explanation;
pub use keyset::KeysetPage;
pub use loader::Loader;
pub(crate) use loader::Reads;
use planning::planned_load;
pub(crate) use planning::{planned, scalar};
pub use stream::Iter;
