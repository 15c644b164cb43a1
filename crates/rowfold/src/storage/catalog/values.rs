//! Reads the values in a catalog's answer.

use rowfold_core::Name;

use crate::Value;

/// The text, which is empty for any other value.
pub(in crate::storage) fn text(value: &Value) -> &str {
    value.as_str().unwrap_or_default()
}

pub(in crate::storage) fn optional_text(value: &Value) -> Option<String> {
    value.as_str().map(String::from)
}

pub(in crate::storage) fn name(value: &Value) -> Option<Name> {
    value.as_str().map(Name::from)
}

pub(in crate::storage) fn is_set(value: &Value) -> bool {
    matches!(value, Value::Bool(true) | Value::Int(1..))
}

/// The texts of an array.
pub(in crate::storage) fn texts(value: &Value) -> Vec<String> {
    match value {
        Value::Array(items) => items.iter().filter_map(optional_text).collect(),
        _ => vec![],
    }
}
