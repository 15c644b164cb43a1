use std::sync::Barrier;
use std::time::Duration;

use rowfold::{Database, DatabaseOptions, TransactionOptions};
use schema_examples::music::{self, Album, Artist};

use crate::support::*;

const THREADS: usize = 8;
const KEYS: usize = 100;

fn together<T: Send>(work: impl Fn(usize) -> rowfold::Result<T> + Sync) -> rowfold::Result<Vec<T>> {
    let start = &Barrier::new(THREADS);
    let work = &work;
    std::thread::scope(|scope| {
        let spawn = |thread| {
            scope.spawn(move || {
                start.wait();
                work(thread)
            })
        };
        (0..THREADS)
            .map(spawn)
            .collect::<Vec<_>>()
            .into_iter()
            .map(|thread| thread.join().expect("no panic"))
            .collect()
    })
}

/// Half of the threads find and half update; half of each do so in a transaction that has read before.
fn claim(
    db: &Database,
    options: TransactionOptions,
    thread: usize,
    key: usize,
) -> rowfold::Result<rowfold::Row<Artist>> {
    let artists = Artist::resultset();
    let values = Artist::values()
        .name(key.to_string())
        .country(thread.to_string());
    match thread % 4 {
        0 => artists.find_or_create(db, values),
        1 => artists.update_or_create(db, values),
        2 => options.run(db, |tx| {
            artists
                .exists(tx)
                .and_then(|_| artists.find_or_create(tx, values.clone()))
        }),
        _ => options.run(db, |tx| {
            artists
                .exists(tx)
                .and_then(|_| artists.update_or_create(tx, values.clone()))
        }),
    }
}

#[test]
fn racing_callers_get_one_row_for_each_key_and_one_of_them_made_it() -> Outcome {
    on_each(|_, scratch| {
        // SQLite's lock is not fair, so on a busy machine one thread may wait for all the others.
        let db = &scratch.connect(DatabaseOptions::new().busy_timeout(Duration::from_secs(300)))?;
        music::schema()?.deploy(db)?;
        let options = racing_transaction(db);
        let claims = together(|thread| {
            (0..KEYS)
                .map(|key| claim(db, options, thread, key))
                .collect::<Result<Vec<_>, _>>()
        })?;
        for key in 0..KEYS {
            assert_eq!(
                claims.iter().filter(|rows| rows[key].is_new()).count(),
                1,
                "key {key}"
            );
            assert!(claims.iter().all(|rows| rows[key].id == claims[0][key].id));
        }
        assert_eq!(Artist::resultset().count(db)?, KEYS as u64);
        Ok(())
    })
}

#[test]
fn each_child_gets_its_own_parents_key_while_others_insert() -> Outcome {
    on_each(|db, _| {
        music::schema()?.deploy(db)?;
        let artist = |name: String| {
            Artist::values()
                .name(&name)
                .albums([Album::values().title(name)])
        };
        together(|thread| {
            (0..5).try_for_each(|round| {
                Artist::resultset()
                    .populate(db, (0..50).map(|n| artist(format!("{thread}/{round}/{n}"))))
                    .map(drop)
            })
        })?;
        assert_eq!(
            Album::resultset()
                .search(Album::TITLE.eq(Album::ARTIST.to(Artist::NAME)))
                .count(db)?,
            2000
        );
        Ok(())
    })
}
