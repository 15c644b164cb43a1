//! Takes the tutorial's steps in order, and compares what they print with what the book shows.
//!
//! `ROWFOLD_BLESS=1` rewrites the files under `output`.

use std::io::{BufRead, BufReader, Read, Write};
use std::net::TcpStream;
use std::path::Path;
use std::process::{Command, Stdio};

type Outcome<T = ()> = Result<T, Box<dyn std::error::Error>>;

fn command(program: &str, database: &Path) -> Command {
    let mut command = Command::new(program);
    command.current_dir(env!("CARGO_MANIFEST_DIR"));
    command.env("DATABASE_URL", database);
    command
}

fn printed(command: &mut Command) -> Outcome<String> {
    let output = command.output()?;
    assert!(output.status.success(), "{output:?}");
    Ok(String::from_utf8(output.stdout)?)
}

fn compare(step: &str, text: &str) -> Outcome {
    let file = format!("{}/output/{step}.txt", env!("CARGO_MANIFEST_DIR"));
    if std::env::var_os("ROWFOLD_BLESS").is_some() {
        std::fs::write(&file, text)?;
    }
    assert_eq!(std::fs::read_to_string(file)?, text);
    Ok(())
}

fn get(address: &str, path: &str) -> Outcome<String> {
    let mut socket = TcpStream::connect(address)?;
    write!(socket, "GET {path} HTTP/1.0\r\n\r\n")?;
    let mut reply = String::new();
    socket.read_to_string(&mut reply)?;
    Ok(reply)
}

/// The replies to a request for the first page, and for page 0.
fn served(database: &Path) -> Outcome<[String; 2]> {
    let mut server = command(env!("CARGO_BIN_EXE_serve"), database)
        .env("ADDRESS", "127.0.0.1:0")
        .stdout(Stdio::piped())
        .spawn()?;
    let mut line = String::new();
    BufReader::new(server.stdout.take().ok_or("no output")?).read_line(&mut line)?;
    let address = line.trim().trim_start_matches("listening on ");
    let first = get(address, "/shelves");
    let impossible = get(address, "/shelves?page=0");
    server.kill()?;
    server.wait()?;
    Ok([first?, impossible?])
}

#[test]
fn each_step_prints_what_the_book_shows() -> Outcome {
    let folder = tempfile::tempdir()?;
    let database = folder.path().join("bookshelf.sqlite");
    printed(command(env!("CARGO_BIN_EXE_migrate"), &database).arg("up"))?;
    for (step, program) in [
        ("create", env!("CARGO_BIN_EXE_create")),
        ("read", env!("CARGO_BIN_EXE_read")),
        ("update", env!("CARGO_BIN_EXE_update")),
        ("delete", env!("CARGO_BIN_EXE_delete")),
    ] {
        compare(step, &printed(&mut command(program, &database))?)?;
    }

    let [first, impossible] = served(&database)?;
    let (_, body) = first.split_once("\r\n\r\n").ok_or("no body")?;
    compare("serve", &format!("{body}\n"))?;
    assert!(impossible.starts_with("HTTP/1.0 400"), "{impossible}");
    Ok(())
}

#[test]
fn new_and_up_give_the_declared_tables() -> Outcome {
    let folder = tempfile::tempdir()?;
    let database = folder.path().join("bookshelf.sqlite");
    let migrate = |arguments: &[&str]| {
        let mut command = command(env!("CARGO_BIN_EXE_migrate"), &database);
        let output = command.args(arguments).current_dir(&folder).output();
        output.map(|output| output.status.code())
    };
    assert_eq!(migrate(&["new", "tables"])?, Some(0));
    assert_eq!(migrate(&["up"])?, Some(0));
    assert_eq!(migrate(&["sideways"])?, Some(2));
    let db = rowfold::Database::connect(&database.display().to_string())?;
    assert_eq!(rowfold::schema![bookshelf::schema::Author]?.check(&db)?, []);
    Ok(())
}
