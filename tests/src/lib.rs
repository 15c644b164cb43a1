//! What the suite and its drills share: a fresh database on each backend.
//!
//! SQLite always takes part. `ROWFOLD_TEST_POSTGRES_URL` and `ROWFOLD_TEST_MYSQL_URL` add servers on which databases
//! may be created, each as URLs separated by spaces. One that is named and cannot be reached fails the run.
//!
//! With `async+` before a URL, the same cases run on the async driver, and their requests are awaited.

use std::cell::Cell;
use std::sync::atomic::{AtomicU32, Ordering};

use rowfold::{Database, DatabaseOptions, Dialect, Strategy};

#[cfg(doctest)]
mod pages;

pub type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

pub const STRATEGIES: [Strategy; 4] = [
    Strategy::Auto,
    Strategy::Join,
    Strategy::Split,
    Strategy::Union,
];

const ASYNC: &str = "async+";

/// Which of rowfold's two ways to a server a case takes.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Api {
    Blocking,
    Async,
}

thread_local! {
    static CURRENT_API: Cell<Api> = const { Cell::new(Api::Blocking) };
}

impl Api {
    fn of(server: Option<&str>) -> Self {
        match server {
            Some(url) if url.starts_with(ASYNC) => Self::Async,
            _ => Self::Blocking,
        }
    }

    /// That of the scratch database which this thread made last.
    pub fn current() -> Self {
        CURRENT_API.get()
    }

    pub fn connect(self, options: DatabaseOptions, url: &str) -> rowfold::Result<Database> {
        match self {
            Self::Blocking => options.connect(url),
            Self::Async => {
                let has_drivers = cfg!(feature = "async-drivers");
                assert!(has_drivers, "`async+` needs the feature `async-drivers`");
                awaited(options.connect_async(url))
            }
        }
    }
}

/// Runs a future on one thread, so that anything that blocks the runtime hangs the test.
pub fn awaited<T>(work: impl Future<Output = T>) -> T {
    let runtime = tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build();
    runtime.expect("a runtime").block_on(work)
}

/// An empty database that is dropped with this value.
pub struct Scratch {
    pub url: String,
    /// How its pools connect.
    pub api: Api,
    db: Database,
    server: Option<(String, String)>,
    _folder: tempfile::TempDir,
}

impl Scratch {
    /// On the server of that URL, or with none in an SQLite file.
    pub fn new(server: Option<&str>) -> Outcome<Self> {
        static COUNT: AtomicU32 = AtomicU32::new(0);
        let api = Api::of(server);
        let server = server.map(|url| url.trim_start_matches(ASYNC));
        CURRENT_API.set(api);
        let folder = tempfile::tempdir()?;
        let name = format!(
            "rowfold_test_{}_{}",
            std::process::id(),
            COUNT.fetch_add(1, Ordering::Relaxed)
        );
        let url = match server {
            None => folder.path().join("test.sqlite").display().to_string(),
            Some(server) => {
                Database::connect(server)?
                    .execute_raw_script(&format!("CREATE DATABASE {name}"))?;
                let (address, parameters) =
                    server.split_at(server.find('?').unwrap_or(server.len()));
                format!(
                    "{}/{name}{parameters}",
                    address
                        .rsplit_once('/')
                        .ok_or("the URL names no database")?
                        .0
                )
            }
        };
        Ok(Self {
            db: api.connect(DatabaseOptions::new(), &url)?,
            api,
            url,
            server: server.map(|server| (server.into(), name)),
            _folder: folder,
        })
    }

    /// Another pool on the same database.
    pub fn connect(&self, options: DatabaseOptions) -> Outcome<Database> {
        Ok(self.api.connect(options, &self.url)?)
    }

    pub fn db(&self) -> &Database {
        &self.db
    }

    /// The one of three texts that is for this backend.
    pub fn pick<T>(&self, sqlite: T, postgres: T, mysql: T) -> T {
        match self.db.dialect() {
            Dialect::Sqlite => sqlite,
            Dialect::Postgres => postgres,
            _ => mysql,
        }
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if let Some((server, name)) = &self.server {
            let drop = format!("DROP DATABASE {name}{}", self.pick("", " WITH (FORCE)", ""));
            let _ = Database::connect(server).and_then(|db| db.execute_raw_script(&drop));
        }
    }
}

/// Each backend that was asked for: `None` for SQLite, or a server's URL.
pub fn servers() -> Vec<Option<String>> {
    let mut servers = vec![None];
    for variable in ["ROWFOLD_TEST_POSTGRES_URL", "ROWFOLD_TEST_MYSQL_URL"] {
        let urls = std::env::var(variable).unwrap_or_default();
        for url in urls.split_whitespace() {
            servers.push(Some(url.to_string()));
        }
    }
    servers
}

/// Runs a test on a fresh database of each backend.
pub fn on_each(mut test: impl FnMut(&Database, &Scratch) -> Outcome) -> Outcome {
    servers().iter().try_for_each(|server| {
        let scratch = Scratch::new(server.as_deref())?;
        eprintln!(
            "on {}",
            server
                .as_deref()
                .and_then(|url| url.rsplit('@').next())
                .unwrap_or("SQLite")
        );
        test(&scratch.db, &scratch)
    })
}

/// Runs a slow test on the first server of each dialect, and not on further versions of it.
pub fn on_each_dialect(mut test: impl FnMut(&Database, &Scratch) -> Outcome) -> Outcome {
    let mut seen = vec![];
    on_each(|db, scratch| {
        if seen.contains(&db.dialect()) {
            return Ok(());
        }
        seen.push(db.dialect());
        test(db, scratch)
    })
}

/// Runs a test under each strategy.
pub fn under_each(db: &Database, mut test: impl FnMut(&Database, Strategy) -> Outcome) -> Outcome {
    STRATEGIES.into_iter().try_for_each(|strategy| {
        eprintln!("under {strategy:?}");
        test(&db.with_strategy(strategy), strategy)
    })
}
