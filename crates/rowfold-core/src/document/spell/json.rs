//! Builds the JSON of a document, which leaves out all that need not be said.

use crate::{Error, Json, Name, Result, error};

/// An object in the making, whose keys stand in the order in which they are set.
#[derive(Default)]
pub(super) struct Object(Vec<(String, Json)>);

impl Object {
    pub fn set(&mut self, key: &str, value: impl Into<Json>) {
        self.0.push((key.into(), value.into()));
    }

    pub fn set_if_given(&mut self, key: &str, value: Option<impl Into<Json>>) {
        if let Some(value) = value {
            self.set(key, value);
        }
    }

    /// Sets a flag, which is false if it is left out.
    pub fn set_if_true(&mut self, key: &str, flag: bool) {
        if flag {
            self.set(key, flag);
        }
    }

    pub fn set_unless_empty(&mut self, key: &str, json: Json) {
        if !is_empty(&json) {
            self.set(key, json);
        }
    }

    pub fn finish(self) -> Json {
        Json::Object(self.0)
    }
}

/// An object with one key.
pub(super) fn one(key: &str, value: Json) -> Json {
    Json::Object(vec![(key.into(), value)])
}

pub(super) fn text(name: &Name) -> Json {
    Json::from(&**name)
}

/// A list of all items, each as `spell` writes it.
pub(super) fn list<T>(items: &[T], spell: fn(&T) -> Result<Json>) -> Result<Json> {
    items.iter().map(spell).collect()
}

pub(super) fn is_empty(json: &Json) -> bool {
    match json {
        Json::List(items) => items.is_empty(),
        Json::Object(entries) => entries.is_empty(),
        Json::Null | Json::Scalar(_) => false,
    }
}

/// The error for what no document can say.
pub(super) fn cannot_hold(what: &str) -> Error {
    error!(
        Unsupported,
        "a document cannot hold {what}\n\
         help: make it a view, or keep this source out of the document"
    )
}
