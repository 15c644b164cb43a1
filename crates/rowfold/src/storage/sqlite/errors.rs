//! Reads SQLite's errors.
//!
//! Diesel passes on the codes of constraints alone. The other codes are known by the texts that
//! SQLite has for them, which are never translated.

use diesel::SqliteConnection;
use rowfold_core::error;

use super::functions::take_failure;
use crate::storage::errors::{Classifies, Refusal, between};
use crate::{Error, ErrorKind};

impl Classifies for SqliteConnection {
    fn classify(&mut self, refusal: &Refusal<'_>) -> Error {
        if let Some(failure) = take_failure(refusal.details.message()) {
            return failure;
        }
        let message = refusal.message();
        match refusal.known_kind().unwrap_or_else(|| kind_of(&message)) {
            ErrorKind::Conflict => error!(
                Conflict,
                "{message}: another connection has a transaction open\n\
                 help: end it, or pass it in place of the database"
            ),
            kind => with_culprits(Error::new(kind, message.as_str()), &message),
        }
    }
}

/// Only the start counts, since the rest may quote a name or a value.
fn kind_of(message: &str) -> ErrorKind {
    const STARTS: [(&str, ErrorKind); 8] = [
        ("database is locked", ErrorKind::Conflict),
        ("database table is locked", ErrorKind::Conflict),
        ("database schema is locked", ErrorKind::Conflict),
        ("attempt to write a readonly database", ErrorKind::ReadOnly),
        ("string or blob too big", ErrorKind::LimitExceeded),
        ("too many columns", ErrorKind::LimitExceeded),
        ("datatype mismatch", ErrorKind::InvalidValue),
        ("interrupted", ErrorKind::Timeout),
    ];
    let found = STARTS.iter().find(|(start, _)| message.starts_with(start));
    found.map_or(ErrorKind::Database, |(_, kind)| *kind)
}

fn with_culprits(error: Error, message: &str) -> Error {
    let Some((_, names)) = message.split_once(" constraint failed: ") else {
        return error;
    };
    match error.kind() {
        ErrorKind::CheckViolation => error.at(None, Some(names), vec![]),
        ErrorKind::UniqueViolation | ErrorKind::NotNullViolation => {
            let qualified: Vec<_> = names
                .split(", ")
                .filter_map(|name| name.split_once('.'))
                .collect();
            let table = qualified.first().map(|(table, _)| *table);
            let columns = qualified
                .iter()
                .map(|(_, column)| column.to_string())
                .collect();
            error.at(table, between(names, "index '", "'"), columns)
        }
        _ => error,
    }
}
