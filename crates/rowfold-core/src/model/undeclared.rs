//! Tables that no schema declares.

use std::sync::Arc;

use super::{Catalog, ColumnDef, SourceDef, SourceRef};
use crate::{ColumnType, Error, ErrorKind, Name, Result};

/// What is known of the database's own tables.
#[derive(Debug, Clone, Default)]
pub enum Tables {
    /// Nothing yet. A query that needs them fails, and can be planned again once they are read.
    Unread,
    /// There is no database to ask, so a table has whatever columns the query names.
    #[default]
    Assumed,
    /// They were read.
    Read(Arc<Catalog>),
}

/// The cause of an error that reading the tables removes.
#[derive(Debug, thiserror::Error)]
#[error("the database's tables have not been read")]
struct UnreadTables;

impl Tables {
    /// The error of a query that needs them while they are [`Unread`](Self::Unread).
    pub(crate) fn needed() -> Error {
        Error::new(ErrorKind::NotLoaded, UnreadTables.to_string()).caused_by(UnreadTables)
    }

    /// Whether they were read.
    pub fn are_read(&self) -> bool {
        matches!(self, Self::Read(_))
    }

    /// Whether planning failed because they were not read.
    pub fn are_needed_by(error: &Error) -> bool {
        let Some(source) = std::error::Error::source(error) else {
            return false;
        };
        let cause = source.downcast_ref::<Arc<dyn std::error::Error + Send + Sync>>();
        cause.is_some_and(|cause| cause.is::<UnreadTables>())
    }
}

impl ColumnDef {
    /// Stands for all columns of a table whose columns are not known. No real column has an empty
    /// name.
    pub(crate) fn star() -> Self {
        Self {
            sql_name: Name::Static(""),
            ..Self::assumed(Name::Static("*"))
        }
    }

    pub(crate) fn assumed(name: Name) -> Self {
        Self::named(name, ColumnType::Any).nullable()
    }

    #[doc(hidden)]
    pub fn is_star(&self) -> bool {
        self.sql_name.is_empty()
    }
}

impl SourceRef {
    /// A source outside any schema. Without columns, it has whichever are asked for.
    pub(crate) fn alone(mut def: SourceDef) -> Result<Self> {
        let is_open = def.columns.is_empty();
        if is_open {
            // The check asks for a column with a usable name. The star replaces it afterwards.
            def.columns.push(ColumnDef::assumed(Name::Static("*")));
        }
        let (mut catalog, mistakes) = Catalog::assemble(vec![def]);
        Catalog::verdict(mistakes)?;
        catalog.is_improvised = true;
        if is_open && let Some(source) = Arc::get_mut(&mut catalog.sources[0]) {
            source.columns[0] = Arc::new(ColumnDef::star());
            source.column_list = Arc::default();
        }
        Ok(Self {
            source: catalog.at(0).clone(),
            catalog: Arc::new(catalog),
        })
    }

    /// A table that no database was asked about, named as `table` or `schema.table`.
    pub(crate) fn assumed(name: &str, columns: Vec<ColumnDef>) -> Result<Self> {
        let mut def = SourceDef::new(name).qualified_table(name);
        def.columns = columns;
        Self::alone(def)
    }
}
