//! A function or an operator that the application spells in SQL.

use crate::sql::Dialect;
use crate::{ColumnType, Name};

/// Its declaration.
#[derive(Debug, Clone, Copy)]
pub struct FunctionDef {
    /// What documents and messages call it.
    pub name: &'static str,
    /// The types of its arguments.
    pub parameters: fn() -> Vec<ColumnType>,
    /// The type of its result.
    pub result: fn() -> ColumnType,
    /// Its SQL for each dialect, in which `{0}` is the first argument.
    pub spellings: [Option<&'static str>; 4],
}

impl FunctionDef {
    /// Where `spellings` holds that of a dialect.
    pub const fn position(dialect: Dialect) -> usize {
        match dialect {
            Dialect::Sqlite => 0,
            Dialect::Postgres => 1,
            Dialect::Mysql => 2,
            Dialect::MariaDb => 3,
        }
    }

    pub(crate) fn spelling(&self, dialect: Dialect) -> Option<&'static str> {
        let own = self.spellings[Self::position(dialect)];
        match dialect {
            Dialect::MariaDb => own.or(self.spelling(Dialect::Mysql)),
            Dialect::Sqlite | Dialect::Postgres | Dialect::Mysql => own,
        }
    }
}

/// Which function is called.
#[derive(Debug, Clone)]
pub enum Called {
    /// This one.
    Declared(Box<FunctionDef>),
    /// The one of this name that the source declares.
    Named(Name),
}
