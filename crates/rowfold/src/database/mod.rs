//! Where statements run: pools, transactions and the application's own connections.

#[cfg(all(test, feature = "sqlite"))]
pub(crate) mod delays;
mod executor;
mod fate;
mod handle;
mod large_loads;
mod learnt;
mod native_types;
mod nesting;
mod options;
mod own_sql;
mod pool;
mod prepared;
mod recovery;
mod repeats;
mod replicas;
mod servers;
mod session;
mod snapshot;
mod statements;
mod trace;
mod transaction;
mod transaction_options;
mod waiting;
mod wire;

pub use executor::Executor;
pub(crate) use fate::{Fate, Verdict};
pub(crate) use handle::Handle;
#[cfg(feature = "postgres")]
pub(crate) use learnt::KnownFacts;
pub use options::DatabaseOptions;
pub(crate) use options::Settings;
pub(crate) use own_sql::OwnSql;
pub use servers::Database;
pub(crate) use servers::Server;
pub(crate) use session::{Holder, Session};
pub(crate) use snapshot::Snapshot;
#[cfg(feature = "tokio")]
pub(crate) use trace::Recorders;
pub use trace::{Executed, StatementLog};
pub use transaction::Transaction;
pub use transaction_options::TransactionOptions;
pub(crate) use waiting::{block_on, boxed, pause};
