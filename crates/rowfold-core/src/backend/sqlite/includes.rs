//! What the function `rowfold_includes` computes: PostgreSQL's `@>` on JSON.

use serde_json::Value as Json;

use super::functions::{Answer, UNREADABLE};
use crate::{Result, Value, error};

pub(super) fn includes(document: &Value, part: &Value, _: &Value) -> Answer {
    if document.is_null() || part.is_null() {
        return Ok(Value::Null);
    }
    let document = parsed(document)?;
    let mut part = parsed(part)?;
    // Only at the top does a list include a plain value.
    if document.is_array() && !part.is_array() && !part.is_object() {
        part = Json::Array(vec![part]);
    }
    Ok(Value::Int(holds(&document, &part).into()))
}

fn parsed(cell: &Value) -> Result<Json> {
    serde_json::from_str(&cell.to_string()).map_err(|_| {
        error!(
            TypeMismatch,
            "{UNREADABLE}: a column of type json holds text that is not JSON"
        )
    })
}

fn holds(document: &Json, part: &Json) -> bool {
    match (document, part) {
        (Json::Object(entries), Json::Object(wanted)) => wanted
            .iter()
            .all(|(key, part)| entries.get(key).is_some_and(|value| holds(value, part))),
        (Json::Array(items), Json::Array(wanted)) => wanted
            .iter()
            .all(|part| items.iter().any(|item| holds(item, part))),
        (Json::Number(a), Json::Number(b)) if a.is_f64() || b.is_f64() => a.as_f64() == b.as_f64(),
        _ => document == part,
    }
}
