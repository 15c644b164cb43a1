//! A row that knows what was prefetched with it, and what has changed since it was read.

use std::any::Any;
use std::ops::{Deref, DerefMut};
use std::sync::Arc;

use rowfold_core::model::{Expr, SharedColumn};
use rowfold_core::{Name, bail, error, quoted};

use super::{Entity, Record, Source, Uncommitted};
use crate::{IntoColumn, IntoKey, Operand, Result, Value};

/// A row of a source: its struct or [`Record`], the relationships that were prefetched, and its
/// changes.
///
/// It dereferences to the struct, so fields are read and assigned as usual. Nothing is written
/// until [`update`](Self::update) is called, and nothing on drop.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let mut ana = Customer::resultset().require(&db, 1)?;
/// ana.points += 1;
/// assert_eq!(ana.dirty_columns()?, ["points"]);
/// ana.update(&db)?;
/// let customer: Customer = ana.into_inner();
/// assert_eq!(customer.points, 11);
/// # Ok::<(), rowfold::Error>(())
/// ```
#[derive(Clone)]
pub struct Row<S = Record> {
    data: S,
    pub(crate) loaded: Vec<Loaded>,
    changes: Option<Box<Changes<S>>>,
    pub(super) uncommitted: Option<Arc<Vec<Uncommitted>>>,
    pub(crate) in_storage: bool,
    pub(crate) is_new: bool,
}

#[derive(Clone)]
struct Changes<S> {
    /// The row as the database has it.
    stored: S,
    computed: Vec<(Name, Expr)>,
}

/// One prefetched relationship.
#[derive(Clone)]
pub(crate) struct Loaded {
    pub name: Name,
    pub many: bool,
    /// A `Vec<Row<_>>`, or nothing where there are no rows.
    pub rows: Option<Arc<dyn Any + Send + Sync>>,
}

impl Loaded {
    pub fn rows<T: 'static>(&self) -> Result<&[Row<T>]> {
        let wrong = || {
            error!(
                InvalidQuery,
                "{} was not loaded as `{}`",
                self.name,
                std::any::type_name::<T>()
            )
        };
        let Some(rows) = &self.rows else {
            return Ok(&[]);
        };
        let rows = rows.downcast_ref::<Vec<Row<T>>>().ok_or_else(wrong)?;
        Ok(rows)
    }
}

impl<S> Row<S> {
    #[inline]
    pub(crate) fn stored(data: S) -> Self {
        Self {
            data,
            loaded: Vec::new(),
            changes: None,
            uncommitted: None,
            in_storage: true,
            is_new: false,
        }
    }

    /// The struct or record alone.
    pub fn into_inner(self) -> S {
        self.data
    }

    /// Whether the row is in the database, which it is until it is deleted.
    pub fn in_storage(&self) -> bool {
        self.in_storage
    }

    /// Whether the call that returned the row created it.
    pub fn is_new(&self) -> bool {
        self.is_new
    }

    pub(crate) fn prefetched(&self, name: &str) -> Result<&Loaded> {
        let absent = || {
            error!(
                NotLoaded,
                "{} was not loaded with this row\nhelp: add it to `prefetch` or `with`",
                quoted(name)
            )
        };
        self.loaded
            .iter()
            .find(|loaded| *loaded.name == *name)
            .ok_or_else(absent)
    }
}

impl<S: Entity> Row<S> {
    fn changes(&mut self) -> &mut Changes<S> {
        self.changes.get_or_insert_with(|| {
            Box::new(Changes {
                stored: self.data.clone(),
                computed: vec![],
            })
        })
    }

    /// The columns that differ from what was read. A change deep inside a JSON column counts.
    pub fn dirty_columns(&self) -> Result<Vec<String>> {
        let row = self.to_dynamic()?;
        let assigned = row
            .changed_values()
            .into_iter()
            .map(|(column, _)| column.name().into());
        Ok(assigned
            .chain(row.computed().iter().map(|(name, _)| name.as_ref().into()))
            .collect())
    }

    /// Sets a column without marking it as changed, for a value that the database holds already.
    ///
    /// ```
    /// # schema_examples::doc_shop!(db);
    /// let mut ana = Customer::resultset().require(&db, 1)?;
    /// ana.store_column(Customer::POINTS, 11)?;
    /// assert_eq!((ana.points, ana.dirty_columns()?.len()), (11, 0));
    /// # Ok::<(), rowfold::Error>(())
    /// ```
    pub fn store_column<C: IntoColumn<S>>(
        &mut self,
        column: C,
        value: impl Operand<(), C::Type>,
    ) -> Result<()> {
        let column = column.into_column();
        let Some(name) = column.as_column() else {
            bail!(
                InvalidQuery,
                "`store_column` is given no column\nhelp: give it one"
            );
        };
        let value = IntoKey::<(C::Type,)>::into_key(value)?.remove(0);
        let mut row = self.to_dynamic()?;
        row.data.set(name, value.clone())?;
        if let Some(changes) = &mut row.changes {
            changes.stored.set(name, value)?;
            changes.computed.retain(|(computed, _)| computed != name);
        }
        *self = Self::from_dynamic(&row)?;
        Ok(())
    }

