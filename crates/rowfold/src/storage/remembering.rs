//! Saves reading a child's foreign key twice: once to find its parent, and once for its field.

use std::cell::Cell;

use rowfold_core::collapse::{Mismatch, Row};

use crate::{ColumnType, Value};

/// A row that keeps the first integer that is read from it.
pub(super) struct Remembering<R> {
    row: R,
    first: Cell<Option<(usize, i64)>>,
}

impl<R> Remembering<R> {
    pub fn new(row: R) -> Self {
        Self { row, first: Cell::new(None) }
    }
}

impl<R: Row> Row for Remembering<R> {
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

    fn int(&self, position: usize) -> Result<Option<i64>, Mismatch> {
        let first = self.first.get();
        if let Some((_, n)) = first.filter(|(known, _)| *known == position) {
            return Ok(Some(n));
        }
        let read = self.row.int(position)?;
        if first.is_none() {
            self.first.set(read.map(|n| (position, n)));
        }
        Ok(read)
    }

    fn text(&self, position: usize) -> Result<Option<String>, Mismatch> {
        self.row.text(position)
    }
}
