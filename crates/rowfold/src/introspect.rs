//! What loads, writes and schemas ask about a database's own tables.

pub(crate) use crate::storage::catalog::{bookkeeping, leads_an_index, reading, structure, tables};
pub(crate) use crate::storage::sqlite::catalog::survey::{recent_survey, survey, with_surveyor};
