//! Values under a header that all rows of one load share.

use std::sync::Arc;

use rowfold_core::model::{SharedColumn, SourceRef};
use rowfold_core::{Name, error, quoted, unknown};

use crate::column::field_from;
use crate::{Error, Field, Result, Value};

/// The values of one row whose columns are known only at run time.
///
/// As a type parameter, it marks the resultsets that take names as strings: `ResultSet<Record>`.
#[derive(Clone)]
pub struct Record {
    pub(super) header: Arc<Header>,
    pub(super) values: Vec<Value>,
}

#[derive(Clone)]
pub(super) struct Header {
    pub source: Option<SourceRef>,
    /// Each value's name, and the source's column that it is, if it is one.
    pub slots: Vec<(Name, Option<SharedColumn>)>,
}

impl Record {
    /// Makes records of all columns of a source.
    pub(crate) fn maker(source: &SourceRef) -> impl Fn(Vec<Value>) -> Self + use<> {
        let slots = source
            .columns
            .iter()
            .map(|(name, column)| (name.clone(), Some(column.clone())))
            .collect();
        let header = Arc::new(Header {
            source: Some(source.clone()),
            slots,
        });
        move |values| Self {
            header: header.clone(),
            values,
        }
    }

    /// The value of that name. A column that was not selected is an error, and never NULL.
    pub fn get(&self, name: &str) -> Result<&Value> {
        self.iter()
            .find(|(own, _)| *own == name)
            .map(|(_, value)| value)
            .ok_or_else(|| self.absent(name))
    }

    /// The value of that name as a Rust type.
    pub fn get_as<T: Field>(&self, name: &str) -> Result<T> {
        field_from(self.get(name)?.clone()).map_err(|error| error.within(quoted(name)))
    }

    /// Changes a column in memory. It need not have been selected.
    pub fn set(&mut self, name: &str, value: impl Into<Value>) -> Result<()> {
        let by_slot = self
            .header
            .slots
            .iter()
            .find(|(own, _)| **own == *name)
            .and_then(|(_, column)| column.clone());
        let column = by_slot.map_or_else(|| self.source()?.column(name).cloned(), Ok)?;
        let misfit = |value: Value| {
            error!(
                InvalidValue,
                "{} does not fit column {}",
                value.shown(),
                column.label()
            )
        };
        let value = value.into();
        let value = match column.with_nanoseconds(&value) {
            Some(exact) => exact,
            None => column
                .column_type()
                .coerce_or_special(value)
                .map_err(misfit)?,
        };
        self.put(&column, value);
        Ok(())
    }

    /// The names and values, in the order of the selection.
    #[doc(alias = "data")]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        self.header
            .slots
            .iter()
            .map(|(name, _)| &**name)
            .zip(&self.values)
    }

    /// The values, in the order of the selection.
    pub fn values(&self) -> &[Value] {
        &self.values
    }

    #[cold]
    fn absent(&self, name: &str) -> Error {
        match self
            .header
            .source
            .as_ref()
            .and_then(|source| source.columns.get(name))
        {
            Some(column) => column.blame(error!(
                NotLoaded,
                "column {} was not selected; select it",
                column.label()
            )),
            None => unknown(
                "a value of this row",
                name,
                self.iter().map(|(name, _)| name),
            ),
        }
    }

    pub(crate) fn source(&self) -> Result<&SourceRef> {
        let source = self
            .header
            .source
            .as_ref()
            .filter(|source| !source.is_open());
        source.ok_or_else(|| {
            error!(
                InvalidQuery,
                "the row belongs to no table; load it from one"
            )
        })
    }

    /// The values that are the source's own columns.
    pub(crate) fn columns(&self) -> impl Iterator<Item = (&SharedColumn, &Value)> {
        self.header
            .slots
            .iter()
            .zip(&self.values)
            .filter_map(|((_, column), value)| Some((column.as_ref()?, value)))
    }

    pub(crate) fn column(&self, column: &SharedColumn) -> Result<&Value> {
        let found = self.columns().find(|(own, _)| own.name() == column.name());
        found
            .map(|(_, value)| value)
            .ok_or_else(|| self.absent(column.name()))
    }

    pub(crate) fn put(&mut self, column: &SharedColumn, value: Value) {
        let is_it = |(_, own): &(Name, Option<SharedColumn>)| {
            own.as_ref().is_some_and(|own| own.name() == column.name())
        };
        match self.header.slots.iter().position(is_it) {
            Some(at) => self.values[at] = value,
            None => {
                Arc::make_mut(&mut self.header)
                    .slots
                    .push((column.name().into(), Some(column.clone())));
                self.values.push(value);
            }
        }
    }

    /// The first key that tells this row from all others, with its values.
    pub(crate) fn identity(&self) -> Result<Vec<(SharedColumn, Value)>> {
        let source = self.source()?;
        let values = |key: &Vec<SharedColumn>| {
            key.iter()
                .map(|c| Ok((c.clone(), self.column(c)?.clone())))
                .collect::<Result<Vec<_>>>()
        };
        let keyless = || {
            error!(
                InvalidQuery,
                "{} has no primary key, so its rows cannot be told apart; declare one",
                source.name()
            )
        };
        // A primary key that may be NULL or may repeat is still the name by which its table knows a row.
        if source.identities.is_empty()
            && let Ok(primary) = source.key("primary")
        {
            let key = values(&primary.columns)?;
            if key.iter().all(|(_, value)| !value.is_null()) {
                return Ok(key);
            }
        }
        source
            .identities
            .iter()
            .map(values)
            .reduce(Result::or)
            .unwrap_or_else(|| Err(keyless()))
    }
}

impl PartialEq for Record {
    fn eq(&self, other: &Self) -> bool {
        self.iter().eq(other.iter())
    }
}

impl std::fmt::Debug for Record {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_map().entries(self.iter()).finish()
    }
}

impl serde::Serialize for Record {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.iter())
    }
}