    pub(crate) fn compute(&mut self, column: Name, expr: Expr) {
        let computed = &mut self.changes().computed;
        computed.retain(|(earlier, _)| *earlier != column);
        computed.push((column, expr));
    }

    fn convert<T>(&self, convert: impl Fn(&S) -> Result<T>) -> Result<Row<T>> {
        let data = convert(&self.data)?;
        let changes = match &self.changes {
            Some(changes) => Some(Box::new(Changes {
                stored: convert(&changes.stored)?,
                computed: changes.computed.clone(),
            })),
            None => None,
        };
        Ok(Row {
            data,
            changes,
            loaded: self.loaded.clone(),
            uncommitted: self.uncommitted.clone(),
            in_storage: self.in_storage,
            is_new: self.is_new,
        })
    }

    /// Writes work on records, whatever the row's type.
    pub(crate) fn to_dynamic(&self) -> Result<Row> {
        self.convert(S::to_record)
    }

    pub(crate) fn from_dynamic(row: &Row) -> Result<Self> {
        row.convert(S::from_record)
    }
}

impl Row {
    /// The prefetched rows of a to-many relationship.
    pub fn many(&self, relationship: &str) -> Result<&[Row]> {
        self.prefetched(relationship)?.rows()
    }

    /// The prefetched row of a to-one relationship.
    pub fn one(&self, relationship: &str) -> Result<Option<&Row>> {
        let loaded = self.prefetched(relationship)?;
        if loaded.many {
            bail!(
                InvalidQuery,
                "{} is a list\nhelp: read it with `many`",
                loaded.name
            );
        }
        Ok(loaded.rows()?.first())
    }

    /// Each prefetched relationship: its name, whether it is a list, and its rows.
    pub fn branches(&self) -> impl Iterator<Item = (&str, bool, &[Row])> {
        self.loaded.iter().map(|loaded| {
            (
                &*loaded.name,
                loaded.many,
                loaded.rows().unwrap_or_default(),
            )
        })
    }

    /// The row as the database has it.
    pub(crate) fn as_stored(&self) -> &Record {
        self.changes
            .as_ref()
            .map_or(&self.data, |changes| &changes.stored)
    }

    pub(crate) fn changed_values(&self) -> Vec<(SharedColumn, Value)> {
        let is_changed = |(column, value): &(&SharedColumn, &Value)| {
            self.as_stored().column(column).ok() != Some(*value)
        };
        self.data
            .columns()
            .filter(is_changed)
            .map(|(column, value)| (column.clone(), value.clone()))
            .collect()
    }

    pub(crate) fn computed(&self) -> &[(Name, Expr)] {
        self.changes
            .as_ref()
            .map_or(&[], |changes| &changes.computed)
    }

    pub(crate) fn is_dirty(&self) -> bool {
        !self.changed_values().is_empty() || !self.computed().is_empty()
    }

    /// Takes a version that was assigned as the one that the database must have, and says whether
    /// there was one.
    pub(crate) fn expect_given_version(&mut self) -> Result<bool> {
        let Some(version) = self.source()?.version.clone() else {
            return Ok(false);
        };
        let given = self.data.column(&version)?.clone();
        if self.as_stored().column(&version).ok() == Some(&given) {
            return Ok(false);
        }
        self.changes().stored.put(&version, given);
        Ok(true)
    }

    /// Takes what the database now holds, and forgets the changes.
    pub(crate) fn mark_stored(&mut self, columns: impl IntoIterator<Item = (SharedColumn, Value)>) {
        self.changes = None;
        for (column, value) in columns {
            self.data.put(&column, value);
        }
    }
}

/// Takes a struct that came from elsewhere, such as a query of Diesel's, as a row that is in the
/// database.
impl<S: Source> From<S> for Row<S> {
    fn from(data: S) -> Self {
        Self::stored(data)
    }
}

impl<S> Deref for Row<S> {
    type Target = S;

    #[inline]
    fn deref(&self) -> &S {
        &self.data
    }
}

impl<S: Entity> DerefMut for Row<S> {
    fn deref_mut(&mut self) -> &mut S {
        self.changes();
        &mut self.data
    }
}

impl<S: std::fmt::Debug> std::fmt::Debug for Row<S> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.data.fmt(f)
    }
}

/// Compares the columns.
impl<S: PartialEq> PartialEq for Row<S> {
    fn eq(&self, other: &Self) -> bool {
        self.data == other.data
    }
}

/// As the struct does. A row with prefetched relationships refuses, since they would be left out
/// unnoticed.
impl<S: Source + serde::Serialize> serde::Serialize for Row<S> {
    fn serialize<Z: serde::Serializer>(&self, serializer: Z) -> Result<Z::Ok, Z::Error> {
        if let Some(Loaded { name, .. }) = self.loaded.first() {
            let advice = "load a shape or `records`, or serialize `*row` for the struct alone";
            return Err(serde::ser::Error::custom(format_args!(
                "a typed row cannot serialize {name}; {advice}"
            )));
        }
        self.data.serialize(serializer)
    }
}
