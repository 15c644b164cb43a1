//! Saves reading a child's foreign key twice: once to find its parent, and once for its field.

use std::cell::Cell;

use rowfold_core::collapse::{DriverRow, Mismatch};

use crate::{ColumnDef, ColumnType, Value};

/// A row that keeps the first integer that is read from it.
pub(super) struct CachedKeyRow<R> {
    row: R,
    position: Cell<usize>,
    first: Cell<i64>,
}

const NOT_YET: usize = usize::MAX;

impl<R> CachedKeyRow<R> {
    pub fn new(row: R) -> Self {
        Self {
            row,
            position: Cell::new(NOT_YET),
            first: Cell::new(0),
        }
    }
}

impl<R: DriverRow> DriverRow for CachedKeyRow<R> {
    fn width(&self) -> usize {
        self.row.width()
    }

    fn name(&self, position: usize) -> Option<String> {
        self.row.name(position)
    }

    fn is_null(&self, position: usize) -> bool {
        self.row.is_null(position)
    }

    fn value(&self, position: usize, ty: &ColumnType) -> Result<Value, Mismatch> {
        self.row.value(position, ty)
    }

    fn value_of(&self, position: usize, column: &ColumnDef) -> Result<Value, Mismatch> {
        self.row.value_of(position, column)
    }

    fn is_label(&self, position: usize) -> bool {
        self.row.is_label(position)
    }

    fn int(&self, position: usize) -> Result<Option<i64>, Mismatch> {
        let known = self.position.get();
        if known == position {
            return Ok(Some(self.first.get()));
        }
        let Some(n) = self.row.int(position)? else {
            return Ok(None);
        };
        if known == NOT_YET {
            self.position.set(position);
            self.first.set(n);
        }
        Ok(Some(n))
    }

    fn text(&self, position: usize) -> Result<Option<String>, Mismatch> {
        self.row.text(position)
    }
}
