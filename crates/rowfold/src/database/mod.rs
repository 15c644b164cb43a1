//! Where statements run: pools, transactions and the application's own connections.

mod executor;
mod fate;
mod learnt;
mod native_types;
mod options;
mod own_sql;
mod pool;
mod prepared;
mod recovery;
mod repeats;
mod replicas;
mod servers;
mod session;
mod trace;
mod transaction;

pub use executor::Executor;
pub(crate) use executor::Handle;
pub(crate) use fate::{Fate, Verdict};
#[cfg(feature = "postgres")]
pub(crate) use learnt::KnownFacts;
pub use options::DatabaseOptions;
pub(crate) use options::Settings;
pub(crate) use own_sql::OwnSql;
pub use servers::Database;
pub(crate) use session::{Holder, Session, Snapshot};
#[cfg(feature = "tokio")]
pub(crate) use trace::Recorders;
pub use trace::{Executed, StatementLog};
pub use transaction::{Transaction, TransactionOptions};
