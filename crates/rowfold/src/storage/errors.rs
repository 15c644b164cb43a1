//! What the backends' errors have in common. Each backend's own `errors.rs` reads its codes.

use std::sync::Arc;

use diesel::result::{DatabaseErrorInformation, DatabaseErrorKind, Error as DieselError};
use rowfold_core::error;

use crate::{Error, ErrorKind};

/// A reason for a failure that rowfold may be able to remove, and then run the statement again.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Cause {
    /// What the statement was prepared for has changed.
    StaleStatement,
    /// Types do not match, which for a kept statement may mean that one was replaced.
    MismatchedType,
    /// The server prepares no more statements.
    TooManyStatements,
}

impl Cause {
    pub fn of(error: &Error) -> Option<Self> {
        let source = std::error::Error::source(error)?;
        let shared = source.downcast_ref::<Arc<dyn std::error::Error + Send + Sync>>()?;
        shared.downcast_ref().copied()
    }
}

impl std::fmt::Display for Cause {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str(match self {
            Self::StaleStatement => "the statement cannot run as it was prepared",
            Self::MismatchedType => "the statement does not suit the database's types",
            Self::TooManyStatements => "the server has reached its limit of prepared statements",
        })
    }
}

impl std::error::Error for Cause {}

/// Whether the work would succeed if its statements were prepared again.
pub(crate) fn is_stale_statement(error: &Error) -> bool {
    error.kind() == ErrorKind::Conflict && Cause::of(error) == Some(Cause::StaleStatement)
}

/// An error of the database or its client library, as Diesel reports it.
pub struct Refusal<'a> {
    pub(super) kind: DatabaseErrorKind,
    pub(super) details: &'a dyn DatabaseErrorInformation,
}

impl Refusal<'_> {
    /// The message on one line.
    pub(super) fn message(&self) -> String {
        self.details.message().trim().replace(char::is_control, " ")
    }

    /// The kinds for which Diesel has read the code itself.
    pub(super) fn known_kind(&self) -> Option<ErrorKind> {
        match self.kind {
            DatabaseErrorKind::UniqueViolation => Some(ErrorKind::UniqueViolation),
            DatabaseErrorKind::ForeignKeyViolation => Some(ErrorKind::ForeignKeyViolation),
            DatabaseErrorKind::RestrictViolation => Some(ErrorKind::ForeignKeyViolation),
            DatabaseErrorKind::NotNullViolation => Some(ErrorKind::NotNullViolation),
            DatabaseErrorKind::CheckViolation => Some(ErrorKind::CheckViolation),
            DatabaseErrorKind::ExclusionViolation => Some(ErrorKind::CheckViolation),
            DatabaseErrorKind::ReadOnlyTransaction => Some(ErrorKind::ReadOnly),
            DatabaseErrorKind::SerializationFailure => Some(ErrorKind::Conflict),
            _ => None,
        }
    }
}

/// A connection that can tell what its errors mean.
pub trait Classifies {
    /// Gives a refusal its kind. It may ask the connection, so nothing else may have run since.
    fn classify(&mut self, refusal: &Refusal<'_>) -> Error;

    #[cold]
    fn explain(&mut self, cause: DieselError) -> Error {
        match refusal_in(&cause) {
            Some(refusal) => self.classify(&refusal),
            None => of_diesel(cause),
        }
    }
}

/// What the database said, if the error is its own.
pub(super) fn refusal_in(cause: &DieselError) -> Option<Refusal<'_>> {
    match cause {
        DieselError::DatabaseError(kind, details) => Some(Refusal {
            kind: *kind,
            details: &**details,
        }),
        DieselError::RollbackErrorOnCommit { commit_error, .. } => refusal_in(commit_error),
        _ => None,
    }
}

/// An error that holds no refusal of the database.
pub(super) fn of_diesel(cause: DieselError) -> Error {
    match cause {
        DieselError::RollbackErrorOnCommit { commit_error, .. } => of_diesel(*commit_error),
        DieselError::BrokenTransactionManager => {
            error!(Connection, "the connection is broken\nhelp: take another")
        }
        DieselError::TransactionRolledBackByDatabase => error!(
            RolledBack,
            "the database rolled the transaction back after an error\nhelp: run it again"
        ),
        DieselError::SerializationError(cause) => {
            error!(InvalidValue, "a value cannot be sent: {cause}")
        }
        DieselError::InvalidCString(_) => holds_nul(),
        other => error!(Database, "{other}").caused_by(other),
    }
}

pub(super) fn holds_nul() -> Error {
    error!(
        InvalidQuery,
        "the SQL holds a NUL\nhelp: bind such text as a value"
    )
}

/// The SQLSTATE of an error, or nothing if it has none.
pub(super) fn sqlstate(details: &dyn DatabaseErrorInformation) -> String {
    details
        .sqlstate()
        .map(|state| state.to_string())
        .unwrap_or_default()
}

/// The text between two marks.
pub(super) fn between<'a>(text: &'a str, start: &str, end: &str) -> Option<&'a str> {
    let (_, rest) = text.split_once(start)?;
    let (inside, _) = rest.split_once(end)?;
    Some(inside)
}

/// The names in a list such as `a, "b"`.
pub(super) fn listed_names(list: &str) -> Vec<String> {
    list.split(", ")
        .map(|name| name.trim_matches(['"', '`']).to_string())
        .collect()
}
