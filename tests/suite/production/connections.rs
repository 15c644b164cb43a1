use std::time::Duration;

use rowfold::{Database, DatabaseOptions, Dialect, ErrorKind, Value, raw, raw_select};
use schema_examples::music::{Artist, Track};

use crate::support::*;

#[test]
fn memory_is_one_database_across_the_pool_and_no_further() -> Outcome {
    let db = Database::connect("sqlite://:memory:")?;
    catalogue(&db)?;
    let holding = Artist::resultset().iter(&db)?;
    assert_eq!(
        std::thread::scope(|scope| scope
            .spawn(|| Artist::resultset().count(&db))
            .join()
            .expect("no panic"))?,
        4
    );
    drop(holding);
    refused(
        Artist::resultset().count(&Database::connect(":memory:")?),
        ErrorKind::Database,
        &["artist"],
    );
    Ok(())
}

#[test]
fn an_exhausted_pool_is_an_error_and_never_a_hang() -> Outcome {
    on_each(|db, scratch| {
        catalogue(db)?;
        let single = scratch.connect(
            DatabaseOptions::new()
                .pool_size(1)
                .pool_timeout(Duration::from_millis(100)),
        )?;
        refused(
            single.transaction(|_| Artist::resultset().count(&single)),
            ErrorKind::Connection,
            &["pass the transaction"],
        );
        let _held = single.begin()?;
        refused(
            std::thread::scope(|scope| {
                scope
                    .spawn(|| Artist::resultset().count(&single))
                    .join()
                    .expect("no panic")
            }),
            ErrorKind::Timeout,
            &["pool_size"],
        );
        Ok(())
    })
}

#[test]
fn a_statement_that_runs_too_long_is_stopped() -> Outcome {
    on_each(|db, scratch| {
        catalogue(db)?;
        let hasty = scratch.connect(
            DatabaseOptions::new()
                .pool_size(1)
                .statement_timeout(Duration::from_millis(500)),
        )?;
        let tables: Vec<String> = (0..12).map(|number| format!("track t{number}")).collect();
        // MySQL would answer a plain count by multiplying the tables' sizes.
        let keys: Vec<String> = (0..12).map(|number| format!("t{number}.id")).collect();
        let endless = format!(
            "SELECT MAX({}) AS n FROM {}",
            keys.join(" + "),
            tables.join(", ")
        );
        refused(
            raw_select(&endless, ()).all(&hasty),
            ErrorKind::Timeout,
            &[],
        );
        assert_eq!(Track::resultset().count(&hasty)?, 9);
        Ok(())
    })
}

#[test]
fn a_bad_url_fails_with_its_cause_and_without_its_password() -> Outcome {
    let folder = tempfile::tempdir()?;
    let closed = std::net::TcpListener::bind("127.0.0.1:0")?.local_addr()?;
    let mut urls = vec![
        format!("oracle://u:hunter2@{closed}/x"),
        format!("postgres://u:hunter2/x@{closed}/x"),
        format!("postgres:/u:hunter2@{closed}/x"),
        "host=127.0.0.1 password=hunter2".into(),
        folder
            .path()
            .join("no/such/folder.sqlite")
            .display()
            .to_string(),
    ];
    for scheme in [
        ("postgres", cfg!(feature = "postgres")),
        ("mysql", cfg!(feature = "mysql")),
    ]
    .iter()
    .filter(|scheme| scheme.1)
    .map(|scheme| scheme.0)
    {
        urls.extend([
            format!("{scheme}://u:hunter2@{closed}/x"),
            format!("{scheme}://u:hunter2%zz@{closed}/x"),
            format!("{scheme}://u:hunter2@[::1/x"),
        ]);
    }
    for url in urls {
        let error = refused(Database::connect(&url), ErrorKind::Connection, &[]);
        assert!(
            !format!(
                "{error} {error:?} {:?}",
                DatabaseOptions::new().replica(&url)
            )
            .contains("hunter2"),
            "{error}"
        );
    }
    let text = folder.path().join("text");
    std::fs::write(
        &text,
        "not a database, but long enough to be taken for the header of one",
    )?;
    refused(
        Database::connect(&text.display().to_string()),
        ErrorKind::Connection,
        &["not a database"],
    );
    Ok(())
}

#[cfg(any(feature = "postgres", feature = "mysql"))]
#[test]
fn a_server_that_never_answers_times_out() -> Outcome {
    let silent = std::net::TcpListener::bind("127.0.0.1:0")?;
    let url = format!(
        "{}://u@{}/x",
        if cfg!(feature = "postgres") {
            "postgres"
        } else {
            "mysql"
        },
        silent.local_addr()?
    );
    refused(
        DatabaseOptions::new()
            .connect_timeout(Duration::from_millis(100))
            .connect(&url),
        ErrorKind::Timeout,
        &["connect_timeout"],
    );
    Ok(())
}

