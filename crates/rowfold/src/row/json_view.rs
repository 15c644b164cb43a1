//! Records as JSON.

use chrono::SubsecRound;
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::Row;
use crate::{Result, Value};

/// A record with chosen and added fields, for serde. [`Row::json`] makes one.
#[derive(Debug, Clone)]
#[must_use]
pub struct JsonView<'a> {
    row: &'a Row,
    left_out: Vec<&'a str>,
    added: Vec<(String, Value)>,
    whole_seconds: bool,
}

impl Row {
    /// A view that serializes as the row does, until it is told otherwise.
    pub fn json(&self) -> JsonView<'_> {
        JsonView {
            row: self,
            left_out: vec![],
            added: vec![],
            whole_seconds: false,
        }
    }
}

impl<'a> JsonView<'a> {
    fn names(&self) -> impl Iterator<Item = &'a str> + use<'a> {
        self.row
            .iter()
            .map(|(name, _)| name)
            .chain(self.row.branches().map(|(name, ..)| name))
    }

    fn leave_out(mut self, names: &[&str], are_kept: bool) -> Result<Self> {
        if let Some(name) = names
            .iter()
            .find(|name| self.names().all(|own| own != **name))
        {
            return Err(rowfold_core::unknown(
                "a field of this row",
                name,
                self.names(),
            ));
        }
        self.left_out
            .extend(self.names().filter(|own| names.contains(own) != are_kept));
        Ok(self)
    }

    /// Keeps only these values and relationships.
    pub fn only(self, names: &[&str]) -> Result<Self> {
        self.leave_out(names, true)
    }

    /// Leaves these values and relationships out.
    pub fn without(self, names: &[&str]) -> Result<Self> {
        self.leave_out(names, false)
    }

    /// Adds a field, in place of any of that name.
    pub fn with(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.left_out
            .extend(self.names().filter(|own| *own == name));
        self.added.retain(|(earlier, _)| earlier != name);
        self.added.push((name.into(), value.into()));
        self
    }

    /// Cuts times and timestamps to whole seconds, in nested rows too.
    pub fn whole_seconds(self) -> Self {
        Self {
            whole_seconds: true,
            ..self
        }
    }
}

impl Serialize for JsonView<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let mut map = serializer.serialize_map(None)?;
        let own = self
            .row
            .iter()
            .filter(|(name, _)| !self.left_out.contains(name));
        for (name, value) in own.chain(self.added.iter().map(|(name, value)| (&**name, value))) {
            match value {
                Value::Time(time) if self.whole_seconds => {
                    map.serialize_entry(name, &Value::from(time.trunc_subsecs(0)))
                }
                Value::Timestamp(at) if self.whole_seconds => {
                    map.serialize_entry(name, &Value::from(at.trunc_subsecs(0)))
                }
                Value::TimestampTz(at) if self.whole_seconds => {
                    map.serialize_entry(name, &Value::from(at.trunc_subsecs(0)))
                }
                _ => map.serialize_entry(name, value),
            }?;
        }
        for (name, many, rows) in self
            .row
            .branches()
            .filter(|(name, ..)| !self.left_out.contains(name))
        {
            let mut views = rows.iter().map(|row| JsonView {
                whole_seconds: self.whole_seconds,
                ..row.json()
            });
            if many {
                map.serialize_entry(name, &views.collect::<Vec<_>>())
            } else {
                map.serialize_entry(name, &views.next())
            }?;
        }
        map.end()
    }
}

/// An object of the values, with a list for each to-many relationship and an object or null for each to-one.
impl Serialize for Row {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.json().serialize(serializer)
    }
}
