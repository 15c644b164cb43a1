//! Folds rows into nested objects. It knows no database: rows come through [`DriverRow`], and objects go to a [`Sink`].

mod culprit;
mod forest;
mod key;
mod row;
mod sink;
mod tree;

pub use forest::{Collapsed, RowSource, collapse};
pub use row::{Cells, DriverRow, Mismatch};
pub use sink::{Children, Sink};
