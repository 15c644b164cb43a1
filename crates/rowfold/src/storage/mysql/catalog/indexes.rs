//! Asks MySQL or MariaDB whether a column leads an index.

use rowfold_core::compile;
use rowfold_core::plan::IndexStart;

use crate::{Dialect, Result, Sql, Value};

/// An index on a prefix cannot serve an order.
const QUESTION: &str = "SELECT 1 FROM information_schema.STATISTICS \
    WHERE TABLE_SCHEMA = COALESCE(?, DATABASE()) AND TABLE_NAME = ? AND COLUMN_NAME = ? \
    AND SEQ_IN_INDEX = 1 AND SUB_PART IS NULL AND INDEX_TYPE = 'BTREE'";

/// A statement that returns a row if it does.
pub(in crate::storage) fn question(start: &IndexStart, dialect: Dialect) -> Result<Sql> {
    let namespace = Value::from(start.namespace.as_deref());
    let table = Value::from(&*start.table);
    let column = Value::from(&*start.column);
    compile::raw(QUESTION, &[namespace, table, column], dialect)
}
