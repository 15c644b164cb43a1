//! Asks SQLite whether a column leads an index.

use rowfold_core::compile;
use rowfold_core::plan::IndexStart;

use crate::{Dialect, Result, Sql, Value};

const QUESTION: &str = "SELECT 1 FROM pragma_index_list(?, ?) i JOIN pragma_index_info(i.name, ?) c \
    WHERE NOT i.partial AND c.seqno = 0 AND c.name = ? COLLATE NOCASE";

/// A statement that returns a row if it does.
pub(in crate::storage) fn question(start: &IndexStart) -> Result<Sql> {
    let namespace = Value::from(start.namespace.as_deref());
    let table = Value::from(&*start.table);
    let column = Value::from(&*start.column);
    let values = [table, namespace.clone(), namespace, column];
    compile::raw(QUESTION, &values, Dialect::Sqlite)
}
