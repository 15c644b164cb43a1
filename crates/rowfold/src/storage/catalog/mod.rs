//! What a database's catalog is asked, and which backend's reader answers.

pub(super) mod facts;
pub(super) mod tables;
pub(super) mod values;

use std::sync::Arc;

use rowfold_core::model::CheckedSource;
use rowfold_core::plan::IndexStart;
use rowfold_core::structure::{Structure, Table};
use rowfold_core::write::TableFacts;

use self::tables::Tables;
use super::mysql::catalog as mysql;
use super::postgres::catalog as postgres;
use super::sqlite::catalog as sqlite;
use crate::database::{Holder, Session, Snapshot};
use crate::storage::Sent;
use crate::{Dialect, ErrorKind, Result};

/// The folder that holds the readers of a dialect's catalog.
enum Reader {
    Sqlite,
    Postgres,
    Mysql,
}

impl Reader {
    fn of(dialect: Dialect) -> Self {
        match dialect {
            Dialect::Sqlite => Self::Sqlite,
            Dialect::Postgres => Self::Postgres,
            // MySQL and MariaDB. `Dialect` is another crate's, and not exhaustive.
            _ => Self::Mysql,
        }
    }
}

/// The database's tables and views, as they are at one moment.
pub(crate) async fn tables(session: &mut Session<'_>) -> Result<Vec<Table>> {
    let mut snapshot = Snapshot::begin(session.session(), Sent::Now).await?;
    let mut session = snapshot.session();
    let tables = ask_tables(&mut session).await;
    snapshot.end().await;
    Ok(tables?.list)
}

/// The same with all that `deploy` and migrations need, which takes more questions.
pub(crate) async fn structure(session: &mut Session<'_>) -> Result<Structure> {
    let mut snapshot = Snapshot::begin(session.session(), Sent::Now).await?;
    let structure = ask_structure(&mut snapshot.session()).await;
    snapshot.end().await;
    structure
}

async fn ask_tables(session: &mut Session<'_>) -> Result<Tables> {
    match Reader::of(session.dialect()) {
        Reader::Sqlite => sqlite::tables::ask(session).await,
        Reader::Postgres => postgres::tables::ask(session).await,
        Reader::Mysql => mysql::tables::ask(session).await,
    }
}

async fn ask_structure(session: &mut Session<'_>) -> Result<Structure> {
    let mut tables = ask_tables(session).await?;
    let mut structure = match Reader::of(session.dialect()) {
        Reader::Sqlite => sqlite::details::ask(session, &mut tables).await?,
        Reader::Postgres => postgres::details::ask(session, &mut tables).await?,
        Reader::Mysql => mysql::details::ask(session, &mut tables).await?,
    };
    structure.tables = tables.list;
    structure.tables.retain(|table| !table.columns.is_empty());
    for table in &mut structure.tables {
        table.ddl.dialect = Some(session.dialect());
    }
    Ok(structure)
}

/// A text that is the same for two SELECTs only if the server reads them alike, unless it refuses this one.
pub(crate) async fn reading(session: &mut Session<'_>, select: &str) -> Result<Option<String>> {
    let reading = match Reader::of(session.dialect()) {
        Reader::Sqlite => return Ok(None),
        Reader::Postgres => postgres::details::reading(session, select).await,
        Reader::Mysql => mysql::details::reading(session, select).await,
    };
    match reading {
        Err(error)
            if !matches!(
                error.kind(),
                ErrorKind::Connection | ErrorKind::OutcomeUnknown | ErrorKind::Timeout
            ) =>
        {
            Ok(None)
        }
        reading => reading,
    }
}

/// How a backend keeps track of migrations.
pub(crate) struct Bookkeeping {
    /// Gives a row if the table of applied versions is there.
    pub has_table: &'static str,
    /// Gives a row if it gets the lock of the database's migrations, and what releases that. Without
    /// one, a transaction keeps others out.
    pub lock: Option<(&'static str, &'static str)>,
    pub begin: &'static str,
    /// Reads a setting that a migration may change and the bookkeeping needs, and sets it back.
    pub setting: Option<(&'static str, &'static str)>,
}

pub(crate) fn bookkeeping(dialect: Dialect) -> &'static Bookkeeping {
    match Reader::of(dialect) {
        Reader::Sqlite => &sqlite::details::BOOKKEEPING,
        Reader::Postgres => &postgres::details::BOOKKEEPING,
        Reader::Mysql => &mysql::details::BOOKKEEPING,
    }
}

/// What a table has that changes how it is written.
pub(crate) async fn facts(
    session: &mut Session<'_>,
    source: &CheckedSource,
) -> Result<Arc<TableFacts>> {
    let facts = match Reader::of(session.dialect()) {
        Reader::Sqlite => sqlite::facts::ask(session, source).await?,
        Reader::Postgres => postgres::facts::ask(session, source).await?,
        Reader::Mysql => mysql::facts::ask(session, source).await?,
    };
    Ok(Arc::new(facts))
}

/// The same on one of the application's own connections, which has no place to keep them.
pub(crate) async fn facts_on_own_connection(
    session: &mut Session<'_>,
    source: &CheckedSource,
) -> Result<Arc<TableFacts>> {
    match Reader::of(session.dialect()) {
        Reader::Postgres => postgres::facts::remembered_for_connection(session, source).await,
        Reader::Sqlite | Reader::Mysql => facts(session, source).await,
    }
}

/// Whether each call of [`facts_on_own_connection`] goes to a server.
pub(crate) fn facts_cost_a_trip_on_own_connection(dialect: Dialect) -> bool {
    match Reader::of(dialect) {
        Reader::Sqlite | Reader::Postgres => false,
        Reader::Mysql => true,
    }
}

/// Whether a column leads an index, which decides how some plans look.
pub(crate) async fn leads_an_index(session: &mut Session<'_>, start: &IndexStart) -> Result<bool> {
    let question = match Reader::of(session.dialect()) {
        Reader::Sqlite => sqlite::indexes::question(start)?,
        Reader::Postgres => postgres::indexes::question(start)?,
        // Where the answer cannot be kept, the question costs more than it saves.
        Reader::Mysql if session.settings.learnt().is_none() => return Ok(false),
        Reader::Mysql => mysql::indexes::question(start, session.dialect())?,
    };
    session.has_row_untraced(&question).await
}
