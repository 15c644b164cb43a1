//! Asks whether a column leads an index, which decides how each parent's first rows are found.

use rowfold_core::compile;
use rowfold_core::plan::IndexStart;

use crate::database::Session;
use crate::{Dialect, Result, Value};

const SQLITE: &str = "SELECT 1 FROM pragma_index_list(?, ?) i JOIN pragma_index_info(i.name, ?) c \
    WHERE NOT i.partial AND c.seqno = 0 AND c.name = ? COLLATE NOCASE";

const POSTGRES: &str = "SELECT 1 FROM pg_index i JOIN pg_class c ON c.oid = i.indexrelid JOIN pg_am m ON m.oid = c.relam \
    JOIN pg_attribute a ON a.attrelid = i.indrelid AND a.attnum = i.indkey[0] \
    WHERE i.indrelid = to_regclass(concat_ws('.', quote_ident(CAST(? AS TEXT)), quote_ident(?))) AND a.attname = ? \
    AND i.indisvalid AND i.indpred IS NULL AND m.amname IN ('btree', 'hash')";

pub(crate) fn leads_an_index(session: &mut Session<'_>, index_start: &IndexStart) -> Result<bool> {
    let (table, column) = (
        Value::from(&*index_start.table),
        Value::from(&*index_start.column),
    );
    let namespace = Value::from(index_start.namespace.as_deref());
    let sql = match session.dialect() {
        Dialect::Postgres => compile::raw(POSTGRES, &[namespace, table, column], Dialect::Postgres),
        dialect => compile::raw(
            SQLITE,
            &[table, namespace.clone(), namespace, column],
            dialect,
        ),
    };
    session.has_row_untraced(&sql?)
}
