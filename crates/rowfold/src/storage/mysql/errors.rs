//! Reads the errors of MySQL and MariaDB by their numbers.
//!
//! Diesel keeps the number to itself, and most errors share one SQLSTATE, so the server is asked
//! for it.

use diesel::QueryResult;
use diesel::result::Error as DieselError;

use crate::storage::errors::{Cause, Refusal, between, listed_names, sqlstate};
use crate::{Error, ErrorKind};

/// Asks for the last and the first conditions of the statement before, among which is its error.
///
/// These statements cannot be prepared, and Diesel returns no rows of a script, so the answer comes
/// as a signal.
const ASK_FOR_CONDITIONS: &str = "GET DIAGNOSTICS @rowfold_last = NUMBER; \
    GET DIAGNOSTICS CONDITION @rowfold_last @rowfold_s0 = RETURNED_SQLSTATE, @rowfold_n0 = MYSQL_ERRNO; \
    GET DIAGNOSTICS CONDITION 1 @rowfold_s1 = RETURNED_SQLSTATE, @rowfold_n1 = MYSQL_ERRNO; \
    GET DIAGNOSTICS CONDITION 2 @rowfold_s2 = RETURNED_SQLSTATE, @rowfold_n2 = MYSQL_ERRNO; \
    GET DIAGNOSTICS CONDITION 3 @rowfold_s3 = RETURNED_SQLSTATE, @rowfold_n3 = MYSQL_ERRNO; \
    SET @rowfold_answer = CONCAT_WS(' ', @@read_only, \
        @rowfold_s0, @rowfold_n0, @rowfold_s3, @rowfold_n3, @rowfold_s2, @rowfold_n2, @rowfold_s1, @rowfold_n1); \
    SET @rowfold_s0 = NULL, @rowfold_s1 = NULL, @rowfold_s2 = NULL, @rowfold_s3 = NULL, \
        @rowfold_n0 = NULL, @rowfold_n1 = NULL, @rowfold_n2 = NULL, @rowfold_n3 = NULL; \
    SIGNAL SQLSTATE '45R00' SET MESSAGE_TEXT = @rowfold_answer";
const ANSWER_STATE: &str = "45R00";

const TOO_MANY_STATEMENTS: u32 = 1461;

/// What the server says of its last error.
#[derive(Default)]
struct Diagnosis {
    number: Option<u32>,
    is_read_only: bool,
}

