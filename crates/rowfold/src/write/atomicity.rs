//! Which transaction a write needs.

use rowfold_core::model::CheckedSource;
use rowfold_core::write::{Draft, Feature};

use super::context::Context;
use crate::database::Handle;
use crate::{Isolation, Result, Transaction, TransactionOptions};

/// What keeps a write atomic.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Atomicity {
    /// It is one statement, and nothing can fail after that.
    OneStatement,
    /// A transaction, or a savepoint in the caller's.
    Transaction,
    /// A transaction whose statements see what others have just committed.
    ReadCommitted,
}

impl Atomicity {
    /// For a write that searches first, and must then go by the newest rows.
    pub async fn for_search(
        handle: &mut Handle<'_>,
        context: &Context,
        source: &CheckedSource,
    ) -> Result<Self> {
        let capabilities = context.target.dialect.capabilities();
        if !capabilities.searches_at_read_committed || handle.is_in_transaction()? {
            return Ok(Self::Transaction);
        }
        if context
            .facts(handle, source)
            .await?
            .has(Feature::NoReadCommitted)
        {
            return Ok(Self::Transaction);
        }
        Ok(Self::ReadCommitted)
    }

    /// For the insert of a tree, which searches if it has a nested parent.
    pub async fn for_trees(
        handle: &mut Handle<'_>,
        context: &Context,
        source: &CheckedSource,
        rows: &[Draft<'_>],
    ) -> Result<Self> {
        if rows.iter().any(has_parent) {
            return Self::for_search(handle, context, source).await;
        }
        Ok(Self::Transaction)
    }

    pub async fn begin(self, handle: Handle<'_>) -> Result<Transaction<'_>> {
        let options = match self {
            Self::OneStatement => return Transaction::implicit(handle).await,
            Self::Transaction => TransactionOptions::new(),
            Self::ReadCommitted => TransactionOptions::new().isolation(Isolation::ReadCommitted),
        };
        options.begin_on(handle).await
    }
}

fn has_parent(row: &Draft<'_>) -> bool {
    row.nested
        .iter()
        .any(|nest| nest.hop.to_parent || nest.rows.iter().any(has_parent))
}
