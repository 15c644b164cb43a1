//! The JSON formats: schemas, conditions, attributes and requests. A request holds names and
//! values, never SQL. Only a schema's tables may.

mod attributes;
mod condition;
mod ddl;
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
pub use ddl::read_table_ddl;
pub use inspect::check_permitted;
pub use request::{Call, READING, REFINING, Request, refine};
pub use schema::sources;
pub use selection::order;
pub use spell::{schema_document, table_ddl_document};
