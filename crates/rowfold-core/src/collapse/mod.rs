//! Folds rows into nested objects. It knows no database: rows come through [`Row`], and objects go to a [`Sink`].

mod culprit;
mod forest;
mod key;
mod row;
mod sink;
mod tree;

pub use forest::{Collapsed, RowSource, collapse};
pub use row::{Cells, Mismatch, Row};
pub use sink::{Children, Sink};
