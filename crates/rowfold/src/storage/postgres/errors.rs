//! Reads PostgreSQL's errors by their SQLSTATE.

use diesel::QueryResult;
use diesel::result::{DatabaseErrorKind, Error as DieselError};
use rowfold_core::error;

use crate::storage::errors::{Cause, Refusal, between, listed_names, sqlstate};
use crate::{Error, ErrorKind};

const ABORTED_TRANSACTION: &str = "25P02";

/// Gives a refusal its kind. `ask` runs SQL on the connection, which has run nothing since.
pub async fn classify(
    refusal: &Refusal<'_>,
    ask: impl AsyncFnOnce(&'static str) -> QueryResult<()>,
) -> Error {
    let state = sqlstate(refusal.details);
    if may_be_lost(refusal, &state) && !is_an_answer(ask("SELECT 1").await) {
        return Error::new(ErrorKind::Connection, refusal.message());
    }
    if state == ABORTED_TRANSACTION {
        return error!(
            RolledBack,
            "an earlier error has aborted the transaction\nhelp: roll it back"
        );
    }
    let kind = refusal.known_kind().unwrap_or_else(|| kind_of(&state));
    let error = with_culprits(Error::new(kind, refusal.message()), refusal);
    match cause_of(refusal, &state) {
        Some(cause) => error.caused_by(cause),
        None => error,
    }
}

/// Whether a statement failed only because another had.
pub fn follows_another(cause: &DieselError) -> bool {
    matches!(cause, DieselError::DatabaseError(_, details) if sqlstate(&**details) == ABORTED_TRANSACTION)
}

/// The client's own errors have no state. The states of a lost connection also come from a foreign
/// server or a bad message.
fn may_be_lost(refusal: &Refusal<'_>, state: &str) -> bool {
    refusal.kind == DatabaseErrorKind::ClosedConnection
        || matches!(state, "" | "25P03" | "25P04")
        || state.starts_with("08")
        || state.starts_with("57P")
}

fn is_an_answer(outcome: QueryResult<()>) -> bool {
    match outcome {
        Ok(()) => true,
        Err(cause) => follows_another(&cause),
    }
}

fn kind_of(state: &str) -> ErrorKind {
    match state {
        // A deadlock, and a lock that is not available.
        "40P01" | "55P03" => ErrorKind::Conflict,
        "57014" => ErrorKind::Timeout,
        _ if state.starts_with("22") => ErrorKind::InvalidValue,
        _ if state.starts_with("54") => ErrorKind::LimitExceeded,
        _ => ErrorKind::Database,
    }
}

fn cause_of(refusal: &Refusal<'_>, state: &str) -> Option<Cause> {
    let points_at_the_sql = refusal.details.statement_position().is_some();
    match state {
        // A result whose type has changed, a type that is gone, and a statement that was
        // deallocated.
        "0A000" | "XX000" | "26000" if !points_at_the_sql => Some(Cause::StaleStatement),
        // An unknown type, an unknown operator, a value of another type, and an unknown label of an
        // enum.
        "42704" | "42883" | "42804" | "22P02" => Some(Cause::MismatchedType),
        _ => None,
    }
}

/// The columns of a key are only in the text, which lists them alike in each language.
fn with_culprits(error: Error, refusal: &Refusal<'_>) -> Error {
    let details = refusal.details;
    let Some(table) = details.table_name() else {
        return error;
    };
    let columns = match details.details().and_then(|text| between(text, "(", ")=(")) {
        Some(key) => listed_names(key),
        None => details
            .column_name()
            .into_iter()
            .map(String::from)
            .collect(),
    };
    error.at(Some(table), details.constraint_name(), columns)
}
