//! A blog and a shop: what a web application does for one request.

pub mod rows;
pub mod with_rowfold;
