//! The JSON formats: schemas, conditions, attributes and requests. A document holds names and values, never SQL.

mod attributes;
mod condition;
mod json;
mod request;
mod schema;
mod selection;

pub use attributes::apply_attributes;
pub use condition::condition;
pub use json::Json;
pub use request::{Call, Request, refine};
pub use schema::sources;
