//! Opens an SQLite database.

use std::num::NonZeroU32;
use std::time::{Duration, Instant};

use diesel::sqlite::ProgressDecision;
use diesel::{Connection, SqliteConnection};
use percent_encoding::percent_decode_str;
use rowfold_core::{error, quoted};

use crate::storage::url::parameters;
use crate::storage::{Deadline, Driver, Opening, Transacts};
use crate::{Error, ErrorKind, Result};

/// How much work SQLite does between two looks at the deadline.
const STEPS: NonZeroU32 = NonZeroU32::MIN.saturating_add(10_000);

pub(in crate::storage) fn open(
    uri: &str,
    opening: &Opening,
) -> Result<(Box<dyn Driver>, Option<Deadline>)> {
    let established = SqliteConnection::establish(&with_mode(uri, opening));
    let mut connection = established.map_err(|cause| unusable(uri, cause))?;
    connection.set_busy_timeout(
        opening
            .busy_timeout
            .min(Duration::from_millis(i32::MAX as u64)),
    );
    // The pragma that reads the header finds a file that is no database.
    match connection.script("PRAGMA foreign_keys = ON; PRAGMA schema_version") {
        Err(error) if error.kind() != ErrorKind::Conflict => return Err(unusable(uri, error)),
        outcome => outcome?,
    }
    if opening.read_only {
        connection.script("PRAGMA query_only = ON")?;
    }
    let deadline = opening.statement_timeout.map(|_| Deadline::default());
    if let Some(deadline) = deadline.clone() {
        connection.on_progress(STEPS, move || {
            let is_late = deadline
                .lock()
                .is_ok_and(|deadline| deadline.is_some_and(|end| Instant::now() > end));
            if is_late {
                ProgressDecision::Interrupt
            } else {
                ProgressDecision::Continue
            }
        });
    }
    Ok((Box::new(connection), deadline))
}

/// Adds the mode that the options ask for. Of several modes the last holds, and it may only allow
/// less.
fn with_mode(uri: &str, opening: &Opening) -> String {
    let uri = uri.split('#').next().unwrap_or(uri);
    let query = uri.split_once('?').map_or("", |(_, query)| query);
    let needs_none = parameters(query)
        .any(|given| matches!(given, ("mode", "memory" | "ro") | ("vfs", "memdb")));
    if needs_none || !(opening.read_only || opening.must_exist) {
        return uri.to_string();
    }
    let separator = if uri.contains('?') { '&' } else { '?' };
    let mode = if opening.read_only { "ro" } else { "rw" };
    format!("{uri}{separator}mode={mode}")
}

fn unusable(uri: &str, cause: impl std::fmt::Display) -> Error {
    let path = percent_decode_str(uri.trim_start_matches("file:")).decode_utf8_lossy();
    let path = quoted(path.strip_prefix("//").unwrap_or(&path));
    error!(
        Connection,
        "cannot open {path}: {cause}\nhelp: check the path"
    )
}
