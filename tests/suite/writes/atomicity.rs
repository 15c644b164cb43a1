use std::io::{BufRead, BufReader};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicUsize, Ordering};

use rowfold::{Database, ErrorKind, Schema};
use tracing::span::{Attributes, Id, Record};
use tracing::{Event, Metadata, Subscriber};

use crate::support::*;

/// Has the statement of this number fail, by a panic as it starts.
struct Saboteur(AtomicUsize);

impl Subscriber for Saboteur {
    fn new_span(&self, _: &Attributes<'_>) -> Id {
        if self.0.fetch_sub(1, Ordering::Relaxed) == 0 {
            std::panic::resume_unwind(Box::new("sabotage"));
        }
        Id::from_u64(1)
    }

    fn enabled(&self, metadata: &Metadata<'_>) -> bool {
        metadata.target() == "rowfold"
    }

    fn record(&self, _: &Id, _: &Record<'_>) {}
    fn record_follows_from(&self, _: &Id, _: &Id) {}
    fn event(&self, _: &Event<'_>) {}
    fn enter(&self, _: &Id) {}
    fn exit(&self, _: &Id) {}
}

fn contents(db: &Database, schema: &Schema) -> rowfold::Result<Json> {
    schema
        .sources()
        .map(|source| schema.resultset(source.name()).all(db).map(sorted))
        .collect()
}

/// An album with a new parent, children, and links to a new and an old row.
fn tree(title: &str) -> Json {
    let track = |name: &str| json!({"position": 1, "name": name, "seconds": 1, "playlists": [{"name": "Calm"}, {"name": format!("{title} list")}]});
    json!({"title": title, "artist": {"name": format!("{title} artist")}, "tracks": [track("a"), track("b")], "reviews": vec![json!({"stars": 1}); 150]})
}

fn write(db: impl rowfold::Executor, schema: &Schema, is_bulk: bool) -> rowfold::Result<()> {
    let albums = schema.resultset("Album");
    if is_bulk {
        albums.populate(db, ["x", "y"].map(tree)).map(drop)
    } else {
        albums.create(db, tree("z")).map(drop)
    }
}

#[test]
fn whichever_statement_is_cut_short_the_database_is_unchanged() -> Outcome {
    on_each(|db, _| {
        let schema = catalogue(db)?;
        for is_bulk in [false, true] {
            let before = contents(db, &schema)?;
            let sabotaged = |at: &usize| {
                let attempt = || {
                    with_subscriber(Saboteur(AtomicUsize::new(*at)), || {
                        write(db, &schema, is_bulk)
                    })
                };
                catch_unwind(AssertUnwindSafe(attempt))
                    .map(|written| written.expect("it succeeds in the end"))
                    .is_err()
            };
            let failures = (0..)
                .take_while(sabotaged)
                .inspect(|_| assert_eq!(contents(db, &schema).ok().as_ref(), Some(&before)))
                .count();
            assert!(
                failures >= 8 && contents(db, &schema)? != before,
                "{failures}"
            );
        }
        Ok(())
    })
}

#[test]
fn whichever_table_refuses_its_rows_the_callers_transaction_goes_on() -> Outcome {
    on_each(|db, scratch| {
        let schema = catalogue(db)?;
        let before = contents(db, &schema)?;
        db.execute_raw_script(scratch.pick(
            "SELECT 1",
            "CREATE FUNCTION refuse() RETURNS trigger AS 'BEGIN RAISE ''refused''; END' LANGUAGE plpgsql",
            "DO 1",
        ))?;
        for table in [
            "artist",
            "album",
            "track",
            "playlist",
            "playlist_track",
            "review",
        ] {
            let action = scratch.pick(
                "BEGIN SELECT RAISE(ABORT, 'refused'); END",
                "EXECUTE FUNCTION refuse()",
                "SIGNAL SQLSTATE '45000' SET MESSAGE_TEXT = 'refused'",
            );
            db.execute_raw_script(&format!(
                "CREATE TRIGGER refusal BEFORE INSERT ON {table} FOR EACH ROW {action}"
            ))?;
            for is_bulk in [false, true] {
                refused(
                    write(db, &schema, is_bulk),
                    ErrorKind::Database,
                    &["refused"],
                );
                db.transaction(|tx| {
                    refused(
                        write(tx, &schema, is_bulk),
                        ErrorKind::Database,
                        &["refused"],
                    );
                    schema.resultset("Artist").count(tx)
                })?;
                assert_eq!(contents(db, &schema)?, before, "{table}");
            }
            db.execute_raw_script(&format!(
                "DROP TRIGGER refusal {}",
                scratch.pick("", &format!("ON {table}"), "")
            ))?;
        }
        Ok(())
    })
}

#[test]
fn a_process_that_is_killed_in_a_populate_leaves_nothing() -> Outcome {
    on_each(|db, scratch| {
        let schema = family(db)?;
        let mut drill = Command::new(env!("CARGO_BIN_EXE_drill"))
            .args(["populate", &scratch.url])
            .stdin(Stdio::piped())
            .stdout(Stdio::piped())
            .spawn()?;
        let said = BufReader::new(drill.stdout.take().ok_or("a pipe")?)
            .lines()
            .next()
            .transpose()?;
        drill.kill()?;
        drill.wait()?;
        assert_eq!(
            (said.as_deref(), contents(db, &schema)?),
            (Some("midway"), json!([[], []]))
        );
        Ok(())
    })
}
