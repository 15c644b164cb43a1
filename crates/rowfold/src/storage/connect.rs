//! Reads a database's URL and opens connections to it. No part of a password leaves this file in an error.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use percent_encoding::{AsciiSet, CONTROLS, percent_decode_str, utf8_percent_encode};
use rowfold_core::{bail, error, quoted};

use super::Driver;
use crate::{Error, Result};

/// When SQLite's running statement must stop.
pub(crate) type Deadline = Arc<Mutex<Option<Instant>>>;

/// How connections are set up.
#[derive(Debug, Clone)]
pub(crate) struct Opening {
    pub connect_timeout: Duration,
    pub busy_timeout: Duration,
    pub statement_timeout: Option<Duration>,
    pub read_only: bool,
    pub must_exist: bool,
}

/// Where a database is. It has no `Debug`, as it may hold a password.
#[derive(Clone)]
pub(crate) struct Address {
    backend: Backend,
    url: String,
    secrets: Vec<String>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
enum Backend {
    Memory,
    Sqlite,
    Postgres,
    Mysql,
}

impl Address {
    pub fn parse(url: &str) -> Result<Self> {
        let is_scheme = |scheme: &&str| scheme.chars().all(|c| c.is_ascii_alphanumeric() || c == '+');
        match url.split_once("://").filter(|(scheme, _)| is_scheme(scheme)) {
            Some(("postgres" | "postgresql", rest)) => Self::server(Backend::Postgres, "postgres", rest),
            Some(("mysql" | "mariadb", rest)) => Self::server(Backend::Mysql, "mysql", rest),
            Some(("sqlite", path)) => Self::file(path),
            Some(("file", _)) => Self::file(url),
            Some((scheme, _)) => {
                bail!(Connection, "{} is no database; use sqlite://, postgres:// or mysql://", quoted(scheme))
            }
            None if url.contains("password=")
                || ["postgres:", "postgresql:", "mysql:"].iter().any(|s| url.starts_with(s)) =>
            {
                bail!(Connection, "the URL is malformed; write it as postgres://user:password@host/database")
            }
            None => Self::file(url.strip_prefix("sqlite:").unwrap_or(url)),
        }
    }

    fn file(path: &str) -> Result<Self> {
        const SPECIAL: &AsciiSet = &CONTROLS.add(b'%').add(b'?').add(b'#');
        static MEMORIES: AtomicU64 = AtomicU64::new(0);
        let (backend, url) = match path {
            "" => bail!(Connection, "the database URL is empty; give a path, or sqlite://:memory:"),
            ":memory:" => {
                (Backend::Memory, format!("file:/rowfold-{}?vfs=memdb", MEMORIES.fetch_add(1, Ordering::Relaxed)))
            }
            _ if path.starts_with("file:") => (Backend::Sqlite, path.into()),
            _ if path.contains("?mode=") => (Backend::Sqlite, format!("file:{path}")),
            _ => {
                let authority = if path.starts_with('/') { "//" } else { "" };
                (Backend::Sqlite, format!("file:{authority}{}", utf8_percent_encode(path, SPECIAL)))
            }
        };
        Ok(Self { backend, url, secrets: vec![] })
    }

    fn server(backend: Backend, scheme: &str, rest: &str) -> Result<Self> {
        let password = rest.rsplit_once('@').and_then(|(user, _)| user.split_once(':')).map(|(_, password)| password);
        // A driver would take a piece of such a password for the host or the port, and name it.
        if password.is_some_and(|password| password.contains(['/', '@', '?', '#'])) {
            bail!(Connection, "the URL's password holds one of / @ ? #; percent-encode it, as %40 for @");
        }
        let parameters = rest.split(['?', '&']).filter_map(|parameter| Some(parameter.split_once("password=")?.1));
        let spelled = password.into_iter().chain(parameters).filter(|secret| !secret.is_empty());
        let secrets = spelled.flat_map(|secret| [secret.into(), percent_decode_str(secret).decode_utf8_lossy().into()]);
        Ok(Self { backend, url: format!("{scheme}://{rest}"), secrets: secrets.collect() })
    }

    /// Whether the database ends with its last connection.
    pub fn is_in_memory(&self) -> bool {
        self.backend == Backend::Memory
    }

    pub fn open(&self, opening: &Opening) -> Result<(Box<dyn Driver>, Option<Deadline>)> {
        if matches!(self.backend, Backend::Memory | Backend::Sqlite) {
            return self.open_here(opening);
        }
        // Diesel has no timeout for MySQL, and neither driver's covers a server that accepts and then says nothing.
        let (sender, receiver) = std::sync::mpsc::sync_channel(1);
        let (address, settings) = (self.clone(), opening.clone());
        let connecting = std::thread::Builder::new().spawn(move || sender.send(address.open_here(&settings)).is_ok());
        connecting.map_err(|cause| self.refusal(cause))?;
        let waited = opening.connect_timeout;
        let late = |_| {
            error!(Timeout, "the server did not answer in {waited:?}; check its address, or raise `connect_timeout`")
        };
        receiver.recv_timeout(waited).map_err(late)?
    }

