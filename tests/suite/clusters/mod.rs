//! Databases of several servers, which the tests start on loopback and then stop.

mod failover;
mod galera;
mod load;
