//! Asks the catalog what a table has that changes how it is written, and remembers the answer.

use std::sync::Arc;

use rowfold_core::model::CheckedSource;
use rowfold_core::write::TableFacts;

use crate::Result;
use crate::database::Handle;
use crate::storage::catalog;

/// The facts of a source's table. A table that the catalog does not show counts as plain.
pub(crate) fn table_facts(
    handle: &mut Handle<'_>,
    source: &CheckedSource,
) -> Result<Arc<TableFacts>> {
    let known =
        handle.peek(|_, settings| settings.learnt()?.facts.get(source.qualified_table()))?;
    if let Some(facts) = known {
        return Ok(facts);
    }
    handle.read(true, |session| {
        if session.settings.learnt().is_none() {
            return catalog::facts_on_own_connection(session, source);
        }
        let facts = catalog::facts(session, source)?;
        if let Some(mut learnt) = session.settings.learnt() {
            learnt.facts.insert(source.qualified_table(), facts.clone());
        }
        Ok(facts)
    })
}

/// Whether [`table_facts`] costs a round trip on each call.
pub(crate) fn are_asked_each_time(handle: &mut Handle<'_>) -> Result<bool> {
    handle.peek(|dialect, settings| {
        settings.learnt().is_none() && catalog::facts_cost_a_trip_on_own_connection(dialect)
    })
}
