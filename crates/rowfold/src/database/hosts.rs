//! The hosts that one URL names, and the search for the one that takes writes.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::time::{Duration, Instant};

use rowfold_core::error;

use crate::storage::{Address, Cause, Deadline, Opening, OwnedDriver, Standing};
use crate::waiting::pause;
use crate::{Error, Result};

const BETWEEN_SEARCHES: Duration = Duration::from_millis(100);

/// How long a standby serves reads before the search for a primary starts again.
const STANDBY_SERVES_FOR: Duration = Duration::from_secs(1);

/// What a connection is taken for.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Purpose {
    /// Something that can be run again if the connection turns out lost.
    Repeatable,
    /// A read that cannot.
    Once,
    Write,
}

pub(super) struct Hosts {
    addresses: Vec<Address>,
    opening: Opening,
    /// The host that took writes when last asked. All connections go there, so that each call sees
    /// the writes before it.
    primary: AtomicUsize,
}

/// Where a connection leads.
#[derive(Clone, Copy)]
pub(super) enum Host {
    Primary(usize),
    /// No host took writes at that time.
    Standby(Instant),
}

pub(super) struct Opened {
    pub driver: OwnedDriver,
    pub deadline: Option<Deadline>,
    pub host: Host,
}

impl Hosts {
    pub fn new(url: &str, opening: &Opening) -> Result<Self> {
        Ok(Self {
            addresses: Address::of_each_host(url)?,
            opening: opening.clone(),
            primary: AtomicUsize::new(0),
        })
    }

    pub fn is_in_memory(&self) -> bool {
        self.addresses[0].is_in_memory()
    }

    pub fn are_awaited(&self) -> bool {
        self.addresses[0].is_awaited(&self.opening)
    }

    /// Whether writes can move from one host to another.
    pub fn can_fail_over(&self) -> bool {
        self.addresses.len() > 1 && !self.opening.read_only
    }

    /// Whether a connection to this host may be used again.
    pub fn still_suits(&self, host: Host, purpose: Purpose) -> bool {
        match host {
            Host::Primary(position) => position == self.primary.load(Ordering::Relaxed),
            Host::Standby(since) => {
                purpose != Purpose::Write && since.elapsed() < STANDBY_SERVES_FOR
            }
        }
    }

    /// A write waits up to the `connect_timeout` for a primary, which may be in the middle of being
    /// promoted. A read makes do with a standby at once.
    pub async fn open(&self, purpose: Purpose) -> Result<Opened> {
        if let [only] = &self.addresses[..] {
            let (driver, deadline) = only.open(&self.opening).await?;
            return Ok(Opened {
                driver,
                deadline,
                host: Host::Primary(0),
            });
        }
        let start = Instant::now();
        loop {
            let found = self.search().await;
            let is_primary =
                matches!(&found, Ok(opened) if matches!(opened.host, Host::Primary(_)));
            let is_late = start.elapsed() >= self.opening.connect_timeout;
            if is_primary || is_late || purpose != Purpose::Write {
                return found;
            }
            drop(found);
            pause(BETWEEN_SEARCHES).await;
        }
    }

    /// Tries each host once, starting with the last primary.
    async fn search(&self) -> Result<Opened> {
        let count = self.addresses.len();
        let first = self.primary.load(Ordering::Relaxed);
        let mut standby = None;
        let mut failures = vec![];
        for position in (first..count).chain(0..first) {
            match self.ask(position).await {
                Ok(opened) if matches!(opened.host, Host::Primary(_)) => {
                    self.settle_on(position);
                    return Ok(opened);
                }
                Ok(opened) => standby = standby.or(Some(opened)),
                // The pool can mend that, and the host is in good health.
                Err(error) if Cause::of(&error) == Some(Cause::TooManyStatements) => {
                    return Err(error);
                }
                Err(error) => failures.push((position, error)),
            }
        }
        standby.ok_or_else(|| none_answers(failures))
    }

    async fn ask(&self, position: usize) -> Result<Opened> {
        let (mut driver, deadline) = self.addresses[position].open(&self.opening).await?;
        let host = match driver.wire().standing().await? {
            Standing::Primary => Host::Primary(position),
            Standing::Standby if self.opening.read_only => Host::Primary(position),
            Standing::Standby => Host::Standby(Instant::now()),
            Standing::NotReady => {
                return Err(error!(Connection, "it is not ready to serve its cluster"));
            }
        };
        Ok(Opened {
            driver,
            deadline,
            host,
        })
    }

    fn settle_on(&self, position: usize) {
        if self.primary.swap(position, Ordering::Relaxed) != position {
            tracing::warn!(target: "rowfold", "host {} of the URL is now the one in use", position + 1);
        }
    }
}

fn none_answers(mut failures: Vec<(usize, Error)>) -> Error {
    failures.sort_by_key(|(position, _)| *position);
    let mut reasons = vec![];
    for (position, error) in failures {
        reasons.push(format!("host {}: {error}", position + 1));
    }
    error!(
        Connection,
        "no host of the URL can be used:\n  {}",
        reasons.join("\n  ")
    )
}
