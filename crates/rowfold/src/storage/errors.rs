//! Gives each database's errors the same kinds.

use diesel::result::{DatabaseErrorInformation, DatabaseErrorKind, Error as DieselError};
use rowfold_core::error;

use crate::{Error, ErrorKind};

const STALE_STATEMENT: &str = "the table was altered under a prepared statement";

/// Words of the messages that carry no code of their own, or only MySQL's catch-all.
const BY_MESSAGE: [(&str, ErrorKind); 22] = [
    ("database is locked", ErrorKind::Conflict),
    ("database table is locked", ErrorKind::Conflict),
    ("Lock wait timeout", ErrorKind::Conflict),
    ("NOWAIT is set", ErrorKind::Conflict),
    ("Record has changed since last read", ErrorKind::Conflict),
    ("attempt to write a readonly database", ErrorKind::ReadOnly),
    ("The MariaDB server is running with the --read-only", ErrorKind::ReadOnly),
    ("The MySQL server is running with the --read-only", ErrorKind::ReadOnly),
    ("max_statement_time exceeded", ErrorKind::Timeout),
    ("maximum statement execution time exceeded", ErrorKind::Timeout),
    ("server has gone away", ErrorKind::Connection),
    ("Server has gone away", ErrorKind::Connection),
    ("Lost connection to", ErrorKind::Connection),
    ("Connection was killed", ErrorKind::Connection),
    ("Server shutdown in progress", ErrorKind::Connection),
    ("server closed the connection", ErrorKind::Connection),
    ("no connection to the server", ErrorKind::Connection),
    ("doesn't have a default value", ErrorKind::NotNullViolation),
    ("max_allowed_packet", ErrorKind::LimitExceeded),
    ("string or blob too big", ErrorKind::LimitExceeded),
    ("too many columns", ErrorKind::LimitExceeded),
    ("datatype mismatch", ErrorKind::InvalidValue),
];

pub(super) fn from_diesel(cause: DieselError) -> Error {
    match cause {
        DieselError::DatabaseError(kind, details) => from_database(kind, &*details),
        DieselError::RollbackErrorOnCommit { commit_error, .. } => from_diesel(*commit_error),
        DieselError::BrokenTransactionManager => error!(Connection, "the connection is broken; take another"),
        DieselError::TransactionRolledBackByDatabase => {
            error!(RolledBack, "the database rolled the transaction back after an error; run it again")
        }
        DieselError::SerializationError(cause) => error!(InvalidValue, "a value cannot be sent: {cause}"),
        DieselError::InvalidCString(_) => error!(InvalidQuery, "the SQL holds a NUL; bind such text as a value"),
        other => error!(Database, "{other}").caused_by(other),
    }
}

/// Whether the statement would succeed if it were prepared again.
pub(crate) fn is_stale_statement(error: &Error) -> bool {
    error.kind() == ErrorKind::Conflict && error.to_string().starts_with(STALE_STATEMENT)
}

fn from_database(kind: DatabaseErrorKind, details: &dyn DatabaseErrorInformation) -> Error {
    let message: String = details.message().trim().chars().map(|c| if c.is_control() { ' ' } else { c }).collect();
    let state = details.sqlstate().map(|state| state.to_string()).unwrap_or_default();
    let kind = match (kind, state.as_str()) {
        (DatabaseErrorKind::UniqueViolation, _) => ErrorKind::UniqueViolation,
        (DatabaseErrorKind::ForeignKeyViolation | DatabaseErrorKind::RestrictViolation, _) => {
            ErrorKind::ForeignKeyViolation
        }
        (DatabaseErrorKind::NotNullViolation, _) => ErrorKind::NotNullViolation,
        (DatabaseErrorKind::CheckViolation | DatabaseErrorKind::ExclusionViolation, _) => ErrorKind::CheckViolation,
        (DatabaseErrorKind::ClosedConnection | DatabaseErrorKind::UnableToSendCommand, _) => ErrorKind::Connection,
        (DatabaseErrorKind::ReadOnlyTransaction, _) | (_, "25006") => ErrorKind::ReadOnly,
        (DatabaseErrorKind::SerializationFailure, _) | (_, "40001" | "40P01" | "55P03") => ErrorKind::Conflict,
        (_, "0A000") if message.contains("cached plan") => return error!(Conflict, "{STALE_STATEMENT}; run it again"),
        (_, "25P02") => return error!(RolledBack, "an earlier error has aborted the transaction; roll it back"),
        (_, "57014") => ErrorKind::Timeout,
        (_, "57P01" | "57P02" | "57P03" | "57P05" | "25P03") => ErrorKind::Connection,
        (_, state) if state.starts_with("22") => ErrorKind::InvalidValue,
        (_, state) if state.starts_with("54") => ErrorKind::LimitExceeded,
        _ if message.starts_with("CONSTRAINT `") && message.contains("` failed for `") => ErrorKind::CheckViolation,
        _ if message == "interrupted" => ErrorKind::Timeout,
        _ => match BY_MESSAGE.iter().find(|(words, _)| message.contains(words)) {
            Some((_, kind)) => *kind,
            None if state.starts_with("08") => ErrorKind::Connection,
            None => ErrorKind::Database,
        },
    };
    let (table, constraint, columns) = culprits(kind, &message, details);
    Error::new(kind, message.as_str()).at(table, constraint, columns.into_iter().map(Into::into).collect())
}

/// The table, constraint and columns of a violation. PostgreSQL has fields for some; the rest is in the text.
fn culprits<'a>(
    kind: ErrorKind,
    message: &'a str,
    details: &'a dyn DatabaseErrorInformation,
) -> (Option<&'a str>, Option<&'a str>, Vec<&'a str>) {
    let between = |text: &'a str, start: &str, end: &str| Some(text.split_once(start)?.1.split_once(end)?.0);
    let list = |names: &'a str| names.split(", ").map(|name| name.trim_matches(['"', '`'])).collect::<Vec<_>>();
    if let Some(table) = details.table_name() {
        let keys = details.details().and_then(|text| between(text, "(", ")=("));
        let columns = keys.map_or_else(|| details.column_name().into_iter().collect(), list);
        return (Some(table), details.constraint_name(), columns);
    }
    match (kind, message.split_once(" constraint failed: ")) {
        (ErrorKind::CheckViolation, Some((_, name))) => (None, Some(name), vec![]),
        (ErrorKind::UniqueViolation | ErrorKind::NotNullViolation, Some((_, names))) => {
            let (tables, columns): (Vec<_>, _) = names.split(", ").filter_map(|name| name.split_once('.')).unzip();
            (tables.first().copied(), between(names, "index '", "'"), columns)
        }
        (ErrorKind::UniqueViolation, None) => {
            let key = message.rsplit_once(" for key '").map(|(_, key)| key.trim_end_matches('\''));
            (None, key.map(|key| key.rsplit('.').next().unwrap_or(key)), vec![])
        }
        (ErrorKind::NotNullViolation, None) => (None, None, between(message, "'", "'").into_iter().collect()),
        (ErrorKind::ForeignKeyViolation | ErrorKind::CheckViolation, _) => (
            between(message, "`.`", "`"),
            between(message, "CONSTRAINT `", "`"),
            between(message, "FOREIGN KEY (", ")").map(list).unwrap_or_default(),
        ),
        _ => (None, None, vec![]),
    }
}
