//! Folds rows into nested objects. It does no I/O: a [`Collapser`] names each statement and is
//! given its rows as [`DriverRow`]s, and the objects go to a [`Sink`].

mod children;
mod collapser;
mod culprit;
mod forest;
mod key;
mod row;
mod shifted;
mod sink;
mod tree;

pub use collapser::{Collapser, Request};
pub use forest::{Collapsed, Ends};
pub use row::{Cells, DriverRow, Mismatch};
pub(crate) use shifted::ShiftedRow;
pub use sink::{Children, Objects, Sink};
