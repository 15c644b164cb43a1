//! Values under a header that all rows of one load share.

use std::sync::Arc;

use rowfold_core::model::{SharedColumn, SourceRef};
use rowfold_core::{Name, bail, error, quoted, unknown};

use crate::column::field_from;
use crate::{Error, Field, Result, Value};

/// The values of one row whose columns are known only at run time.
///
/// As a type parameter, it marks the resultsets that take names as strings: `ResultSet<Record>`.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let mut ana = rowfold::table("customer").require(&db, 1)?;
/// assert_eq!(ana.get_as::<i32>("points")?, 10);
/// ana.set("points", 11)?;
/// ana.update(&db)?;
/// # Ok::<(), rowfold::Error>(())
/// ```
#[derive(Clone)]
pub struct Record {
    pub(super) header: Arc<Header>,
    pub(super) values: Vec<Value>,
}

#[derive(Clone)]
pub(super) struct Header {
    pub source: Option<SourceRef>,
    pub slots: Vec<Slot>,
}

/// What one value of each record is.
#[derive(Clone)]
pub(super) struct Slot {
    pub name: Name,
    /// The source's column that it is, if it is one.
    pub column: Option<SharedColumn>,
}

impl Slot {
    fn holds(&self, column: &SharedColumn) -> bool {
        self.column
            .as_ref()
            .is_some_and(|own| own.name() == column.name())
    }
}

impl Record {
    /// Makes records of all columns of a source.
    pub(crate) fn maker(source: &SourceRef) -> impl Fn(Vec<Value>) -> Self + use<> {
        let mut slots = Vec::with_capacity(source.columns.len());
        for (name, column) in source.columns.iter() {
            slots.push(Slot {
                name: name.clone(),
                column: Some(column.clone()),
            });
        }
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
        for (own, value) in self.iter() {
            if own == name {
                return Ok(value);
            }
        }
        Err(self.absent(name))
    }

    /// The value of that name as a Rust type.
    pub fn get_as<T: Field>(&self, name: &str) -> Result<T> {
        let value = self.get(name)?.clone();
        field_from(value).map_err(|error| error.within(quoted(name)))
    }

    /// Changes a column in memory. It need not have been selected.
    pub fn set(&mut self, name: &str, value: impl Into<Value>) -> Result<()> {
        let column = self.column_named(name)?.clone();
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

    /// The column that was selected under this name, or else the source's.
    fn column_named(&self, name: &str) -> Result<&SharedColumn> {
        let slot = self.header.slots.iter().find(|slot| *slot.name == *name);
        if let Some(slot) = slot
            && let Some(column) = &slot.column
        {
            return Ok(column);
        }
        self.source()?.column(name)
    }

    /// The names and values, in the order of the selection.
    #[doc(alias = "data")]
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (&str, &Value)> {
        let names = self.header.slots.iter().map(|slot| &*slot.name);
        names.zip(&self.values)
    }

    /// The values, in the order of the selection.
    pub fn values(&self) -> &[Value] {
        &self.values
    }

    #[cold]
    fn absent(&self, name: &str) -> Error {
        if let Some(source) = &self.header.source
            && let Some(column) = source.columns.get(name)
        {
            let label = column.label();
            let error = error!(
                NotLoaded,
                "column {label} was not selected\nhelp: select it"
            );
            return column.blame(error);
        }
        let known = self.iter().map(|(name, _)| name);
        unknown("a value of this row", name, known)
    }

    pub(crate) fn source(&self) -> Result<&SourceRef> {
        match &self.header.source {
            Some(source) if !source.is_open() => Ok(source),
            _ => bail!(
                InvalidQuery,
                "the row belongs to no table\nhelp: load it from one"
            ),
        }
    }

    /// The values that are the source's own columns.
    pub(crate) fn columns(&self) -> impl Iterator<Item = (&SharedColumn, &Value)> {
        let pairs = self.header.slots.iter().zip(&self.values);
        pairs.filter_map(|(slot, value)| Some((slot.column.as_ref()?, value)))
    }

    pub(crate) fn column(&self, column: &SharedColumn) -> Result<&Value> {
        for (own, value) in self.columns() {
            if own.name() == column.name() {
                return Ok(value);
            }
        }
        Err(self.absent(column.name()))
    }

    pub(crate) fn put(&mut self, column: &SharedColumn, value: Value) {
        let slots = &self.header.slots;
        if let Some(position) = slots.iter().position(|slot| slot.holds(column)) {
            self.values[position] = value;
            return;
        }
        let slot = Slot {
            name: column.name().into(),
            column: Some(column.clone()),
        };
        Arc::make_mut(&mut self.header).slots.push(slot);
        self.values.push(value);
    }

    /// The first key that tells this row from all others, with its values.
    pub(crate) fn identity(&self) -> Result<Vec<(SharedColumn, Value)>> {
        let source = self.source()?;
        // A primary key that may be NULL or may repeat is still the name by which its table knows a
        // row.
        if source.identities.is_empty()
            && let Ok(primary) = source.key("primary")
        {
            let key = self.key_values(&primary.columns)?;
            if key.iter().all(|(_, value)| !value.is_null()) {
                return Ok(key);
            }
        }

        let mut last_error = None;
        for columns in source.identities.iter() {
            match self.key_values(columns) {
                Ok(key) => return Ok(key),
                Err(error) => last_error = Some(error),
            }
        }
        if let Some(error) = last_error {
            return Err(error);
        }
        bail!(
            InvalidQuery,
            "{} has no primary key, so its rows cannot be told apart\nhelp: declare one",
            source.name()
        )
    }

    fn key_values(&self, columns: &[SharedColumn]) -> Result<Vec<(SharedColumn, Value)>> {
        let mut key = Vec::with_capacity(columns.len());
        for column in columns {
            key.push((column.clone(), self.column(column)?.clone()));
        }
        Ok(key)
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
