use std::io::Write;
use std::sync::{Arc, Mutex};

use rowfold::DatabaseOptions;
use schema_examples::music::{Album, Artist};
use tracing_subscriber::fmt::format::FmtSpan;

use crate::support::*;

#[derive(Clone, Default)]
struct Shared(Arc<Mutex<Vec<u8>>>);

impl Write for Shared {
    fn write(&mut self, bytes: &[u8]) -> std::io::Result<usize> {
        self.0.lock().expect("no panic").write(bytes)
    }

    fn flush(&mut self) -> std::io::Result<()> {
        Ok(())
    }
}

fn traced(level: tracing::Level, work: impl FnOnce() -> Outcome) -> Outcome<String> {
    let text = Shared::default();
    let subscriber = tracing_subscriber::fmt()
        .with_max_level(level)
        .with_span_events(FmtSpan::CLOSE);
    let writer = text.clone();
    with_subscriber(
        subscriber.with_writer(move || writer.clone()).finish(),
        work,
    )?;
    Ok(String::from_utf8(text.0.lock().expect("no panic").clone())?)
}

#[test]
fn each_statement_has_a_span_and_values_only_on_request() -> Outcome {
    on_each(|db, scratch| {
        catalogue(db)?;
        let peru = Artist::resultset().search(Artist::COUNTRY.eq("Peru"));
        let text = traced(tracing::Level::DEBUG, || Ok(peru.all(db).map(drop)?))?;
        let server = if db.dialect() == rowfold::Dialect::Mysql {
            "mysql"
        } else {
            "mariadb"
        };
        let system = format!(
            "db.system.name=\"{}\"",
            scratch.pick("sqlite", "postgresql", server)
        );
        for field in [
            &system,
            "db.operation.name=\"SELECT\"",
            "db.query.text=",
            "db.response.returned_rows=2",
            "db.client.operation.duration=",
        ] {
            assert!(text.contains(field), "{field} is not in {text}");
        }
        let telling = scratch.connect(DatabaseOptions::new().trace_values())?;
        assert!(
            !text.contains("Peru")
                && traced(tracing::Level::DEBUG, || Ok(peru
                    .all(&telling)
                    .map(drop)?))?
                .contains("Peru")
        );
        Ok(())
    })
}

#[test]
fn repeated_loads_of_one_relationship_warn_once_and_name_the_prefetch() -> Outcome {
    on_each(|db, scratch| {
        catalogue(db)?;
        let watched = scratch.connect(DatabaseOptions::new().warn_on_repeats(3))?;
        let one_by_one = |db: &rowfold::Database| {
            // The count belongs to the thread, so each run gets its own.
            let run = || {
                let load = || {
                    Ok(Album::resultset().all(db)?.iter().try_for_each(|album| {
                        album.related_resultset(Album::TRACKS).all(db).map(drop)
                    })?)
                };
                traced(tracing::Level::WARN, load).expect("it loads")
            };
            std::thread::scope(|scope| scope.spawn(run).join().expect("no panic"))
        };
        assert_eq!(
            (
                one_by_one(db),
                one_by_one(&watched)
                    .matches("prefetch `tracks` on `Album`")
                    .count()
            ),
            (String::new(), 1)
        );
        Ok(())
    })
}
