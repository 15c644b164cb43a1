//! What a migration needs on SQLite alone. On a server, all of this does nothing.

use crate::database::Session;
use crate::{Database, Dialect, Result, Sql, Transaction, Value};

async fn first_value(session: &mut Session<'_>, sql: &str) -> Result<Value> {
    let mut values = session.values(&Sql::plain(sql).after("")).await?.concat();
    Ok(values.pop().unwrap_or_default())
}

/// Keeps foreign keys off while a migration drops tables. With them on, rebuilding a table would
/// delete the rows that refer to it.
pub(crate) struct KeysOff {
    /// The setting from before, which a migration may also change by itself.
    were_on: Option<bool>,
    is_needed: bool,
}

impl KeysOff {
    pub async fn around(session: &mut Session<'_>, drops_a_table: bool) -> Result<Self> {
        if session.dialect() != Dialect::Sqlite {
            return Ok(Self {
                were_on: None,
                is_needed: false,
            });
        }
        let were_on = first_value(session, "PRAGMA foreign_keys").await? == Value::Int(1);
        if drops_a_table {
            session
                .script(&Sql::plain("PRAGMA foreign_keys = OFF"))
                .await?;
        }
        Ok(Self {
            were_on: Some(were_on),
            is_needed: drops_a_table,
        })
    }

    /// How many rows lack their parent. SQLite cannot tell if a key refers to columns that are not unique.
    pub async fn orphans(&self, session: &mut Session<'_>) -> Option<i64> {
        if !self.is_needed {
            return None;
        }
        first_value(session, "SELECT COUNT(*) FROM pragma_foreign_key_check")
            .await
            .ok()?
            .as_i64()
    }

    pub async fn restore(self, session: &mut Session<'_>) -> Result<()> {
        let Some(were_on) = self.were_on else {
            return Ok(());
        };
        session
            .script(&Sql::plain(format!(
                "PRAGMA foreign_keys = {were_on}; PRAGMA legacy_alter_table = OFF"
            )))
            .await
    }
}

/// SQLite's only lock is a transaction. So a migration that has none holds one on an empty file
/// beside the database.
pub(crate) async fn lock_beside(
    session: &mut Session<'_>,
    has_transaction: bool,
) -> Result<Option<Transaction<'static>>> {
    if session.dialect() != Dialect::Sqlite || has_transaction {
        return Ok(None);
    }
    let file = first_value(
        session,
        "SELECT file FROM pragma_database_list WHERE name = 'main'",
    )
    .await?;
    match file
        .as_str()
        .filter(|path| std::path::Path::new(path).is_file())
    {
        Some(path) => Database::connect(&format!("{path}-migrating"))?
            .begin()
            .map(Some),
        None => Ok(None),
    }
}
