//! Says in which row a value could not be read.

use super::DriverRow;
use crate::plan::{Cell, Layout};
use crate::{Error, ErrorKind};

impl Layout {
    /// Adds the object's key to an error about one of its values, if the row holds that key.
    #[cold]
    pub(super) fn name_row(&self, error: Error, row: &dyn DriverRow) -> Error {
        if error.kind() != ErrorKind::TypeMismatch {
            return error;
        }
        let Some(source) = &self.source else {
            return error;
        };
        for key in &source.unique {
            let mut parts = vec![];
            for column in &key.columns {
                let is_it =
                    |cell: &&Cell| cell.own.as_ref().is_some_and(|own| own.name == column.name);
                if let Some(cell) = self.cells.iter().find(is_it)
                    && let Ok(value) = cell.read(row)
                    && !value.is_null()
                {
                    parts.push(format!("{} = {}", column.name, value.shown()));
                }
            }
            if parts.len() == key.columns.len() {
                return error.in_row_with(&parts.join(" and "));
            }
        }
        error
    }
}
