//! Statements that try a table, to learn what no pragma tells.

use crate::database::Session;
use crate::{ErrorKind, Result, Sql, Value};

pub(super) fn quoted(name: &str) -> String {
    format!("\"{}\"", name.replace('"', "\"\""))
}

/// The rows of a statement, or none if it needs a table, a module or a collation that is missing.
pub(super) async fn rows_if_readable(
    session: &mut Session<'_>,
    sql: &Sql,
) -> Result<Vec<Vec<Value>>> {
    match session.values(sql).await {
        Err(error) if error.kind() == ErrorKind::Database => Ok(vec![]),
        rows => rows,
    }
}
