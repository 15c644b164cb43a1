//! Awaiting rowfold on tokio.
//!
//! A call whose name ends in `_async` turns its arguments into a job that owns them, sends that
//! to a [`Place`](place::Place), and awaits the reply. The job runs the same engine as the
//! blocking call: on a worker if the driver is async, and otherwise on a blocking thread.
//!
//! So dropping a future never stops the engine in the middle of a statement. The job refuses to
//! send its next one, and rolls back as after any error.

mod closures;
mod errand;
mod executor;
mod held;
#[cfg(feature = "async-drivers")]
mod lent;
mod line;
mod place;
mod reads;
mod rows;
mod schemas;
mod stream;
mod transaction;
mod writes;

pub use executor::AsyncExecutor;
pub use stream::{AsyncIter, Stream};
pub use transaction::AsyncTransaction;
