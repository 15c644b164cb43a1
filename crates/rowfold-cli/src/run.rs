//! `rowfold run`

use std::io::{BufRead, Write};
use std::process::ExitCode;

use rowfold::{Database, Error, Reply, Schema, StatementLog};

use crate::failure::Outcome;
use crate::input::Documents;
use crate::output::write_json;

#[derive(serde::Serialize)]
#[serde(untagged)]
enum Answer {
    Done { ok: Reply, statements: usize },
    Failed { error: Error },
}

/// Writes and flushes a reply for each request. An error does not end the run.
pub fn requests(
    db: &Database,
    schema: &Schema,
    input: Box<dyn BufRead>,
    out: &mut dyn Write,
) -> Outcome<ExitCode> {
    let (mut documents, mut code) = (Documents::new(input), ExitCode::SUCCESS);
    while let Some(request) = documents.next()? {
        let log = StatementLog::start();
        let answer = match request.and_then(|request| schema.run(db, &request)) {
            Ok(ok) => Answer::Done {
                ok,
                statements: log.count(),
            },
            Err(error) => {
                code = ExitCode::FAILURE;
                Answer::Failed { error }
            }
        };
        write_json(&answer, out)?;
        writeln!(out)?;
        out.flush()?;
    }
    Ok(code)
}
