//! What each backend is told when it opens a connection.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

/// When SQLite's running statement must stop.
pub(crate) type Deadline = Arc<Mutex<Option<Instant>>>;

/// Which drivers reach a server, if the build has both kinds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Drivers {
    Blocking,
    #[cfg_attr(not(feature = "tokio"), allow(dead_code))]
    Awaited,
}

/// How connections are set up.
#[derive(Debug, Clone)]
pub(crate) struct Opening {
    pub drivers: Drivers,
    pub connect_timeout: Duration,
    pub busy_timeout: Duration,
    pub statement_timeout: Option<Duration>,
    pub read_only: bool,
    pub must_exist: bool,
}
