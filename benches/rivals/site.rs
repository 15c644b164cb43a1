//! What a contender is told of the database that it works on.

use crate::data::{Input, Layout};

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
}

pub struct Site {
    pub backend: Backend,
    pub layout: Layout,
    pub url: String,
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
            backend: named.unwrap_or(Backend::Sqlite),
            layout: Layout::Clustered,
            url: url.into(),
            artists: 0,
            input: Input::default(),
        }
    }
}
