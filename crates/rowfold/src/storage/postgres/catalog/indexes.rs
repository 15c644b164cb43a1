//! Asks PostgreSQL whether a column leads an index.

use rowfold_core::compile;
use rowfold_core::plan::IndexStart;

use crate::{Dialect, Result, Sql, Value};

const QUESTION: &str = "SELECT 1 FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid JOIN pg_am m ON m.oid = c.relam \
    JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[0] \
    WHERE i.indrelid = to_regclass(concat_ws('.', quote_ident(CAST(? AS TEXT)), quote_ident(?))) AND a.attname = ? \
    AND i.indisvalid AND i.indpred IS NULL AND m.amname IN ('btree', 'hash')";

/// A statement that returns a row if it does.
pub(in crate::storage) fn question(start: &IndexStart) -> Result<Sql> {
    let namespace = Value::from(start.namespace.as_deref());
    let table = Value::from(&*start.table);
    let column = Value::from(&*start.column);
    let values = [namespace, table, column];
    compile::raw(QUESTION, &values, Dialect::Postgres)
}
