//! Writers and readers that go on while a test takes servers away.

use std::collections::HashSet;
use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use rowfold::{Database, ErrorKind};
use schema_examples::music::{Album, Artist, Discography};

use crate::production::own_servers::{Server, eventually};
use crate::support::*;

/// One URL with the hosts of these servers, in this order.
pub fn url_of(servers: &[&Server]) -> String {
    let hosts: Vec<_> = servers
        .iter()
        .map(|server| format!("127.0.0.1:{}", server.port))
        .collect();
    servers[0].url.replace(&hosts[0], &hosts.join(","))
}

/// Both APIs, where the build has both.
pub fn apis() -> Vec<Api> {
    if cfg!(feature = "async-drivers") {
        return vec![Api::Blocking, Api::Async];
    }
    vec![Api::Blocking]
}

#[derive(Default)]
pub struct Load {
    is_over: AtomicBool,
    /// The names of the artists, each with the position of the pool that wrote it.
    acknowledged: Mutex<Vec<(usize, String)>>,
    /// Those whose write failed with an error which says that nothing was stored.
    refused: Mutex<Vec<String>>,
}

impl Load {
    /// Runs `events` while two threads write through each pool, and then judges what is stored.
    pub fn during(pools: &[Database], events: impl FnOnce(&Self) -> Outcome) -> Outcome {
        let load = Self::default();
        std::thread::scope(|scope| {
            for thread in 0..2 * pools.len() {
                let load = &load;
                scope.spawn(move || load.work(thread, thread / 2, &pools[thread / 2]));
            }
            let outcome = std::panic::catch_unwind(std::panic::AssertUnwindSafe(|| events(&load)));
            load.is_over.store(true, Ordering::Relaxed);
            outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))
        })?;
        pools.iter().try_for_each(|db| load.judge(db))
    }

    /// Waits until each of so many pools has had some more writes acknowledged.
    pub fn goes_on(&self, pools: usize) {
        let start = self.acknowledged.lock().expect("no panic").len();
        eventually(|| {
            let acknowledged = self.acknowledged.lock().expect("no panic");
            let count = |pool| {
                acknowledged[start..]
                    .iter()
                    .filter(|(own, _)| *own == pool)
                    .count()
            };
            (0..pools).all(|pool| count(pool) >= 20)
        });
    }

    fn work(&self, thread: usize, pool: usize, db: &Database) {
        for turn in (0..).take_while(|_| !self.is_over.load(Ordering::Relaxed)) {
            let name = format!("{thread}-{turn}");
            let albums = ["a", "b"].map(|title| Album::values().title(title));
            match Artist::values().name(&name).albums(albums).insert(db) {
                Ok(_) => self
                    .acknowledged
                    .lock()
                    .expect("no panic")
                    .push((pool, name)),
                Err(error) if error.kind() == ErrorKind::OutcomeUnknown => {}
                Err(error) => {
                    use ErrorKind::{Conflict, Connection, ReadOnly, RolledBack};
                    assert!(
                        matches!(error.kind(), Conflict | Connection | ReadOnly | RolledBack),
                        "{error:?}"
                    );
                    self.refused.lock().expect("no panic").push(name);
                }
            }
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
    }

    fn judge(&self, db: &Database) -> Outcome {
        let mut stored = HashSet::new();
        for artist in Artist::resultset().load::<Discography>(db)? {
            assert_eq!(artist.albums.len(), 2, "{} is half-written", artist.name);
            stored.insert(artist.name);
        }
        let acknowledged = self.acknowledged.lock().expect("no panic");
        let refused = self.refused.lock().expect("no panic");
        eprintln!(
            "{} acknowledged, {} refused, {} stored",
            acknowledged.len(),
            refused.len(),
            stored.len()
        );
        assert!(
            acknowledged.iter().all(|(_, name)| stored.contains(name)),
            "an acknowledged write is lost"
        );
        assert!(
            !refused.iter().any(|name| stored.contains(name)),
            "a refused write is stored"
        );
        Ok(())
    }
}
