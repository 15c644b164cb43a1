//! What a database's catalog is asked, and which backend's reader answers.

pub(super) mod facts;
pub(super) mod tables;
pub(super) mod values;

use std::sync::Arc;

use rowfold_core::model::CheckedSource;
use rowfold_core::plan::IndexStart;
use rowfold_core::structure::Table;
use rowfold_core::write::TableFacts;

use super::mysql::catalog as mysql;
use super::postgres::catalog as postgres;
use super::sqlite::catalog as sqlite;
use crate::database::{Holder, Session, Snapshot};
use crate::{Dialect, Result};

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
    let mut snapshot = Snapshot::begin(session.session()).await?;
    let mut session = snapshot.session();
    let tables = match Reader::of(session.dialect()) {
        Reader::Sqlite => sqlite::tables::ask(&mut session).await,
        Reader::Postgres => postgres::tables::ask(&mut session).await,
        Reader::Mysql => mysql::tables::ask(&mut session).await,
    };
    snapshot.end().await;
    Ok(tables?.list)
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
