//! The command line, as a user meets it.

mod files;
mod migrations;
mod newcomers;
mod output;
mod schemas;

use std::io::Write;
use std::process::{Command, Stdio};

use rowfold_tests::{Outcome, Scratch, on_each};
use serde_json::{Value as Json, json};

struct Ran {
    code: i32,
    out: String,
    err: String,
}

fn command(arguments: &[&str]) -> Command {
    let mut command = Command::new(env!("CARGO_BIN_EXE_rowfold"));
    command
        .args(arguments)
        .env_remove("DATABASE_URL")
        .stdin(Stdio::piped())
        .stdout(Stdio::piped())
        .stderr(Stdio::piped());
    command
}

fn finish(command: &mut Command, input: &[u8]) -> Outcome<Ran> {
    let mut child = command.spawn()?;
    child.stdin.take().ok_or("a pipe")?.write_all(input)?;
    let output = child.wait_with_output()?;
    Ok(Ran {
        code: output.status.code().ok_or("a signal")?,
        out: String::from_utf8(output.stdout)?,
        err: String::from_utf8(output.stderr)?,
    })
}

fn rowfold(arguments: &[&str]) -> Outcome<Ran> {
    finish(&mut command(arguments), b"")
}

/// The output of a command that must succeed.
fn printed(arguments: &[&str]) -> Outcome<String> {
    let ran = rowfold(arguments)?;
    assert_eq!((ran.code, &*ran.err), (0, ""));
    Ok(ran.out)
}

fn fill(db: &rowfold::Database) -> Outcome {
    Ok(db.execute_raw_script(
        "CREATE TABLE band (id INT PRIMARY KEY, name VARCHAR(40) NOT NULL);
         CREATE TABLE song (id INT PRIMARY KEY, band_id INT NOT NULL, title VARCHAR(40), FOREIGN KEY (band_id) REFERENCES band (id));
         CREATE INDEX by_band ON song (band_id);
         INSERT INTO band VALUES (1, 'Comets'), (2, 'Tides'); INSERT INTO song VALUES (1, 1, 'Rise'), (2, 1, NULL)",
    )?)
}

fn filled() -> Outcome<Scratch> {
    let scratch = Scratch::new(None)?;
    fill(scratch.db()).map(|()| scratch)
}
