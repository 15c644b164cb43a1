//! Reads a database's URL and opens connections to it. No part of a password leaves this file in an
//! error.

use std::sync::atomic::{AtomicU64, Ordering};

use percent_encoding::{AsciiSet, CONTROLS, utf8_percent_encode};
use rowfold_core::{bail, error, quoted};

use super::url::{self, SQLITE_PARAMETERS, ServerUrl};
use super::{Deadline, Driver, Drivers, Opening, OwnedDriver};
use crate::{Error, Result};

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
    /// One address for each host of the URL.
    pub fn of_each_host(url: &str) -> Result<Vec<Self>> {
        let whole = Self::parse(url)?;
        if matches!(whole.backend, Backend::Memory | Backend::Sqlite) {
            return Ok(vec![whole]);
        }
        let mut addresses = vec![];
        for url in url::for_each_host(&whole.url) {
            addresses.push(Self {
                url,
                ..whole.clone()
            });
        }
        Ok(addresses)
    }

    fn parse(url: &str) -> Result<Self> {
        let is_scheme = |scheme: &&str| {
            scheme
                .chars()
                .all(|c| c.is_ascii_alphanumeric() || c == '+')
        };
        match url
            .split_once("://")
            .filter(|(scheme, _)| is_scheme(scheme))
        {
            Some(("postgres" | "postgresql", rest)) => {
                Self::server(Backend::Postgres, "postgres", rest)
            }
            Some(("mysql" | "mariadb", rest)) => Self::server(Backend::Mysql, "mysql", rest),
            Some(("sqlite", path)) => Self::file(path),
            Some(("file", _)) => Self::file(url),
            Some((scheme, _)) => {
                bail!(
                    Connection,
                    "unknown URL scheme {}\nhelp: use sqlite://, postgres:// or mysql://",
                    quoted(scheme)
                )
            }
            None if url::is_for_a_server(url) => {
                bail!(
                    Connection,
                    "the URL is malformed\n\
                     help: write it as postgres://user:password@host/database"
                )
            }
            None => Self::file(url.strip_prefix("sqlite:").unwrap_or(url)),
        }
    }

    fn file(path: &str) -> Result<Self> {
        const SPECIAL: &AsciiSet = &CONTROLS.add(b'%').add(b'?').add(b'#');
        static MEMORIES: AtomicU64 = AtomicU64::new(0);
        let (backend, url) = match path {
            "" => bail!(
                Connection,
                "the database URL is empty\nhelp: give a path, or sqlite://:memory:"
            ),
            ":memory:" => (
                Backend::Memory,
                format!(
                    "file:/rowfold-{}?vfs=memdb",
                    MEMORIES.fetch_add(1, Ordering::Relaxed)
                ),
            ),
            _ if path.starts_with("file:") => (Backend::Sqlite, path.into()),
            _ if has_sqlite_query(path) => (Backend::Sqlite, format!("file:{path}")),
            _ => {
                let authority = if path.starts_with('/') { "//" } else { "" };
                (
                    Backend::Sqlite,
                    format!("file:{authority}{}", utf8_percent_encode(path, SPECIAL)),
                )
            }
        };
        if let Some((_, query)) = url.split_once('?') {
            url::check_sqlite_query(query)?;
        }
        Ok(Self {
            backend,
            url,
            secrets: vec![],
        })
    }

    fn server(backend: Backend, scheme: &str, rest: &str) -> Result<Self> {
        let parts = ServerUrl::parse(rest)?;
        let query = if backend == Backend::Mysql {
            url::mysql_query(parts.query)?
        } else {
            parts.query.to_string()
        };
        let mut url = format!("{scheme}://{}", parts.location);
        if !query.is_empty() {
            url.push('?');
            // libpq would take it for the end of a password.
            url.push_str(&query.replace('@', "%40"));
        }
        Ok(Self {
            backend,
            url,
            secrets: parts.secrets(),
        })
    }

    /// Whether the database ends with its last connection.
    pub fn is_in_memory(&self) -> bool {
        self.backend == Backend::Memory
    }

    /// Whether its connections are async ones.
    pub fn is_awaited(&self, opening: &Opening) -> bool {
        let (has_async, has_blocking) = match self.backend {
            Backend::Memory | Backend::Sqlite => return false,
            Backend::Postgres => (cfg!(feature = "async-postgres"), cfg!(feature = "postgres")),
            Backend::Mysql => (cfg!(feature = "async-mysql"), cfg!(feature = "mysql")),
        };
        match opening.drivers {
            Drivers::Awaited => has_async,
            Drivers::Blocking => has_async && !has_blocking,
        }
    }

    pub async fn open(&self, opening: &Opening) -> Result<(OwnedDriver, Option<Deadline>)> {
        #[cfg(feature = "async-drivers")]
        if self.is_awaited(opening) {
            return Ok((self.open_on_a_worker(opening).await?, None));
        }
        let (driver, deadline) = match self.backend {
            Backend::Memory | Backend::Sqlite => self.open_here(opening)?,
            Backend::Postgres | Backend::Mysql => self.open_on_a_thread(opening)?,
        };
        Ok((OwnedDriver::Blocking(driver), deadline))
    }

    /// A socket belongs to the runtime that opened it, and the workers' outlive the application's.
    #[cfg(feature = "async-drivers")]
    async fn open_on_a_worker(&self, opening: &Opening) -> Result<OwnedDriver> {
        let address = self.clone();
        let opening = opening.clone();
        let waited = opening.connect_timeout;
        let connect =
            async move || tokio::time::timeout(waited, address.open_awaited(&opening)).await;
        crate::workers::run(connect)
            .await?
            .map_err(|_| no_answer(waited))?
    }

    #[cfg(feature = "async-drivers")]
    async fn open_awaited(&self, opening: &Opening) -> Result<OwnedDriver> {
        let refusal = |cause: String| self.refusal(cause);
        let driver = match self.backend {
            #[cfg(feature = "async-postgres")]
            Backend::Postgres => {
                super::postgres::open_awaited::open(&self.url, opening, refusal).await
            }
            #[cfg(feature = "async-mysql")]
            Backend::Mysql => super::mysql::open_awaited::open(&self.url, opening, refusal).await,
            _ => Err(refusal("this backend has no async driver".into())),
        };
        Ok(OwnedDriver::Awaited(Box::new(driver?)))
    }

    /// Diesel has no timeout for MySQL, and neither driver's covers a server that accepts and then
    /// says nothing.
    fn open_on_a_thread(&self, opening: &Opening) -> Result<(Box<dyn Driver>, Option<Deadline>)> {
        let (sender, receiver) = std::sync::mpsc::sync_channel(1);
        let address = self.clone();
        let settings = opening.clone();
        let connecting = std::thread::Builder::new()
            .spawn(move || sender.send(address.open_here(&settings)).is_ok());
        connecting.map_err(|cause| self.refusal(cause))?;
        let waited = opening.connect_timeout;
        receiver
            .recv_timeout(waited)
            .map_err(|_| no_answer(waited))?
    }

    fn open_here(&self, opening: &Opening) -> Result<(Box<dyn Driver>, Option<Deadline>)> {
        match self.backend {
            #[cfg(feature = "sqlite")]
            Backend::Memory | Backend::Sqlite => super::sqlite::open::open(&self.url, opening),
            #[cfg(feature = "postgres")]
            Backend::Postgres => {
                let driver =
                    super::postgres::open::open(&self.url, opening, |cause| self.refusal(cause))?;
                Ok((driver, None))
            }
            #[cfg(feature = "mysql")]
            Backend::Mysql => {
                let driver =
                    super::mysql::open::open(&self.url, opening, |cause| self.refusal(cause))?;
                Ok((driver, None))
            }
            #[allow(unreachable_patterns)]
            missing => {
                let feature = format!("{missing:?}")
                    .to_lowercase()
                    .replace("memory", "sqlite");
                bail!(
                    Unsupported,
                    "this build has no `{feature}` backend\nhelp: enable the feature `{feature}`"
                )
            }
        }
    }

    fn refusal(&self, cause: impl std::fmt::Display) -> Error {
        let mut said = cause.to_string();
        for secret in &self.secrets {
            said = said.replace(secret, "***");
        }
        let words: Vec<&str> = said
            .split(|c: char| c.is_whitespace() || c.is_control())
            .filter(|w| !w.is_empty())
            .collect();
        error!(
            Connection,
            "cannot connect to the database: {}",
            words.join(" ")
        )
    }
}

fn no_answer(waited: std::time::Duration) -> Error {
    error!(
        Timeout,
        "the server did not answer in {waited:?}\n\
         help: check its address, or raise `connect_timeout`"
    )
}

/// Whether a path ends in parameters for SQLite. Any other `?` is a part of the file's name.
fn has_sqlite_query(path: &str) -> bool {
    let Some((_, query)) = path.split_once('?') else {
        return false;
    };
    let names_a_parameter =
        url::parameters(query).any(|(name, _)| SQLITE_PARAMETERS.contains(&name));
    query.starts_with("mode=") || (names_a_parameter && !std::path::Path::new(path).exists())
}