#[test]
fn after_a_killed_connection_a_read_is_repeated_and_a_write_is_not() -> Outcome {
    on_each(|db, scratch| {
        if db.dialect() == Dialect::Sqlite {
            return Ok(());
        }
        catalogue(db)?;
        let single = &scratch.connect(DatabaseOptions::new().pool_size(1))?;
        let own_id = raw_select(
            scratch.pick(
                "",
                "SELECT pg_backend_pid() AS id",
                "SELECT CONNECTION_ID() AS id",
            ),
            (),
        );
        let kill = |id: Value| {
            db.execute_raw_script(
                &scratch
                    .pick("", "SELECT pg_terminate_backend({}, 5000)", "KILL {}")
                    .replace("{}", &id.to_string()),
            )
        };
        kill(own_id.single_value(single)?)?;
        assert_eq!(
            Artist::resultset()
                .prefetch(Artist::ALBUMS)
                .all(single)?
                .len(),
            4
        );
        kill(own_id.single_value(single)?)?;
        assert_eq!(single.transaction(|tx| Artist::resultset().count(tx))?, 4);

        let tx = single.begin()?;
        Artist::values().name("Lost").insert(&tx)?;
        kill(own_id.single_value(&tx)?)?;
        refused(tx.commit(), ErrorKind::OutcomeUnknown, &["check whether"]);
        let suicide = scratch.pick(
            "",
            "UPDATE artist SET country = 'x' WHERE pg_terminate_backend(pg_backend_pid())",
            "KILL CONNECTION_ID()",
        );
        let log = rowfold::StatementLog::start();
        refused(
            single.execute_raw(suicide, ()),
            ErrorKind::OutcomeUnknown,
            &[],
        );
        assert_eq!((log.count(), Artist::resultset().count(single)?), (1, 4));
        Ok(())
    })
}

#[test]
fn prepared_statements_stay_bounded_under_many_distinct_queries() -> Outcome {
    on_each_dialect(|_, scratch| {
        let db = &scratch.connect(DatabaseOptions::new().pool_size(1))?;
        let ask = |n: u32| {
            raw_select(&format!("SELECT {n} AS n"), ())
                .all(db)
                .map(drop)
        };
        let kept =
            allocation_counter::measure(|| (0..10_000).try_for_each(ask).expect("each runs"))
                .bytes_current;
        // What an async driver frees on its own thread is not counted.
        assert!(
            kept < 500_000 || scratch.api == Api::Async,
            "{kept} bytes are kept"
        );
        if db.dialect() == Dialect::Postgres {
            // On the async driver the question itself is among them.
            assert!(raw_select("SELECT 1 FROM pg_prepared_statements", ()).count(db)? <= 257);
        } else if db.dialect() == Dialect::Mysql {
            let own = "SELECT statement_id FROM performance_schema.prepared_statements_instances \
                WHERE owner_thread_id = PS_CURRENT_THREAD_ID()";
            assert!(raw_select(own, ()).count(db)? <= 258);
        } else if db.dialect() == Dialect::MariaDb {
            let status = |name: &str| {
                let value = raw_select(
                    "SELECT VARIABLE_VALUE + 0e0 AS n FROM information_schema.SESSION_STATUS WHERE VARIABLE_NAME = ?",
                    name,
                );
                value.all(db)?[0].get_as::<f64>("n")
            };
            assert!(status("COM_STMT_PREPARE")? - status("COM_STMT_CLOSE")? <= 258.0);
        }
        Ok(())
    })
}

#[test]
fn prepared_statements_survive_an_altered_table() -> Outcome {
    on_each(|db, scratch| {
        catalogue(db)?;
        let single = &scratch.connect(DatabaseOptions::new().pool_size(1))?;
        let albums = schema_examples::music::Album::resultset()
            .prefetch(schema_examples::music::Album::TRACKS)
            .records();
        let read = || {
            Ok::<_, rowfold::Error>((
                sorted(albums.all(single)?),
                Track::resultset()
                    .get_column(raw::<_, i64>("me.seconds", ()))
                    .all(single)?,
            ))
        };
        let before = read()?;
        db.execute_raw_script(scratch.pick(
            "ALTER TABLE track ADD COLUMN note TEXT",
            "ALTER TABLE track ALTER seconds TYPE BIGINT",
            "ALTER TABLE track MODIFY seconds BIGINT",
        ))?;
        assert_eq!(read()?, before);
        Ok(())
    })
}
