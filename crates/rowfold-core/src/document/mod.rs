//! The JSON formats: schemas, conditions, attributes and requests. A document holds names and
//! values, never SQL.

mod attributes;
mod condition;
mod expression;
mod functions;
mod inspect;
mod request;
mod schema;
mod selection;
mod spell;
mod window;

pub use attributes::apply_attributes;
pub use condition::condition;
pub use inspect::check_permitted;
pub use request::{Call, READING, REFINING, Request, refine};
pub use schema::sources;
pub use selection::order;
pub use spell::schema_document;
