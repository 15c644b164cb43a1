//! All that differs between the databases. Each has a folder, and the rest of the crate reaches it
//! through [`Dialect::capabilities`] and `Dialect::backend`, without asking which one it is.

mod capabilities;
pub(crate) mod ddl;
mod encoding;
pub mod mysql;
pub mod postgres;
mod precision;
pub mod sqlite;
mod standard;
pub(crate) mod storing;
pub(crate) mod syntax;

pub use capabilities::{
    BoundLimit, Capabilities, Explain, NewRows, Numbering, OwnTable, PrefixSort, Retested, Switch,
    Top, Unions,
};

use self::ddl::Ddl;
use self::encoding::Encoding;
use self::storing::Storing;
use self::syntax::Syntax;
use crate::sql::Dialect;

/// What each backend's folder provides.
pub(crate) trait Backend: Syntax + Encoding + Ddl + Storing {}

impl<T: Syntax + Encoding + Ddl + Storing> Backend for T {}

impl Dialect {
    #[doc(hidden)]
    pub fn capabilities(self) -> &'static Capabilities {
        match self {
            Self::Sqlite => &sqlite::CAPABILITIES,
            Self::Postgres => &postgres::CAPABILITIES,
            Self::Mysql => &mysql::MYSQL,
            Self::MariaDb => &mysql::MARIADB,
        }
    }

    pub(crate) fn backend(self) -> &'static dyn Backend {
        match self {
            Self::Sqlite => &sqlite::Sqlite,
            Self::Postgres => &postgres::Postgres,
            Self::Mysql => &mysql::Mysql {
                dialect: Self::Mysql,
            },
            Self::MariaDb => &mysql::Mysql {
                dialect: Self::MariaDb,
            },
        }
    }
}

impl std::fmt::Display for Dialect {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(self.capabilities().name)
    }
}
