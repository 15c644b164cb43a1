//! Cuts the connection before and after each round trip of each kind of write.
//!
//! By default a long write is cut at its last round trips, where it commits, and at every fifth before them.
//! `ROWFOLD_ALL_CUTS=1` cuts at every one.

use rowfold::{
    Database, DatabaseOptions, Dialect, ErrorKind, Lock, Result, Row, TransactionOptions,
    raw_select,
};
use schema_examples::music::{self, Album, Artist, Playlist, Track};

use super::relay::{Lost, Relay};
use crate::support::*;

/// The keys lie above those that the tests generate.
const RESET: &str = "BEGIN; DELETE FROM playlist_track; DELETE FROM playlist; DELETE FROM track; DELETE FROM album;
    DELETE FROM artist;
    INSERT INTO artist VALUES (900001, 'Comets', 'Peru'), (900002, 'Tides', 'Peru'), (900003, 'Bridges', NULL);
    INSERT INTO album VALUES (900001, 900001, 'Dawn', 1999);
    INSERT INTO track VALUES (900001, 900001, 1, 'Rise', 200), (900002, 900001, 2, 'Shine', 310);
    INSERT INTO playlist VALUES (900001, 'Calm'); INSERT INTO playlist_track VALUES (900001, 900001); COMMIT";

const CONTENTS: &str = "SELECT CONCAT_WS(' ', 'artist', name, country) AS line FROM artist
    UNION ALL SELECT CONCAT_WS(' ', 'album', title, year) FROM album
    UNION ALL SELECT CONCAT_WS(' ', 'track', name) FROM track
    UNION ALL SELECT CONCAT_WS(' ', 'link', track_id) FROM playlist_track";

/// Rows that were read before the write.
struct Given {
    comets: Row<Artist>,
    calm: Row<Playlist>,
    rise: Row<Track>,
    shine: Row<Track>,
}

type Write = fn(&Database, &Given) -> Result<()>;

const WRITES: [(&str, Write); 18] = [
    ("create", |db, _| {
        Artist::resultset()
            .create(db, Artist::values().name("New"))
            .map(drop)
    }),
    ("nested create", |db, _| {
        let album = Album::values()
            .title("First")
            .tracks([Track::values().position(1).name("One").seconds(60)]);
        Artist::resultset()
            .create(db, Artist::values().name("New").albums([album]))
            .map(drop)
    }),
    ("small populate", |db, _| populate(db, 3)),
    ("large populate", |db, _| populate(db, 60)),
    ("upsert", |db, _| {
        let artists = ["Comets", "New"].map(|name| Artist::values().name(name).country("Chile"));
        Artist::resultset().upsert(db, artists).map(drop)
    }),
    ("find_or_create", |db, _| {
        Artist::resultset()
            .find_or_create(db, Artist::values().name("New"))
            .map(drop)
    }),
    ("update_or_create of a new row", |db, _| {
        move_to_chile(db, "New")
    }),
    ("update_or_create of an old row", |db, _| {
        move_to_chile(db, "Comets")
    }),
    ("update", |db, _| {
        Album::resultset()
            .update(db, Album::values().year(Album::YEAR + 1))
            .map(drop)
    }),
    ("delete", |db, _| {
        Artist::resultset()
            .search(Artist::NAME.ne("Comets"))
            .delete(db)
            .map(drop)
    }),
    ("update_all", |db, _| {
        Artist::resultset()
            .update_all(db, Artist::values().country("Chile"))
            .map(drop)
    }),
    ("delete_all", |db, _| {
        Artist::resultset().delete_all(db).map(drop)
    }),
    ("a row's update", |db, given| {
        let mut comets = given.comets.clone();
        comets.name = "Renamed".into();
        comets.update(db)
    }),
    ("a row's delete", |db, given| {
        given.comets.clone().delete(db)
    }),
    ("add_related", |db, given| {
        given.calm.add_related(db, Playlist::TRACKS, [&given.shine])
    }),
    ("remove_related", |db, given| {
        given
            .calm
            .remove_related(db, Playlist::TRACKS, [&given.rise])
    }),
    ("set_related", |db, given| {
        given.calm.set_related(db, Playlist::TRACKS, [&given.shine])
    }),
    ("a transaction with retries", |db, _| {
        TransactionOptions::new().retries(3).run(db, |tx| {
            Album::resultset().update(tx, Album::values().year(Album::YEAR + 1))?;
            Artist::values().name("New").insert(tx).map(drop)
        })
    }),
];

fn populate(db: &Database, count: u32) -> Result<()> {
    let artists = (0..count).map(|number| Artist::values().name(format!("New {number}")));
    Artist::resultset().populate(db, artists).map(drop)
}

fn move_to_chile(db: &Database, name: &str) -> Result<()> {
    Artist::resultset()
        .update_or_create(db, Artist::values().name(name).country("Chile"))
        .map(drop)
}

fn contents(direct: &Database) -> Result<Json> {
    Ok(sorted(raw_select(CONTENTS, ()).all(direct)?))
}

/// The URL without TLS, and with it if the server has it.
fn plain_and_encrypted(scratch: &Scratch) -> Vec<String> {
    let separator = if scratch.url.contains('?') { '&' } else { '?' };
    let plain = format!(
        "{}{separator}{}",
        scratch.url,
        scratch.pick("", "sslmode=disable", "ssl_mode=disabled")
    );
    let encrypted = format!(
        "{}{separator}{}",
        scratch.url,
        scratch.pick("", "sslmode=require", "ssl_mode=preferred")
    );
    let has_tls = Database::connect(&encrypted).is_ok_and(|db| {
        // MySQL makes itself a certificate, and an older MariaDB has none unless it is given one.
        db.dialect() != Dialect::MariaDb
            || raw_select("SELECT 1 AS n FROM DUAL WHERE @@have_ssl = 'YES'", ())
                .count(&db)
                .is_ok_and(|n| n == 1)
    });
    if has_tls {
        vec![plain, encrypted]
    } else {
        vec![plain]
    }
}

