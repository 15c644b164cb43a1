//! Where statements run: pools, transactions and the application's own connections.

#[cfg(feature = "tokio")]
mod caller;
mod executor;
mod fate;
mod handle;
mod hosts;
mod large_loads;
mod learnt;
mod native_types;
mod nesting;
mod options;
mod own_sql;
mod pipeline;
mod places;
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

pub(crate) use crate::waiting::{block_on, boxed, pause};
#[cfg(any(feature = "async-postgres", feature = "async-mysql"))]
pub(crate) use executor::AwaitedForeign;
pub use executor::Executor;
#[cfg(feature = "async-sqlite")]
pub(crate) use executor::foreign_holder;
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
pub use trace::{Executed, StatementLog};
pub use transaction::Transaction;
pub use transaction_options::TransactionOptions;
#[cfg(feature = "tokio")]
pub(crate) use {
    caller::{Caller, joined},
    transaction::Level,
    transaction_options::{Failure, Setback, Work},
};
