use std::time::Duration;

use rowfold::{Database, DatabaseOptions, Dialect, ErrorKind, Executor, Lock, raw};
use schema_examples::music::{self, Album, Artist};

use super::own_servers::{Server, eventually};
use crate::support::*;

type Start = fn(Option<&Server>) -> Outcome<Server>;

/// The ports that the statements of one load ran on.
fn ports(db: impl Executor, dialect: Dialect, lock: Option<Lock>) -> rowfold::Result<[u16; 2]> {
    let port = || {
        raw::<rowfold::Record, i64>(
            if dialect == Dialect::Postgres {
                "inet_server_port()"
            } else {
                "@@port"
            },
            (),
        )
        .alias("port")
    };
    let artists = Artist::resultset()
        .records()
        .select(port())
        .with("albums", |albums| albums.select(port()))
        .order_by("id");
    let first = artists
        .when(lock, |artists, lock| artists.lock(lock))
        .all(db)?
        .remove(0);
    Ok([
        first.get_as::<i64>("port")?,
        first.many("albums")?[0].get_as("port")?,
    ]
    .map(|port| port as u16))
}

fn routes_reads_around_a_replica_that_lags_or_dies(
    start: Start,
    pause: &str,
    resume: &str,
) -> Outcome {
    let primary = start(None)?;
    let mut replica = start(Some(&primary))?;
    let options = DatabaseOptions::new()
        .replica(&replica.url)
        .max_replica_lag(Duration::from_millis(200))
        .replica_check_interval(Duration::from_millis(20));
    let db = &options.connect(&primary.url)?;
    catalogue(&db.primary())?;
    let dialect = db.dialect();
    let on_primary = [primary.port; 2];
    let on_replica = [replica.port; 2];
    let reads_on = |db: &Database, expected: [u16; 2]| {
        ports(db, dialect, None).is_ok_and(|ports| ports == expected)
    };
    eventually(|| {
        Album::resultset().count(db).is_ok_and(|count| count == 6) && reads_on(db, on_replica)
    });
    assert_eq!(
        (
            ports(db, dialect, Some(Lock::UPDATE))?,
            ports(&db.begin()?, dialect, None)?
        ),
        (on_primary, on_primary)
    );
    assert!(reads_on(&db.primary(), on_primary));

    let request = db.reading_own_writes();
    eventually(|| reads_on(&request, on_replica));
    Database::connect(&replica.url)?.execute_raw_script(pause)?;
    let written = Artist::values().name("Unreplicated").insert(&request)?;
    assert!(Artist::resultset().find(&request, written.id)?.is_some());
    eventually(|| reads_on(db, on_primary));
    Database::connect(&replica.url)?.execute_raw_script(resume)?;
    eventually(|| reads_on(db, on_replica));

    replica.stop()?;
    assert_eq!(ports(db, dialect, None)?, on_primary);
    let started_without = options.connect(&primary.url)?;
    assert_eq!(ports(&started_without, dialect, None)?, on_primary);
    replica.start()?;
    eventually(|| reads_on(db, on_replica) && reads_on(&started_without, on_replica));
    Ok(())
}

#[test]
fn postgres_replicas() -> Outcome {
    routes_reads_around_a_replica_that_lags_or_dies(
        Server::postgres,
        "SELECT pg_wal_replay_pause()",
        "SELECT pg_wal_replay_resume()",
    )
}

#[test]
fn mariadb_replicas() -> Outcome {
    routes_reads_around_a_replica_that_lags_or_dies(
        Server::mariadb,
        "STOP REPLICA SQL_THREAD",
        "START REPLICA",
    )
}

