//! One suite for all backends. `rowfold_tests` says how they are chosen.

mod property;
mod support;
