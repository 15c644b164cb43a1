//! What a contender is told of the database that it works on.

use diesel::r2d2::{ConnectionManager, Pool, R2D2Connection};

use crate::Outcome;
use crate::data::{Input, Layout};
use crate::web::keys::Keys;

#[derive(Clone, Copy, PartialEq)]
pub enum Backend {
    Sqlite,
    Postgres,
    Mysql,
}

impl Backend {
    pub const ALL: [Self; 3] = [Self::Sqlite, Self::Postgres, Self::Mysql];

    pub fn name(self) -> &'static str {
        match self {
            Self::Sqlite => "sqlite",
            Self::Postgres => "postgres",
            Self::Mysql => "mysql",
        }
    }

    /// The settings of rowfold's own connections, for those of its rivals.
    pub fn settings(self) -> &'static str {
        match self {
            Self::Sqlite => "PRAGMA foreign_keys = ON; PRAGMA busy_timeout = 5000",
            Self::Postgres => {
                "SET DateStyle = ISO; SET IntervalStyle = postgres; SET extra_float_digits = 1"
            }
            Self::Mysql => {
                "SET max_sort_length = 8192, sort_buffer_size = 8388608, \
                 sql_mode = CONCAT(@@sql_mode, ',STRICT_ALL_TABLES,NO_AUTO_VALUE_ON_ZERO')"
            }
        }
    }
}

/// What lies between a contender and its server.
#[derive(Clone, Copy, PartialEq)]
pub enum Network {
    Loopback,
    /// A relay that holds each reply for a millisecond.
    Relay,
}

impl Network {
    pub const ALL: [Self; 2] = [Self::Loopback, Self::Relay];

    pub fn name(self) -> &'static str {
        match self {
            Self::Loopback => "loopback",
            Self::Relay => "1ms",
        }
    }
}

/// The conditions under which a workload runs.
#[derive(Clone, Copy, PartialEq)]
pub struct Setting {
    pub backend: Backend,
    pub layout: Layout,
    pub keys: Keys,
    pub network: Network,
}

impl Setting {
    pub fn of_catalogue(backend: Backend, layout: Layout) -> Self {
        Self {
            backend,
            layout,
            keys: Keys::Integer,
            network: Network::Loopback,
        }
    }
}

pub struct Site {
    pub setting: Setting,
    pub url: String,
    /// The size of the data, as the number of the catalogue's artists.
    pub artists: i64,
    pub input: Input,
}

impl Site {
    /// A database that is there already.
    pub fn at(url: &str) -> Self {
        let named = Backend::ALL
            .into_iter()
            .find(|backend| url.starts_with(backend.name()));
        Self {
            setting: Setting::of_catalogue(named.unwrap_or(Backend::Sqlite), Layout::Clustered),
            url: url.into(),
            artists: 0,
            input: Input::default(),
        }
    }

    pub fn backend(&self) -> Backend {
        self.setting.backend
    }

    pub fn diesel_url(&self) -> String {
        self.url.replacen("mysql:", "mariadb:", 1)
    }

    /// A pool of one connection.
    pub fn diesel_pool<C: R2D2Connection + 'static>(&self) -> Outcome<Pool<ConnectionManager<C>>> {
        let pool = Pool::builder()
            .max_size(1)
            .test_on_check_out(false)
            .build(ConnectionManager::<C>::new(self.diesel_url()))?;
        pool.get()?.batch_execute(self.backend().settings())?;
        Ok(pool)
    }
}