    fn open_here(&self, opening: &Opening) -> Result<(Box<dyn Driver>, Option<Deadline>)> {
        match self.backend {
            #[cfg(feature = "sqlite")]
            Backend::Memory | Backend::Sqlite => self.sqlite(opening),
            #[cfg(feature = "postgres")]
            Backend::Postgres => self.postgres(opening).map(|driver| (driver, None)),
            #[cfg(feature = "mysql")]
            Backend::Mysql => self.mysql(opening).map(|driver| (driver, None)),
            #[allow(unreachable_patterns)]
            missing => {
                let feature = format!("{missing:?}").to_lowercase().replace("memory", "sqlite");
                bail!(Unsupported, "this build has no `{feature}` backend; enable the feature `{feature}`")
            }
        }
    }

    #[cfg(feature = "sqlite")]
    fn sqlite(&self, opening: &Opening) -> Result<(Box<dyn Driver>, Option<Deadline>)> {
        use diesel::Connection;
        use diesel::sqlite::ProgressDecision;

        use super::Transacts;
        let mode = match (opening.read_only, opening.must_exist) {
            (false, false) => "",
            _ if self.url.contains('?') => "",
            (true, _) => "?mode=ro",
            (false, true) => "?mode=rw",
        };
        let path = percent_decode_str(self.url.trim_start_matches("file:")).decode_utf8_lossy();
        let path = quoted(path.strip_prefix("//").unwrap_or(&path));
        let unusable =
            |cause: &dyn std::fmt::Display| error!(Connection, "cannot open {path}: {cause}; check the path");
        let mut connection =
            diesel::SqliteConnection::establish(&[&self.url, mode].concat()).map_err(|e| unusable(&e))?;
        connection.set_busy_timeout(opening.busy_timeout.min(Duration::from_millis(i32::MAX as u64)));
        // The pragma that reads the header finds a file that is no database.
        connection.script("PRAGMA foreign_keys = ON; PRAGMA schema_version").map_err(|cause| unusable(&cause))?;
        if opening.read_only {
            connection.script("PRAGMA query_only = ON")?;
        }
        let deadline = opening.statement_timeout.map(|_| Deadline::default());
        if let Some(deadline) = deadline.clone() {
            const STEPS: std::num::NonZeroU32 = std::num::NonZeroU32::MIN.saturating_add(10_000);
            connection.on_progress(STEPS, move || {
                let is_late = deadline.lock().is_ok_and(|deadline| deadline.is_some_and(|end| Instant::now() > end));
                if is_late { ProgressDecision::Interrupt } else { ProgressDecision::Continue }
            });
        }
        Ok((Box::new(connection), deadline))
    }

    #[cfg(feature = "postgres")]
    fn postgres(&self, opening: &Opening) -> Result<Box<dyn Driver>> {
        let connection = <diesel::PgConnection as diesel::Connection>::establish(&self.url);
        let mut driver: Box<dyn Driver> = Box::new(connection.map_err(|cause| self.refusal(cause))?);
        if let Some(timeout) = opening.statement_timeout {
            driver.script(&format!("SET statement_timeout = {}", timeout.as_millis().clamp(1, i32::MAX as u128)))?;
        }
        if opening.read_only {
            driver.script("SET default_transaction_read_only = on")?;
        }
        Ok(driver)
    }

    #[cfg(feature = "mysql")]
    fn mysql(&self, opening: &Opening) -> Result<Box<dyn Driver>> {
        let connection = <diesel::MysqlConnection as diesel::Connection>::establish(&self.url);
        let mut driver: Box<dyn Driver> = Box::new(connection.map_err(|cause| self.refusal(cause))?);
        let access = if opening.read_only { ", READ ONLY" } else { "" };
        driver.script(&format!("SET SESSION TRANSACTION ISOLATION LEVEL REPEATABLE READ{access}"))?;
        // Otherwise a value may be cut to fit, and a key of 0 replaced by a new one.
        driver.script(
            "SET sql_mode = CONCAT_WS(',', NULLIF(@@sql_mode, ''), 'STRICT_ALL_TABLES', 'NO_AUTO_VALUE_ON_ZERO')",
        )?;
        match (opening.statement_timeout.map(|timeout| timeout.as_millis().max(1)), driver.dialect()) {
            (Some(millis), crate::Dialect::MariaDb) => {
                driver.script(&format!("SET max_statement_time = {millis} / 1000"))?
            }
            (Some(millis), _) => driver.script(&format!("SET max_execution_time = {millis}"))?,
            (None, _) => {}
        }
        Ok(driver)
    }

    fn refusal(&self, cause: impl std::fmt::Display) -> Error {
        let said = self.secrets.iter().fold(cause.to_string(), |said, secret| said.replace(secret, "***"));
        let words: Vec<&str> =
            said.split(|c: char| c.is_whitespace() || c.is_control()).filter(|w| !w.is_empty()).collect();
        error!(Connection, "cannot connect to the database: {}", words.join(" "))
    }
}
