//! The rows of a write, once their fields are checked.

use super::{Fields, Given};
use crate::model::{CheckedSource, Expr, Hop, Key, SharedColumn, SourceBody};
use crate::{Error, ErrorKind, Result, Value, bail};

/// What a write does with one column.
#[derive(Debug, Clone, Default)]
pub enum Assigned {
    /// Nothing: it keeps its value, or gets its default.
    #[default]
    Absent,
    /// It gets this value, which fits it.
    Value(Value),
    /// It gets what the database computes.
    Expr(Box<Expr>),
    /// In each row it gets the value of the first condition that the row meets.
    ByRow(Vec<(Expr, Value)>),
}

impl Assigned {
    /// Whether the column is left out.
    #[inline]
    pub fn is_absent(&self) -> bool {
        matches!(self, Self::Absent)
    }

    /// The value, if it is a plain one.
    #[inline]
    pub fn value(&self) -> Option<&Value> {
        if let Self::Value(value) = self {
            Some(value)
        } else {
            None
        }
    }
}

/// One row that is to be written.
#[derive(Debug, Clone, Default)]
pub struct Draft<'s> {
    /// An entry for each of the source's columns.
    pub columns: Vec<Assigned>,
    /// Its related rows.
    pub nested: Vec<Nest<'s>>,
    /// Whether it is in the database already.
    pub is_stored: bool,
    /// The position of its root in the input of a bulk write.
    pub position: Option<usize>,
}

/// The rows on the far side of one join. A many_to_many is a nest of links, each with a nest of one
/// parent.
#[derive(Debug, Clone)]
pub struct Nest<'s> {
    /// The join.
    pub hop: &'s Hop,
    /// If the rows are the links of a many_to_many, the join from a link to its row.
    pub onward: Option<&'s Hop>,
    /// The rows.
    pub rows: Vec<Draft<'s>>,
}

/// What `save` does with the stored children that a list in the tree leaves out.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum MissingChildren {
    /// They stay.
    Keep,
    /// They are deleted. Of a many_to_many, only the links are.
    Remove,
}

impl CheckedSource {
    /// Where a column of this source stands.
    pub fn position(&self, column: &SharedColumn) -> usize {
        self.columns.get_index_of(&column.name).unwrap_or_default()
    }

    /// Completes a unique violation, of which SQLite tells only the columns and MySQL only the
    /// constraint.
    pub fn with_key_named(&self, error: Error) -> Error {
        let is_of_other_table = error.table().is_some_and(|table| table != self.table());
        if error.kind() != ErrorKind::UniqueViolation || is_of_other_table {
            return error;
        }
        for key in &self.unique {
            let columns: Vec<String> = key
                .columns
                .iter()
                .map(|column| column.name_in_database().into())
                .collect();
            let is_it = match error.constraint() {
                Some(name) => error.columns().is_empty() && key.name.eq_ignore_ascii_case(name),
                None => columns == error.columns(),
            };
            if is_it {
                return error.at(Some(self.table()), Some(&key.name), columns);
            }
        }
        error
    }

    /// Refuses a source that is no table or view.
    pub fn check_writable(&self) -> Result<()> {
        match self.def.body {
            SourceBody::Table | SourceBody::View => Ok(()),
            SourceBody::Query(_) | SourceBody::Raw(_) => bail!(
                InvalidQuery,
                "{} is a query, so it cannot be written to\nhelp: write to its tables",
                self.name()
            ),
        }
    }
}

impl Draft<'_> {
    /// Names the input row in an error.
    pub fn blame(&self, error: Error) -> Error {
        match self.position {
            Some(position) if error.row().is_none() => error.in_row(position),
            _ => error,
        }
    }

    /// The columns that are given plain values.
    pub fn values(&self, source: &CheckedSource) -> Vec<(SharedColumn, Value)> {
        let mut values = vec![];
        for (column, assigned) in source.column_list.iter().zip(&self.columns) {
            if let Some(value) = assigned.value() {
                values.push((column.clone(), value.clone()));
            }
        }
        values
    }

    /// The values of these columns, if all are given and none is NULL.
    pub fn whole(&self, source: &CheckedSource, columns: &[SharedColumn]) -> Option<Vec<Value>> {
        let mut values = vec![];
        for column in columns {
            let value = self.columns[source.position(column)].value()?;
            if value.is_null() {
                return None;
            }
            values.push(value.clone());
        }
        Some(values)
    }

    /// The first unique constraint that is given whole.
    pub fn key<'k>(&self, source: &'k CheckedSource) -> Option<(&'k Key, Vec<Value>)> {
        for key in &source.unique {
            if let Some(values) = self.whole(source, &key.columns) {
                return Some((key, values));
            }
        }
        None
    }

    /// The columns as fields again, for a hook or a caller to change.
    pub fn take_fields(&mut self, source: &CheckedSource) -> Fields {
        let mut fields = Fields::default();
        for (column, assigned) in source.column_list.iter().zip(&mut self.columns) {
            let given = match std::mem::take(assigned) {
                Assigned::Value(value) => Given::Value(value),
                Assigned::Expr(expr) => Given::Expr(expr),
                Assigned::Absent | Assigned::ByRow(_) => continue,
            };
            fields.entries.push((column.name.clone(), given));
        }
        fields
    }
}
