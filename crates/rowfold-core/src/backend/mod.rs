//! All that differs between the databases. Each has a folder, and the rest of the crate reaches it
//! through [`Dialect::capabilities`] and `Dialect::backend`, without asking which one it is.

pub(crate) mod alter;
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

use self::alter::Alter;
use self::ddl::Ddl;
use self::encoding::Encoding;
use self::storing::Storing;
use self::syntax::Syntax;
use crate::model::TableId;
use crate::sql::Dialect;

/// What each backend's folder provides.
pub(crate) trait Backend: Syntax + Encoding + Ddl + Alter + Storing {}

impl<T: Syntax + Encoding + Ddl + Alter + Storing> Backend for T {}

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

    /// A name in quotes.
    #[doc(hidden)]
    pub fn quoted_name(self, name: &str) -> String {
        let quote = self.capabilities().quote;
        let doubled = name.replace(quote, &format!("{quote}{quote}"));
        format!("{quote}{doubled}{quote}")
    }

    /// A name in quotes, after that of its schema if it has one.
    #[doc(hidden)]
    pub fn quoted_table(self, (schema, name): &TableId) -> String {
        match schema {
            Some(schema) => format!("{}.{}", self.quoted_name(schema), self.quoted_name(name)),
            None => self.quoted_name(name),
        }
    }

    /// Whether it understands SQL that was written for the other.
    pub(crate) fn is_like(self, other: Self) -> bool {
        let has_backticks = |dialect: Self| dialect.capabilities().quote == '`';
        self == other || (has_backticks(self) && has_backticks(other))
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
