//! Sets tables up with plain SQL, and reads them with it.

use rowfold::{Database, Dialect, raw_select};

use crate::support::*;

pub fn run(db: &Database, sql: &str) -> Outcome {
    Ok(db.execute_raw_script(sql)?)
}

/// The rows of a SELECT. The limit keeps its order in a subquery.
pub fn rows_of(db: &Database, sql: &str) -> Outcome<Json> {
    Ok(json!(raw_select(&format!("{sql} LIMIT 1000"), ()).all(db)?))
}

pub fn is_mysql(db: &Database) -> bool {
    matches!(db.dialect(), Dialect::Mysql | Dialect::MariaDb)
}

/// Replaces `{numbered}` by the backend's type for a primary key that it numbers.
pub fn with_numbering(db: &Database, sql: &str) -> String {
    let key = match db.dialect() {
        Dialect::Sqlite => "INTEGER PRIMARY KEY",
        Dialect::Postgres => "SERIAL PRIMARY KEY",
        _ => "INT AUTO_INCREMENT PRIMARY KEY",
    };
    sql.replace("{numbered}", key)
}
