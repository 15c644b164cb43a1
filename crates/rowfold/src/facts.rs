//! Asks the catalog what a table has that changes how it is written, and remembers the answer.

use std::sync::Arc;

use rowfold_core::model::CheckedSource;
use rowfold_core::write::TableFacts;

use crate::Result;
use crate::database::{Handle, Server, Session};
use crate::storage::catalog;

/// The facts of a source's table, if they were read a short while ago.
pub(crate) fn known_table_facts(
    handle: &mut Handle<'_>,
    source: &CheckedSource,
) -> Result<Option<Arc<TableFacts>>> {
    handle.peek(|_, settings| settings.learnt()?.facts.get(source.qualified_table()))
}

/// Asks for them. A table that the catalog does not show counts as plain.
pub(crate) async fn read_table_facts(
    handle: &mut Handle<'_>,
    source: &CheckedSource,
) -> Result<Arc<TableFacts>> {
    let ask = async |session: &mut Session<'_>| {
        if session.settings.learnt().is_none() {
            return catalog::facts_on_own_connection(session, source).await;
        }
        let facts = catalog::facts(session, source).await?;
        if let Some(mut learnt) = session.settings.learnt() {
            learnt.facts.insert(source.qualified_table(), facts.clone());
        }
        Ok(facts)
    };
    handle.read(Server::Primary, ask).await
}

/// Whether the facts cost a round trip on each call.
pub(crate) fn are_asked_each_time(handle: &mut Handle<'_>) -> Result<bool> {
    handle.peek(|dialect, settings| {
        settings.learnt().is_none() && catalog::facts_cost_a_trip_on_own_connection(dialect)
    })
}