/// Gives a refusal its kind. `ask` runs SQL on the connection, which has run nothing since.
pub async fn classify(
    refusal: &Refusal<'_>,
    ask: impl AsyncFnMut(&'static str) -> QueryResult<()>,
) -> Error {
    let message = refusal.message();
    if let Some(kind) = refusal.known_kind() {
        return with_culprits(kind, &message);
    }
    let state = sqlstate(refusal.details);
    let Some(diagnosis) = diagnose(ask, &state).await else {
        return Error::new(ErrorKind::Connection, message);
    };
    let error = with_culprits(kind_of(&diagnosis, &state), &message);
    match cause_of(&diagnosis) {
        Some(cause) => error.caused_by(cause),
        None => error,
    }
}

fn cause_of(diagnosis: &Diagnosis) -> Option<Cause> {
    match diagnosis.number? {
        TOO_MANY_STATEMENTS => Some(Cause::TooManyStatements),
        // An unknown statement, and one that needs to be prepared again.
        1243 | 1615 => Some(Cause::StaleStatement),
        _ => None,
    }
}

/// Returns `None` if the connection is lost.
async fn diagnose(
    mut ask: impl AsyncFnMut(&'static str) -> QueryResult<()>,
    state: &str,
) -> Option<Diagnosis> {
    match ask(ASK_FOR_CONDITIONS).await {
        Err(DieselError::DatabaseError(_, answer)) if sqlstate(&*answer) == ANSWER_STATE => {
            Some(read_answer(answer.message(), state))
        }
        // A proxy may refuse the question.
        _ => ask("SELECT 1").await.ok().map(|()| Diagnosis::default()),
    }
}

/// Warnings come before the error, and notes or vaguer errors after it. So the last one that is
/// known counts.
fn read_answer(answer: &str, state: &str) -> Diagnosis {
    let mut words = answer.split(' ');
    let is_read_only = !matches!(words.next(), Some("0" | "OFF"));
    while let (Some(its_state), Some(number)) = (words.next(), words.next()) {
        let diagnosis = Diagnosis {
            number: number.parse().ok(),
            is_read_only,
        };
        let is_known =
            kind_of(&diagnosis, state) != ErrorKind::Database || cause_of(&diagnosis).is_some();
        if its_state == state && is_known {
            return diagnosis;
        }
    }
    Diagnosis {
        number: None,
        is_read_only,
    }
}

/// From 3000 on the two servers use some numbers differently, which the state tells apart.
fn kind_of(diagnosis: &Diagnosis, state: &str) -> ErrorKind {
    match (diagnosis.number.unwrap_or(0), state) {
        (1062 | 1586 | 1859, _) => ErrorKind::UniqueViolation,
        (1216 | 1217 | 1451 | 1452, _) => ErrorKind::ForeignKeyViolation,
        // NULL, no default, and no default in the table under a view.
        (1048 | 1364 | 1423, _) => ErrorKind::NotNullViolation,
        (3819, _) | (4025, "23000") => ErrorKind::CheckViolation,
        // A row that changed after the snapshot, a lock that came too late, NOWAIT, and a deadlock.
        (1020 | 1205 | 3572, _) | (_, "40001") => ErrorKind::Conflict,
        // Any option that forbids a statement gives this number; `super_read_only` turns on
        // `read_only`.
        (1290, _) if diagnosis.is_read_only => ErrorKind::ReadOnly,
        (1036 | 1836, _) | (_, "25006") => ErrorKind::ReadOnly,
        (1969 | 3024, _) => ErrorKind::Timeout,
        // The server shuts down, or the connection was killed.
        (1053 | 1927, _) => ErrorKind::Connection,
        // A node that is cut off from its cluster, or is still joining it.
        (1047, _) => ErrorKind::Connection,
        // Too many tables or columns, a packet or a result that is too large, and too many values.
        (1116 | 1117 | 1153 | 1301 | 1390 | TOO_MANY_STATEMENTS, _) => ErrorKind::LimitExceeded,
        // A value that would be cut, and one that is not of the column's type.
        (1265 | 1366, _) => ErrorKind::InvalidValue,
        // Text that the column's character set lacks. MariaDB reports it as collations that do not
        // mix.
        (1267 | 1270 | 1271 | 3854 | 3988, _) => ErrorKind::InvalidValue,
        _ if state.starts_with("22") => ErrorKind::InvalidValue,
        _ => ErrorKind::Database,
    }
}

/// The names are only in the text. Where another language puts them elsewhere, they stay unknown.
fn with_culprits(kind: ErrorKind, message: &str) -> Error {
    let error = Error::new(kind, message);
    match kind {
        ErrorKind::UniqueViolation => {
            // The key is the last name in quotes, and MySQL puts its table before it.
            let key = message
                .strip_suffix('\'')
                .and_then(|rest| rest.rsplit(['\'', '.']).next());
            error.at(None, key, vec![])
        }
        ErrorKind::NotNullViolation => {
            let column = between(message, "'", "'");
            error.at(None, None, column.into_iter().map(String::from).collect())
        }
        ErrorKind::InvalidValue => {
            // The column is the last name in quotes.
            let start = message
                .rsplit_once(" at row ")
                .and_then(|(start, _)| start.strip_suffix(['\'', '`']));
            let column = start.and_then(|start| start.rsplit(['\'', '`']).next());
            error.at(None, None, column.into_iter().map(String::from).collect())
        }
        ErrorKind::ForeignKeyViolation | ErrorKind::CheckViolation => {
            let constraint =
                between(message, "CONSTRAINT `", "`").or_else(|| between(message, "'", "'"));
            let columns = between(message, "FOREIGN KEY (", ")")
                .map(listed_names)
                .unwrap_or_default();
            error.at(between(message, "`.`", "`"), constraint, columns)
        }
        _ => error,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn kind(answer: &str, state: &str) -> ErrorKind {
        kind_of(&read_answer(answer, state), state)
    }

    #[test]
    fn the_error_is_found_among_warnings_and_notes() {
        assert_eq!(
            kind("0 HY000 4094 HY000 1030 HY000 1205 HY000 1366", "HY000"),
            ErrorKind::Conflict
        );
        assert_eq!(kind("0 22007 1292", "HY000"), ErrorKind::Database);
    }

    #[test]
    fn a_forbidden_statement_is_read_only_on_a_read_only_server() {
        assert_eq!(kind("1 HY000 1290", "HY000"), ErrorKind::ReadOnly);
        assert_eq!(kind("0 HY000 1290", "HY000"), ErrorKind::Database);
    }
}
