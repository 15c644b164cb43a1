//! Says in which row a value could not be read.

use super::DriverRow;
use crate::plan::Layout;
use crate::{Error, ErrorKind};

impl Layout {
    /// Adds the object's key to an error about one of its values, if the row holds that key.
    #[cold]
    pub(super) fn name_row(&self, error: Error, row: &dyn DriverRow) -> Error {
        let Some(source) = self
            .source
            .as_ref()
            .filter(|_| error.kind() == ErrorKind::TypeMismatch)
        else {
            return error;
        };
        for key in &source.unique {
            let mut parts = vec![];
            for column in &key.columns {
                let cell = self
                    .cells
                    .iter()
                    .find(|cell| cell.own.as_ref().is_some_and(|own| own.name == column.name));
                if let Some(value) = cell
                    .and_then(|cell| cell.read(row).ok())
                    .filter(|value| !value.is_null())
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
