//! The `rowfold` command line: a thin shell over the library.

mod arguments;
mod failure;
mod generate;
mod input;
mod migrate;
mod output;
mod place;
mod query;
mod run;
mod schema;

use std::io::{BufWriter, Write};
use std::process::ExitCode;

use arguments::{Arguments, Command};
use clap::{CommandFactory, Parser};
use failure::Outcome;
use output::harmless;

fn main() -> ExitCode {
    let command = match Arguments::try_parse() {
        Ok(arguments) => arguments.command,
        Err(error) => return failure::report_usage(&error),
    };
    // For `check`, 1 means a difference.
    let is_check = matches!(command, Command::Check { .. });
    let failure_code = if is_check { 2 } else { 1 };

    let mut out = BufWriter::new(std::io::stdout().lock());
    let failure = match execute(command, &mut out) {
        Ok(code) => return code,
        Err(failure) => failure,
    };
    if failure.is_closed_pipe() {
        return ExitCode::SUCCESS;
    }
    let _ = out.flush();
    let lines: Vec<String> = failure.to_string().lines().map(harmless).collect();
    let _ = writeln!(std::io::stderr(), "error: {}", lines.join("\n"));
    ExitCode::from(failure_code)
}

fn execute(command: Command, out: &mut dyn Write) -> Outcome<ExitCode> {
    let mut code = ExitCode::SUCCESS;
    match command {
        Command::Query(query) => query::print(&query, out)?,
        Command::Run {
            place,
            strategy,
            file,
        } => {
            code = run::requests(&place, strategy, file.as_deref(), out)?;
        }
        Command::Schema {
            place,
            format,
            dialect,
            names,
        } => schema::print(&place, format, dialect, names, out)?,
        Command::Deploy { place } => schema::deploy(&place)?,
        Command::Check { place } => code = schema::check(&place, out)?,
        Command::Diff { place, consent } => migrate::print_diff(&place, consent.data_loss(), out)?,
        Command::Migrate { step, dir, place } => migrate::perform(&step, &dir, &place, out)?,
        Command::Completions { shell } => {
            let mut script = vec![];
            clap_complete::generate(shell, &mut Arguments::command(), "rowfold", &mut script);
            out.write_all(&script)?;
        }
    }
    out.flush()?;
    Ok(code)
}
