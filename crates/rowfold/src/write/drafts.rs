//! Between drafts and rows.

use rowfold_core::model::{SharedColumn, SourceRef};
use rowfold_core::write::{Assigned, Draft};

use crate::{Record, Result, Row, Value};

/// A stored draft, which has a value for each column, as a row.
pub(super) fn row_maker(source: &SourceRef) -> impl Fn(&Draft<'_>) -> Row + use<> {
    let record = Record::maker(source);
    move |draft| {
        let values = draft
            .columns
            .iter()
            .map(|column| column.value().cloned().unwrap_or_default())
            .collect();
        let mut row = Row::stored(record(values));
        row.is_new = !draft.is_stored;
        row
    }
}

/// Gives a draft the values of a row that was read with all its columns.
pub(super) fn take_values(draft: &mut Draft<'_>, row: &Row) {
    draft.columns = row.values().iter().cloned().map(Assigned::Value).collect();
}

/// Makes a draft stand for a row that was found. Only its children are left to write.
pub(super) fn adopt(draft: &mut Draft<'_>, found: &Row) {
    take_values(draft, found);
    draft.nested.retain(|nest| !nest.hop.to_parent);
    draft.is_stored = true;
}

/// Each of these columns with its value.
pub(super) fn paired(columns: &[SharedColumn], values: &[Value]) -> Vec<(SharedColumn, Value)> {
    columns
        .iter()
        .cloned()
        .zip(values.iter().cloned())
        .collect()
}

/// The values of the first key that tells a row from all others.
pub(super) fn identity_values(row: &Record) -> Result<Vec<Value>> {
    Ok(row
        .identity()?
        .into_iter()
        .map(|(_, value)| value)
        .collect())
}

/// The columns of that key.
pub(super) fn identity_columns(row: &Record) -> Result<Vec<SharedColumn>> {
    let identity = row.identity()?;
    Ok(identity.into_iter().map(|(column, _)| column).collect())
}

pub(super) fn values_in(row: &Record, columns: &[SharedColumn]) -> Result<Vec<Value>> {
    columns
        .iter()
        .map(|column| row.column(column).cloned())
        .collect()
}

/// What a draft gives to a column, or NULL.
pub(super) fn value_at(draft: &Draft<'_>, position: usize) -> Value {
    draft.columns[position].value().cloned().unwrap_or_default()
}
