//! Mixed reads and writes from 16 threads on a scratch database, while its connections are killed at random.

use std::collections::HashSet;
use std::time::{Duration, Instant};

use rowfold::{Database, DatabaseOptions, Dialect, ErrorKind, raw_select};
use rowfold_tests::{Outcome, Scratch};
use schema_examples::music::{self, Album, Artist, Discography, Track};

const THREADS: u64 = 16;

#[derive(Default)]
struct Tally {
    acknowledged: Vec<String>,
    /// The trees whose write failed with an error which says that nothing was stored.
    refused: Vec<String>,
    reads: u64,
    failures: u64,
}

fn is_whole(artist: &Discography) -> bool {
    artist.albums.len() == 2 && artist.albums.iter().all(|album| album.tracks.len() == 3)
}

fn work(db: &Database, thread: u64, end: Instant) -> Tally {
    let mut tally = Tally::default();
    let mut random = fastrand::Rng::with_seed(thread);
    for turn in (0..).take_while(|_| Instant::now() < end) {
        let name = format!("{thread}-{turn}");
        let album = |title: &str| {
            Album::values()
                .title(title)
                .tracks((1..=3).map(|at| Track::values().position(at).name("t").seconds(at)))
        };
        let tree = Artist::values()
            .name(&name)
            .albums([album("a"), album("b")]);
        let outcome = match random.u8(..4) {
            0 => tree
                .insert(db)
                .map(|_| tally.acknowledged.push(name.clone())),
            1 => Artist::resultset()
                .find_or_create(db, tree)
                .map(|_| tally.acknowledged.push(name.clone())),
            _ => Artist::resultset()
                .order_by(Artist::ID.desc())
                .rows(random.u64(1..20))
                .load(db)
                .map(|page| {
                    assert!(page.iter().all(is_whole), "a read saw half a tree");
                    tally.reads += 1;
                }),
        };
        if let Err(error) = outcome {
            use ErrorKind::{Conflict, Connection, OutcomeUnknown, RolledBack};
            assert!(
                matches!(
                    error.kind(),
                    Connection | OutcomeUnknown | RolledBack | Conflict
                ),
                "{error:?}"
            );
            tally
                .refused
                .extend((error.kind() != OutcomeUnknown).then_some(name));
            tally.failures += 1;
        }
    }
    tally
}

/// Kills one other connection to the scratch database.
fn kill_one(db: &Database) -> rowfold::Result<bool> {
    if db.dialect() == Dialect::Postgres {
        let others = "SELECT pg_terminate_backend(pid) FROM (SELECT pid FROM pg_stat_activity WHERE datname = current_database() \
            AND backend_type = 'client backend' AND pid <> pg_backend_pid() ORDER BY random() LIMIT 1) victim";
        return Ok(!raw_select(others, ()).all(db)?.is_empty());
    }
    let others = "SELECT ID FROM information_schema.PROCESSLIST WHERE DB = DATABASE() AND ID <> CONNECTION_ID() ORDER BY RAND() LIMIT 1";
    let victim = raw_select(others, ()).single_value(db)?.as_i64();
    Ok(victim.is_some_and(|id| db.execute_raw_script(&format!("KILL {id}")).is_ok()))
}

pub fn run(server: &str, seconds: u64) -> Outcome {
    let scratch = Scratch::new(Some(server))?;
    music::schema()?.deploy(scratch.db())?;
    let db = &scratch.connect(DatabaseOptions::new())?;
    let start = Instant::now();
    let end = start + Duration::from_secs(seconds);
    let mut kills = 0;
    let mut memory = vec![];
    let tallies: Vec<Tally> = std::thread::scope(|scope| {
        let workers: Vec<_> = (0..THREADS)
            .map(|thread| scope.spawn(move || work(db, thread, end)))
            .collect();
        while Instant::now() < end {
            std::thread::sleep(Duration::from_millis(fastrand::u64(50..250)));
            // Its own server may be the one that has been taken away.
            kills += u64::from(kill_one(scratch.db()).unwrap_or(false));
            memory.push(super::memory("VmRSS:") as f64 / 1024.0);
        }
        workers
            .into_iter()
            .map(|worker| worker.join().expect("no worker panics"))
            .collect()
    });

    let mut stored = HashSet::new();
    for artist in Artist::resultset().shape::<Discography>().iter(db)? {
        let artist = artist?;
        assert!(is_whole(&artist), "{} is half-written", artist.name);
        stored.insert(artist.name);
    }
    let acknowledged: Vec<&String> = tallies
        .iter()
        .flat_map(|tally| &tally.acknowledged)
        .collect();
    assert!(
        acknowledged.iter().all(|name| stored.contains(*name)),
        "an acknowledged write is lost"
    );
    let mut refused = tallies.iter().flat_map(|tally| &tally.refused);
    assert!(
        !refused.any(|name| stored.contains(name)),
        "a write that was reported as failed is stored"
    );
    let early = memory[memory.len() / 4];
    let late = memory[memory.len() - 1];
    assert!(
        late < early * 1.25,
        "memory grew from {early:.1} to {late:.1} MB"
    );
    let (reads, failures) = tallies.iter().fold((0, 0), |(reads, failures), tally| {
        (reads + tally.reads, failures + tally.failures)
    });
    println!(
        "{}: {reads} reads, {} trees acknowledged, {} stored, {kills} connections killed, {failures} calls failed; \
         {early:.1} MB after a quarter, {late:.1} MB at the end",
        db.dialect(),
        acknowledged.len(),
        stored.len()
    );
    Ok(())
}
