//! The one error type, and the wording that its messages share.

use std::fmt::{self, Display};
use std::sync::Arc;

/// The result of anything in rowfold that can fail.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// What went wrong, in terms that are the same on every backend.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum ErrorKind {
    /// A document is not JSON, or not in the form that its format asks for.
    Syntax,
    /// A source, column, relationship, attribute, operator or function does not exist.
    UnknownName,
    /// A schema contradicts itself.
    InvalidSchema,
    /// The parts of a resultset contradict each other, or the final call does not suit it.
    InvalidQuery,
    /// A value does not fit the column that it is compared with or written to.
    InvalidValue,
    /// The database holds a value that the declared type cannot represent.
    TypeMismatch,
    /// At most one row was expected.
    TooManyRows,
    /// A column or relationship was read from a row that did not load it.
    NotLoaded,
    /// The row to update, delete or reload is gone.
    NotFound,
    /// The row's version column has changed since it was read.
    StaleRow,
    /// A primary key or unique constraint refused a write.
    UniqueViolation,
    /// A foreign key refused a write.
    ForeignKeyViolation,
    /// A column that cannot be NULL was given NULL, or no value.
    NotNullViolation,
    /// A check or exclusion constraint refused a write.
    CheckViolation,
    /// A deadlock, a serialization failure or a lock that could not be had. Running the transaction
    /// again may succeed.
    Conflict,
    /// The database rolled the transaction back after an earlier error.
    RolledBack,
    /// A write was sent to a read-only transaction or database.
    ReadOnly,
    /// A policy does not permit what a document asks for.
    Forbidden,
    /// The input is larger or deeper than a stated limit.
    LimitExceeded,
    /// This backend, or this build, cannot do what was asked.
    Unsupported,
    /// No connection could be made, or it was lost.
    Connection,
    /// The connection was lost during a write, which may or may not have taken effect.
    OutcomeUnknown,
    /// Waiting for a connection or a statement took longer than allowed.
    Timeout,
    /// Any other refusal by the database.
    Database,
    /// A migration would drop or narrow data, and that was not allowed.
    DataLoss,
    /// A migration's files cannot be read or written.
    File,
}

/// An error with a [kind](Error::kind) for programs and a message for people.
#[derive(Clone, thiserror::Error)]
#[error(transparent)]
pub struct Error(Box<Details>);

#[derive(Debug, Clone, thiserror::Error, serde::Serialize)]
#[error("{message}")]
struct Details {
    kind: ErrorKind,
    message: String,
    #[serde(skip_serializing_if = "Option::is_none")]
    table: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    constraint: Option<String>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    columns: Vec<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    row: Option<usize>,
    /// Whether the message gives the key of the row at fault.
    #[serde(skip)]
    names_key: bool,
    #[serde(skip)]
    #[source]
    cause: Option<Arc<dyn std::error::Error + Send + Sync>>,
}

