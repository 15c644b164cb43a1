//! A driver's row, read by position.

use crate::model::ColumnDef;
use crate::plan::Cell;
use crate::{ColumnType, Error, Result, Value, error};

/// What a cell holds instead of a value of its type, as a message shows it.
#[derive(Debug)]
pub struct Mismatch(pub Box<str>);

impl Mismatch {
    /// Describes what was found.
    #[cold]
    pub fn new(found: impl std::fmt::Display) -> Self {
        Self(found.to_string().into())
    }

    /// Describes a value that was found.
    #[cold]
    pub fn of(value: &Value) -> Self {
        match value {
            Value::Null => Self::new("NULL"),
            _ => Self::new(format_args!(
                "the {} {}",
                ColumnType::of(value).name(),
                value.shown()
            )),
        }
    }
}

/// One row of a statement. Nothing is coerced: a value of another type is a [`Mismatch`].
pub trait DriverRow {
    /// How many cells there are.
    fn width(&self) -> usize;

    /// The name that the database gives the cell.
    fn name(&self, _position: usize) -> Option<String> {
        None
    }

    /// Whether the cell is NULL.
    fn is_null(&self, position: usize) -> bool;

    /// The cell as a value of this type, or NULL.
    fn value(&self, position: usize, ty: &ColumnType) -> Result<Value, Mismatch>;

    /// The cell as a value of this column, for a backend that must know how the column is stored.
    fn value_of(&self, position: usize, column: &ColumnDef) -> Result<Value, Mismatch> {
        self.value(position, column.column_type())
    }

    /// Whether the cell holds a label that the database sorts by its position, and compares as
    /// text.
    fn is_label(&self, _position: usize) -> bool {
        false
    }

    /// The cell as an integer.
    fn int(&self, position: usize) -> Result<Option<i64>, Mismatch> {
        match self.value(position, &ColumnType::BigInt)? {
            Value::Int(n) => Ok(Some(n)),
            Value::Null => Ok(None),
            other => Err(Mismatch::of(&other)),
        }
    }

    /// The cell as text.
    fn text(&self, position: usize) -> Result<Option<String>, Mismatch> {
        match self.value(position, &ColumnType::Text)? {
            Value::Text(text) => Ok(Some(text)),
            Value::Null => Ok(None),
            other => Err(Mismatch::of(&other)),
        }
    }
}

/// A row that was read before.
impl DriverRow for Vec<Value> {
    fn width(&self) -> usize {
        self.len()
    }

    fn is_null(&self, position: usize) -> bool {
        self.get(position).is_none_or(Value::is_null)
    }

    fn value(&self, position: usize, _: &ColumnType) -> Result<Value, Mismatch> {
        self.get(position)
            .cloned()
            .ok_or_else(|| Mismatch::new("nothing"))
    }
}

impl Cell {
    /// The cell's value in a row.
    #[inline]
    pub fn read(&self, row: &dyn DriverRow) -> Result<Value> {
        row.value_of(self.position, &self.column)
            .map_err(|found| self.mismatch(found))
    }

    /// The error for a value that is not of the cell's type.
    #[cold]
    pub fn mismatch(&self, found: Mismatch) -> Error {
        self.unreadable(found, &self.column.ty.to_string())
    }

    /// The error for a value that is not what the reader `wanted`.
    #[cold]
    pub fn unreadable(&self, Mismatch(found): Mismatch, wanted: &str) -> Error {
        let column = self.column.label();
        let error = error!(
            TypeMismatch,
            "expected {wanted} in column {column}, found {found}\n\
             help: correct the stored value, or declare another type"
        );
        self.column.blame(error)
    }
}

/// The values of one object in one row, which are taken in order.
pub struct Cells<'a> {
    /// The row.
    pub row: &'a dyn DriverRow,
    cells: std::slice::Iter<'a, Cell>,
}

impl<'a> Cells<'a> {
    /// Starts at the first cell.
    #[inline]
    pub fn new(row: &'a dyn DriverRow, cells: &'a [Cell]) -> Self {
        Self {
            row,
            cells: cells.iter(),
        }
    }

    /// The next cell.
    #[inline]
    pub fn take(&mut self) -> Result<&'a Cell> {
        self.cells.next().ok_or_else(|| {
            error!(
                NotLoaded,
                "a struct reads more columns than its statement selects"
            )
        })
    }

    /// The values of all cells that are left.
    pub fn values(&mut self) -> Result<Vec<Value>> {
        let mut values = Vec::with_capacity(self.cells.len());
        for cell in &mut self.cells {
            values.push(cell.read(self.row)?);
        }
        Ok(values)
    }
}
