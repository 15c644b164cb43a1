//! Any serde type in a JSON column.

use std::ops::{Deref, DerefMut};

use rowfold_core::error;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::ColumnValue;
use crate::{ColumnType, Result, Value};

/// Stores any serde type in a JSON column. It dereferences to the value, and serializes as it.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(transparent)]
pub struct Json<T>(pub T);

impl<T> Deref for Json<T> {
    type Target = T;

    fn deref(&self) -> &T {
        &self.0
    }
}

impl<T> DerefMut for Json<T> {
    fn deref_mut(&mut self) -> &mut T {
        &mut self.0
    }
}

impl<T: Serialize + DeserializeOwned + 'static> ColumnValue for Json<T> {
    fn column_type() -> ColumnType {
        ColumnType::Json
    }

    fn to_value(&self) -> Result<Value> {
        to_json(&self.0)
    }

    fn from_value(value: Value) -> Result<Self> {
        let name = std::any::type_name::<T>();
        let unreadable = |cause| {
            error!(
                TypeMismatch,
                "expected the JSON of a `{name}`, found other JSON: {cause}\n\
                 help: correct the stored value, or change the type"
            )
        };
        let parsed = match value {
            Value::ExactJson(exact) => serde_json::from_str(exact.get()),
            other => serde_json::from_value(serde_json::Value::from_value(other)?),
        };
        parsed.map(Self).map_err(unreadable)
    }
}

/// A serde value as a JSON column holds it.
pub fn to_json<T: Serialize>(value: &T) -> Result<Value> {
    let unwritable = |cause| {
        error!(
            InvalidValue,
            "a `{}` cannot be JSON: {cause}",
            std::any::type_name::<T>()
        )
    };
    if let Ok(json) = serde_json::to_value(value) {
        return Ok(json.into());
    }
    // A `u128` may be beyond `serde_json::Value`.
    let text = serde_json::to_string(value).map_err(unwritable)?;
    rowfold_core::value::json::parse(&text)
        .ok_or_else(|| error!(InvalidValue, "the JSON nests too deeply\nhelp: flatten it"))
}
