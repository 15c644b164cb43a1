//! A world's tables in a database: what its schema knows of them, and what plain SQL reads in them.

use rowfold::{Executor, Schema, raw_select};

use super::ddl::FIRST_STAMP;
use super::tables::Tables;
use crate::support::*;

/// Writes give no id above this, and the sequences have passed it.
pub const LAST_GIVEN_ID: i64 = 3;

/// What the schema says of `Item`, be it declared or introspected.
pub struct Known {
    /// The columns that are keys, the primary one first.
    pub keys: Vec<String>,
    pub has_primary_key: bool,
    pub has_box: bool,
    pub has_parts: bool,
}

impl Known {
    pub fn of(schema: &Schema) -> Outcome<Self> {
        let whole = json!(schema.to_document()?);
        let item = &whole["sources"]["Item"];
        let mut keys = vec![&item["primary_key"]];
        if let Some(unique) = item["unique"].as_object() {
            keys.extend(unique.values());
        }
        Ok(Self {
            keys: keys
                .iter()
                .filter_map(|key| key[0].as_str())
                .map(String::from)
                .collect(),
            has_primary_key: item["primary_key"][0].is_string(),
            has_box: item["relationships"]["box"].is_object(),
            has_parts: item["relationships"]["parts"].is_object(),
        })
    }
}

pub fn select(db: impl Executor, sql: &str) -> Outcome<Vec<Json>> {
    let rows = raw_select(sql, ()).all(db)?;
    Ok(rows.iter().map(|row| json!(row)).collect())
}

/// All rows of a world.
pub struct Contents {
    pub items: Vec<Json>,
    boxes: Vec<Json>,
    parts: Vec<Json>,
}

impl Contents {
    pub fn read(db: impl Executor + Copy, tables: &Tables) -> Outcome<Self> {
        Ok(Self {
            items: select(db, &format!("SELECT * FROM {}", tables.base()))?,
            boxes: select(db, "SELECT id, name, items FROM box")?,
            parts: select(db, "SELECT item_id, size FROM part")?,
        })
    }

    /// A sorted line for each row, without what differs from run to run: new numbers, and the time.
    pub fn lines(&self) -> Vec<String> {
        let mut lines = vec![];
        for item in &self.items {
            let mut item = item.clone();
            if item["id"].as_i64().is_some_and(|id| id > LAST_GIVEN_ID) {
                item["id"] = json!("numbered");
            }
            if item["stamp"]
                .as_str()
                .is_some_and(|stamp| !stamp.starts_with(FIRST_STAMP))
            {
                item["stamp"] = json!("changed");
            }
            if let Some(holder) = self
                .boxes
                .iter()
                .find(|holder| holder["id"] == item["box_id"])
            {
                item["box_id"] = holder["name"].clone();
            }
            lines.push(format!("item {item}"));
        }
        for holder in &self.boxes {
            lines.push(format!("box {} counts {}", holder["name"], holder["items"]));
        }
        for part in &self.parts {
            let item = self.items.iter().find(|item| item["id"] == part["item_id"]);
            lines.push(format!(
                "part {} of tag {}",
                part["size"],
                json!(item.map(|item| &item["tag"]))
            ));
        }
        lines.sort();
        lines
    }
}
