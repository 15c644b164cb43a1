//! The part of rowfold that does no I/O. Applications use that crate; this one's own
//! interface may change in any release.
//!
//! A query travels one way: [`model`] describes it, `resolve` checks it, [`plan`] rewrites it, [`sql`] writes it, and
//! [`collapse`] folds its rows. [`compile`] lists the steps.

pub mod backend;
pub mod collapse;
pub mod compile;
pub mod document;
mod error;
pub mod find;
pub mod finder;
mod json;
pub mod limits;
pub mod migrate;
pub mod model;
mod name;
mod operator;
pub mod plan;
mod portable;
mod resolve;
pub mod reuse;
pub mod sql;
pub mod sql_text;
pub mod structure;
pub mod token;
pub mod value;
mod window;
pub mod write;

pub use error::{Error, ErrorKind, Result, quoted, quoted_list, unknown};
pub use json::Json;
pub use name::{Name, names};
pub use operator::{
    Aggregate, Arithmetic, Comparison, Function, Lock, Nulls, Operator, SetOperator, Sort,
};
pub use portable::{CastTo, Portable, TimeUnit};
pub use value::{ColumnType, Value};
pub use window::{Frame, WindowCall, WindowFunction, WindowKey};
