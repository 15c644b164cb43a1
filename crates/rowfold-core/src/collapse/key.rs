//! Keys that are read from rows, and the parents that wait for the rows of a later statement.

use foldhash::HashMap;

use super::DriverRow;
use crate::plan::Cell;
use crate::{Result, Value};

#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub(super) enum Key {
    /// The usual key, which needs no allocation.
    Int(i64),
    Values(Box<[Value]>),
}

impl Key {
    #[inline]
    pub fn read(cells: &[Cell], row: &dyn DriverRow) -> Result<Self> {
        if let [cell] = cells
            && cell.column.ty.is_integer()
            && let Some(n) = row
                .int(cell.position)
                .map_err(|found| cell.mismatch(found))?
        {
            return Ok(Self::Int(n));
        }
        let mut values = Vec::with_capacity(cells.len());
        for cell in cells {
            values.push(cell.read(row)?);
        }
        match values[..] {
            [Value::Int(n)] => Ok(Self::Int(n)),
            _ => Ok(Self::Values(values.into())),
        }
    }

    fn has_null(&self) -> bool {
        matches!(self, Self::Values(values) if values.iter().any(Value::is_null))
    }
}

/// One branch of one object.
#[derive(Debug, Clone, Copy)]
pub(super) struct Place {
    pub level: u32,
    pub branch: u32,
    pub object: u32,
}

/// The places that a statement's rows go to, by key. Several places may share a key.
#[derive(Default)]
pub(super) struct Waiting {
    /// The last entry of each key.
    heads: HashMap<Key, u32>,
    entries: Vec<Entry>,
    /// Each key once, row after row.
    pub keys: Vec<Value>,
}

struct Entry {
    place: Place,
    /// The entry before it with the same key.
    earlier: Option<u32>,
}

impl Waiting {
    /// A key that holds a NULL matches nothing, so it is never asked for.
    pub fn add(&mut self, key: Key, place: Place) {
        if key.has_null() {
            return;
        }
        let entry = self.entries.len() as u32;
        let earlier = self.heads.insert(key.clone(), entry);
        self.entries.push(Entry { place, earlier });
        if earlier.is_some() {
            return;
        }
        match key {
            Key::Int(n) => self.keys.push(Value::Int(n)),
            Key::Values(values) => self.keys.extend(values),
        }
    }

    pub fn head(&self, key: &Key) -> Option<u32> {
        self.heads.get(key).copied()
    }

    pub fn places(&self, head: Option<u32>) -> impl Iterator<Item = Place> {
        std::iter::successors(head, |entry| self.entries[*entry as usize].earlier)
            .map(|entry| self.entries[entry as usize].place)
    }

    pub fn all(&self) -> impl Iterator<Item = (&Key, Place)> {
        self.heads
            .iter()
            .flat_map(|(key, head)| self.places(Some(*head)).map(move |place| (key, place)))
    }
}