fn connect(relay: &Relay) -> Result<Database> {
    DatabaseOptions::new().pool_size(1).connect(&relay.url)
}

fn is_chosen(round_trip: usize, of: usize) -> bool {
    round_trip % 5 == 1 || round_trip + 3 > of || std::env::var_os("ROWFOLD_ALL_CUTS").is_some()
}

/// Returns how many cuts were made.
fn cut_everywhere(
    direct: &Database,
    relay: &Relay,
    given: &Given,
    name: &str,
    write: Write,
) -> Outcome<usize> {
    direct.execute_raw_script(RESET)?;
    let before = contents(direct)?;
    let undisturbed = connect(relay)?;
    let start = relay.round_trips();
    write(&undisturbed, given)?;
    let round_trips = relay.round_trips() - start;
    let after = contents(direct)?;
    assert_ne!(before, after, "{name} changes nothing");
    direct.execute_raw_script(RESET)?;

    let mut cuts = 0;
    for round_trip in (1..=round_trips).filter(|round_trip| is_chosen(*round_trip, round_trips)) {
        for lost in [Lost::Request, Lost::Reply] {
            let db = connect(relay)?;
            relay.cut_at(round_trip, lost);
            let outcome = write(&db, given);
            if !relay.call_off() {
                cuts += 1;
            }
            let stored = contents(direct)?;
            let case = format!(
                "{name}, losing the {lost:?} of {round_trip} in {round_trips}: {outcome:?}"
            );
            match outcome.map_err(|error| error.kind()) {
                Ok(()) => assert_eq!(stored, after, "{case}"),
                Err(ErrorKind::OutcomeUnknown) => {
                    assert!(stored == before || stored == after, "{case}: {stored}")
                }
                Err(ErrorKind::Connection) => assert_eq!(stored, before, "{case}"),
                Err(_) => panic!("a lost connection was not recognised: {case}"),
            }
            if stored != before {
                direct.execute_raw_script(RESET)?;
            }
        }
    }
    assert!(cuts > 0, "{name} was never cut");
    Ok(cuts)
}

#[test]
fn ok_means_stored_and_an_error_means_not_stored_wherever_the_connection_is_cut() -> Outcome {
    on_each_dialect(|direct, scratch| {
        if direct.dialect() == Dialect::Sqlite {
            return Ok(());
        }
        music::schema()?.deploy(direct)?;
        direct.execute_raw_script(RESET)?;
        let given = Given {
            comets: Artist::resultset()
                .find(direct, 900_001)?
                .ok_or("an artist")?,
            calm: Playlist::resultset()
                .find(direct, 900_001)?
                .ok_or("a playlist")?,
            rise: Track::resultset().find(direct, 900_001)?.ok_or("a track")?,
            shine: Track::resultset().find(direct, 900_002)?.ok_or("a track")?,
        };
        for url in plain_and_encrypted(scratch) {
            let relay = Relay::to(&url)?;
            let mut cuts = 0;
            for (name, write) in WRITES {
                cuts += cut_everywhere(direct, &relay, &given, name, write)?;
            }
            eprintln!(
                "{cuts} cuts with {}",
                url.rsplit(['?', '&']).next().unwrap_or_default()
            );
        }
        Ok(())
    })
}

#[test]
fn a_transaction_whose_commit_went_unanswered_is_not_run_again() -> Outcome {
    on_each(|direct, scratch| {
        if direct.dialect() == Dialect::Sqlite {
            return Ok(());
        }
        catalogue(direct)?;
        let holder = direct.begin()?;
        Artist::resultset().lock(Lock::UPDATE).find(&holder, 1)?;
        let relay = Relay::to(&scratch.url)?;
        let mut runs = 0;
        let outcome = TransactionOptions::new()
            .retries(3)
            .run(connect(&relay)?, |tx| {
                runs += 1;
                let locked = tx.transaction(|inner| {
                    Artist::resultset()
                        .lock(Lock::UPDATE.nowait())
                        .find(inner, 1)
                });
                refused(locked, ErrorKind::Conflict, &[]);
                Artist::values().name("Once").insert(tx)?;
                // Each backend has one round trip before the COMMIT here.
                relay.cut_at(2, Lost::Reply);
                Ok(())
            });
        refused(outcome, ErrorKind::OutcomeUnknown, &[]);
        assert_eq!(runs, 1);
        assert_eq!(
            raw_select("SELECT id FROM artist WHERE name = 'Once'", ()).count(direct)?,
            1
        );
        Ok(())
    })
}

#[test]
fn a_find_and_a_plain_create_take_one_round_trip() -> Outcome {
    on_each(|direct, scratch| {
        // MySQL has no RETURNING.
        if matches!(direct.dialect(), Dialect::Sqlite | Dialect::Mysql) {
            return Ok(());
        }
        catalogue(direct)?;
        let relay = Relay::to(&scratch.url)?;
        let db = connect(&relay)?;
        let mut taken = vec![];
        for number in 0..6 {
            let start = relay.round_trips();
            Artist::resultset().find(&db, 1)?;
            Artist::values().name(format!("New {number}")).insert(&db)?;
            taken.push(relay.round_trips() - start);
        }
        // The first run prepares, and a write after a pause tests its connection.
        assert_eq!(taken.iter().min(), Some(&2));
        Ok(())
    })
}
