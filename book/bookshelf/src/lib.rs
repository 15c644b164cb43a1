pub mod schema;
pub mod shelves;