impl Error {
    /// An error of the application's own, for a hook or a column type to return.
    #[cold]
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let message = message.into();
        Self(Box::new(Details {
            kind,
            message,
            table: None,
            constraint: None,
            columns: vec![],
            row: None,
            names_key: false,
            cause: None,
        }))
    }

    /// What went wrong.
    pub fn kind(&self) -> ErrorKind {
        self.0.kind
    }

    /// The table at fault, where it is known.
    pub fn table(&self) -> Option<&str> {
        self.0.table.as_deref()
    }

    /// The constraint that refused a write, where it is known.
    pub fn constraint(&self) -> Option<&str> {
        self.0.constraint.as_deref()
    }

    /// The columns at fault, where they are known.
    pub fn columns(&self) -> &[String] {
        &self.0.columns
    }

    /// The position of the faulty row in the input of a bulk write, from 0, where it is known.
    pub fn row(&self) -> Option<usize> {
        self.0.row
    }

    #[doc(hidden)]
    pub fn at(
        mut self,
        table: Option<&str>,
        constraint: Option<&str>,
        columns: Vec<String>,
    ) -> Self {
        self.0.table = table.map(Into::into);
        self.0.constraint = constraint.map(Into::into);
        self.0.columns = columns;
        self
    }

    #[doc(hidden)]
    pub fn in_row(mut self, row: usize) -> Self {
        self.0.row = Some(row);
        self.within(format_args!("row {row} (counting from 0)"))
    }

    pub(crate) fn in_row_with(mut self, key: &str) -> Self {
        self.0.names_key = true;
        self.within(format_args!("in the row with {key}"))
    }

    #[doc(hidden)]
    pub fn names_key(&self) -> bool {
        self.0.names_key
    }

    #[doc(hidden)]
    pub fn within(mut self, context: impl Display) -> Self {
        self.0.message = format!("{context}: {}", self.0.message);
        self
    }

    #[doc(hidden)]
    pub fn caused_by(mut self, cause: impl std::error::Error + Send + Sync + 'static) -> Self {
        self.0.cause = Some(Arc::new(cause));
        self
    }
}

impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:?}: {}", self.0.kind, self.0.message)
    }
}

impl serde::Serialize for Error {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.0.serialize(serializer)
    }
}

/// Builds an [`Error`] from a kind and a format string.
#[macro_export]
macro_rules! error {
    ($kind:ident, $($message:tt)+) => {
        $crate::Error::new($crate::ErrorKind::$kind, format!($($message)+))
    };
}

/// Returns an [`Error`] built from a kind and a format string.
#[macro_export]
macro_rules! bail {
    ($($error:tt)+) => { return Err($crate::error!($($error)+)) };
}

/// Shows a user's text in a message: in backticks, cut short, and with nothing that could drive a
/// terminal.
pub fn quoted(text: &str) -> String {
    const LONGEST: usize = 100;
    let mut shown = String::from("`");
    for c in text.chars().take(LONGEST) {
        if c.is_control() {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    if text.chars().nth(LONGEST).is_some() {
        shown.push('…');
    }
    shown.push('`');
    shown
}

/// Shows several names in a message.
pub fn quoted_list<T: AsRef<str>>(names: impl IntoIterator<Item = T>) -> String {
    let shown: Vec<String> = names
        .into_iter()
        .map(|name| quoted(name.as_ref()))
        .collect();
    shown.join(", ")
}

/// The error for a name that is none of `known`, with the nearest one suggested.
#[cold]
pub fn unknown<T: AsRef<str>>(
    what: impl Display,
    name: &str,
    known: impl IntoIterator<Item = T>,
) -> Error {
    let known: Vec<T> = known.into_iter().collect();
    let advice = suggestion(name, &known);
    error!(
        UnknownName,
        "{} is not {what}\nhelp: {advice}",
        quoted(name)
    )
}

fn suggestion<T: AsRef<str>>(name: &str, known: &[T]) -> String {
    const MOST_LISTED: usize = 12;
    const MOST_COMPARED_CHARS: usize = 200;
    const LIKELY_A_TYPO: f64 = 0.5;

    let sought: String = name.chars().take(MOST_COMPARED_CHARS).collect();
    let sought = sought.to_lowercase();
    let mut nearest = None;
    let mut best_likeness = f64::NEG_INFINITY;
    for other in known {
        let other = other.as_ref();
        let likeness = strsim::normalized_damerau_levenshtein(&sought, &other.to_lowercase());
        if likeness > best_likeness {
            nearest = Some(other);
            best_likeness = likeness;
        }
    }

    let Some(nearest) = nearest else {
        return "there are none".into();
    };
    if best_likeness >= LIKELY_A_TYPO {
        format!("did you mean {}?", quoted(nearest))
    } else if known.len() <= MOST_LISTED {
        format!("choose from {}", quoted_list(known))
    } else {
        format!("the nearest is {}", quoted(nearest))
    }
}
