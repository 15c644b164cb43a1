//! A run of a row's cells, as a row of its own.

use super::{DriverRow, Mismatch};
use crate::model::ColumnDef;
use crate::{ColumnType, Value};

pub(crate) struct ShiftedRow<'a> {
    row: &'a dyn DriverRow,
    start: usize,
    width: usize,
}

impl<'a> ShiftedRow<'a> {
    pub fn new(row: &'a dyn DriverRow, start: usize, width: usize) -> Self {
        Self { row, start, width }
    }
}

impl DriverRow for ShiftedRow<'_> {
    fn width(&self) -> usize {
        self.width
    }

    fn is_null(&self, position: usize) -> bool {
        self.row.is_null(self.start + position)
    }

    fn value(&self, position: usize, ty: &ColumnType) -> Result<Value, Mismatch> {
        self.row.value(self.start + position, ty)
    }

    fn value_of(&self, position: usize, column: &ColumnDef) -> Result<Value, Mismatch> {
        self.row.value_of(self.start + position, column)
    }

    fn is_label(&self, position: usize) -> bool {
        self.row.is_label(self.start + position)
    }

    fn int(&self, position: usize) -> Result<Option<i64>, Mismatch> {
        self.row.int(self.start + position)
    }

    fn text(&self, position: usize) -> Result<Option<String>, Mismatch> {
        self.row.text(self.start + position)
    }
}
