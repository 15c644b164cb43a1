//! Records as JSON.

use chrono::SubsecRound;
use rowfold_core::model::Query;
use rowfold_core::unknown;
use serde::ser::{Serialize, SerializeMap, Serializer};

use super::Row;
use crate::{Result, Value};

/// A record with chosen and added fields, for serde. [`Row::json`] makes one.
///
/// ```
/// # schema_examples::doc_shop!(db);
/// let ana = rowfold::table("customer").require(&db, 1)?;
/// let view = ana.json().only(&["name"])?.with("is_regular", true);
/// assert_eq!(rowfold::serde_json::to_string(&view).unwrap(), r#"{"name":"Ana","is_regular":true}"#);
/// # Ok::<(), rowfold::Error>(())
/// ```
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
        let values = self.row.iter().map(|(name, _)| name);
        let relationships = self.row.branches().map(|(name, ..)| name);
        values.chain(relationships)
    }

    fn check_names(&self, names: &[&str]) -> Result<()> {
        for name in names {
            if !self.names().any(|own| own == *name) {
                return Err(unknown("a field of this row", name, self.names()));
            }
        }
        Ok(())
    }

    /// Keeps only these values and relationships.
    pub fn only(mut self, names: &[&str]) -> Result<Self> {
        self.check_names(names)?;
        let others = self.names().filter(|own| !names.contains(own));
        self.left_out.extend(others);
        Ok(self)
    }

    /// Leaves these values and relationships out.
    pub fn without(mut self, names: &[&str]) -> Result<Self> {
        self.check_names(names)?;
        let named = self.names().filter(|own| names.contains(own));
        self.left_out.extend(named);
        Ok(self)
    }

    /// Adds a field, in place of any of that name.
    pub fn with(mut self, name: &str, value: impl Into<Value>) -> Self {
        let replaced = self.names().filter(|own| *own == name);
        self.left_out.extend(replaced);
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

    /// The value that a row stands for, if it was plucked.
    fn plain_value(&self) -> Option<&'a Value> {
        let (name, value) = self.row.iter().next()?;
        let is_plucked =
            name == Query::PLAIN_VALUE && self.names().count() == 1 && self.added.is_empty();
        is_plucked.then_some(value)
    }

    fn serialize_value<M: SerializeMap>(
        &self,
        map: &mut M,
        name: &str,
        value: &Value,
    ) -> Result<(), M::Error> {
        if self.whole_seconds
            && let Some(cut) = without_fraction(value)
        {
            return map.serialize_entry(name, &cut);
        }
        map.serialize_entry(name, value)
    }
}

/// A time or a timestamp, cut to whole seconds.
fn without_fraction(value: &Value) -> Option<Value> {
    match value {
        Value::Time(time) => Some(time.trunc_subsecs(0).into()),
        Value::Timestamp(moment) => Some(moment.trunc_subsecs(0).into()),
        Value::TimestampTz(moment) => Some(moment.trunc_subsecs(0).into()),
        _ => None,
    }
}

impl Serialize for JsonView<'_> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        if let Some(value) = self.plain_value() {
            let cut = without_fraction(value).filter(|_| self.whole_seconds);
            return cut.as_ref().unwrap_or(value).serialize(serializer);
        }
        let mut map = serializer.serialize_map(None)?;
        for (name, value) in self.row.iter() {
            if !self.left_out.contains(&name) {
                self.serialize_value(&mut map, name, value)?;
            }
        }
        for (name, value) in &self.added {
            self.serialize_value(&mut map, name, value)?;
        }
        for (name, is_many, rows) in self.row.branches() {
            if self.left_out.contains(&name) {
                continue;
            }
            let mut views = rows.iter().map(|row| JsonView {
                whole_seconds: self.whole_seconds,
                ..row.json()
            });
            if is_many {
                let list: Vec<_> = views.collect();
                map.serialize_entry(name, &list)?;
            } else {
                map.serialize_entry(name, &views.next())?;
            }
        }
        map.end()
    }
}

/// An object of the values, with a list for each to-many relationship and an object or null for
/// each to-one.
impl Serialize for Row {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.json().serialize(serializer)
    }
}
