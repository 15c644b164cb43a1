//! `rowfold run`

use std::io::Write;
use std::path::Path;
use std::process::ExitCode;

use rowfold::{DatabaseOptions, Error, Reply, StatementLog, Strategy};

use crate::arguments::Place;
use crate::failure::Outcome;
use crate::input::{self, Documents};
use crate::output::write_json;

#[derive(serde::Serialize)]
#[serde(untagged)]
enum Answer {
    Done { ok: Reply, statements: usize },
    Failed { error: Error },
}

/// Writes and flushes a reply for each request. An error does not end the run.
pub fn requests(
    place: &Place,
    strategy: Strategy,
    file: Option<&Path>,
    out: &mut dyn Write,
) -> Outcome<ExitCode> {
    let db = place.connect(DatabaseOptions::new().must_exist())?;
    let db = db.with_strategy(strategy);
    let schema = place.schema_of(&db)?;
    let mut documents = Documents::new(input::open(file)?);

    let mut code = ExitCode::SUCCESS;
    while let Some(request) = documents.next()? {
        let log = StatementLog::start();
        let reply = request.and_then(|request| schema.run(&db, &request));
        let answer = match reply {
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
