//! Faults that users have met in other libraries. Each runs on every backend, and a read under every strategy.

mod reads;
mod writes;