/// Reads go to the replica until `leave` has run on it.
fn is_passed_over_after(primary: &Server, replica: &Server, leave: &str) -> Outcome {
    let options = DatabaseOptions::new()
        .replica(&replica.url)
        .replica_check_interval(Duration::ZERO);
    let db = &options.connect(&primary.url)?;
    let reads_on = |server: &Server| {
        ports(db, db.dialect(), None).is_ok_and(|ports| ports == [server.port; 2])
    };
    let admin = Database::connect(&replica.url)?;
    eventually(|| {
        Album::resultset()
            .count(&admin)
            .is_ok_and(|count| count == 6)
    });
    eventually(|| reads_on(replica));
    admin.execute_raw_script(leave)?;
    eventually(|| reads_on(primary));
    Ok(())
}

#[test]
fn a_promoted_standby_is_passed_over() -> Outcome {
    let primary = Server::postgres(None)?;
    catalogue(&Database::connect(&primary.url)?)?;
    is_passed_over_after(
        &primary,
        &Server::postgres(Some(&primary))?,
        "SELECT pg_promote()",
    )
}

#[test]
fn a_replica_whose_named_source_has_stopped_or_is_gone_is_passed_over() -> Outcome {
    let primary = Server::mariadb(None)?;
    let replica = Server::mariadb(None)?;
    catalogue(&Database::connect(&primary.url)?)?;
    let admin = Database::connect(&replica.url)?;
    admin.execute_raw_script(&format!(
        "CHANGE MASTER 'main' TO MASTER_HOST = '127.0.0.1', MASTER_PORT = {}, MASTER_USER = 'root', \
         MASTER_USE_GTID = slave_pos",
        primary.port
    ))?;
    for leave in [
        "STOP REPLICA 'main'",
        "STOP REPLICA 'main'; RESET REPLICA 'main' ALL",
    ] {
        admin.execute_raw_script("START REPLICA 'main'")?;
        is_passed_over_after(&primary, &replica, leave)?;
    }
    Ok(())
}

#[test]
fn the_pool_recovers_from_a_restart_and_a_bad_password_says_so() -> Outcome {
    for start in [Server::postgres as Start, Server::mariadb] {
        let mut server = start(None)?;
        let db = &Database::connect(&server.url)?;
        catalogue(db)?;
        drop([db.begin()?, db.begin()?, db.begin()?]);
        server.stop()?;
        refused(
            Artist::resultset().count(db),
            ErrorKind::Connection,
            &["cannot connect"],
        );
        server.start()?;
        let held = [db.begin()?, db.begin()?];
        Artist::values().name("After").insert(db)?;
        assert_eq!(Artist::resultset().count(&held[0])?, 5);

        let wrong = format!(
            "{}://stranger:hunter2@{}",
            server.url.split_once(':').ok_or("a URL")?.0,
            server.url.split_once('@').ok_or("a URL")?.1
        );
        assert!(
            !refused(
                Database::connect(&wrong),
                ErrorKind::Connection,
                &["stranger", "password"]
            )
            .to_string()
            .contains("hunter2")
        );
    }
    Ok(())
}

#[test]
fn everything_works_through_pgbouncer_in_transaction_mode() -> Outcome {
    let postgres = Server::postgres(None)?;
    let bouncer = Server::pgbouncer(&postgres)?;
    let db = &DatabaseOptions::new()
        .prepared_statements(false)
        .connect(&bouncer.url)?;
    music::schema()?.deploy(db)?;
    music::generate(db, 40)?;
    let expected = music::recent_work(db, 2)?;
    let count = Album::resultset().count(db)? as usize;
    let client = || {
        (0..20).try_for_each(|turn| {
            assert_eq!(music::recent_work(db, 2)?, expected);
            assert_eq!(
                Album::resultset()
                    .prefetch(Album::TRACKS)
                    .iter(db)?
                    .flatten()
                    .count(),
                count
            );
            Artist::resultset()
                .update_or_create(
                    db,
                    Artist::values().name(format!("Zed {turn}")).country("x"),
                )
                .map(drop)
        })
    };
    std::thread::scope(|scope| {
        [(); 5]
            .map(|()| scope.spawn(client))
            .into_iter()
            .try_for_each(|client| client.join().expect("no panic"))
    })?;
    assert_eq!(Artist::resultset().count(db)?, 60);
    Ok(())
}
