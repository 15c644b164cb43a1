use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Barrier;
use std::sync::atomic::{AtomicU32, Ordering};
use std::time::Duration;

use rowfold::{DatabaseOptions, Dialect, ErrorKind, Executor, Isolation, TransactionOptions};
use schema_examples::music::{Artist, Track};

use crate::support::*;

fn add(db: impl Executor, name: &str) -> rowfold::Result<()> {
    Artist::values().name(name).insert(db).map(drop)
}

fn added(db: impl Executor) -> rowfold::Result<Vec<String>> {
    Artist::resultset()
        .search(Artist::ID.gt(4))
        .order_by(Artist::NAME)
        .get_column(Artist::NAME)
        .all(db)
}

#[test]
fn an_error_a_panic_or_a_dropped_guard_rolls_back_and_leaves_a_clean_connection() -> Outcome {
    on_each(|db, scratch| {
        catalogue(db)?;
        let single = &scratch.connect(DatabaseOptions::new().pool_size(1))?;
        let own_error: Outcome =
            single.transaction(|tx| Ok(add(tx, "error")?).and(Err("mine".into())));
        assert_eq!(
            own_error.map_err(|error| error.to_string()),
            Err("mine".into())
        );
        let panics = || {
            single.transaction(|tx| {
                add(tx, "panic").map(|()| std::panic::resume_unwind(Box::new(())))
            })
        };
        assert!(catch_unwind::<_, rowfold::Result<()>>(AssertUnwindSafe(panics)).is_err());
        add(&single.begin()?, "dropped")?;
        let tx = single.begin()?;
        add(&tx, "committed")?;
        tx.commit()?;
        add(single, "alone")?;
        assert_eq!(added(db)?, ["alone", "committed"]);
        Ok(())
    })
}

#[test]
fn a_savepoint_undoes_only_itself() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        db.transaction(|tx| {
            add(tx, "outer")?;
            refused(
                tx.transaction(|inner| add(inner, "undone").and_then(|()| add(inner, "Comets"))),
                ErrorKind::UniqueViolation,
                &[],
            );
            let inner = tx.begin()?;
            refused(added(tx), ErrorKind::InvalidQuery, &["nested"]);
            add(&inner, "inner")?;
            inner.commit()?;
            refused(
                TransactionOptions::new().read_only().begin(tx),
                ErrorKind::InvalidQuery,
                &["outermost"],
            );
            Ok::<_, rowfold::Error>(())
        })?;
        assert_eq!(added(db)?, ["inner", "outer"]);
        Ok(())
    })
}

#[test]
fn success_is_reported_only_for_what_was_committed() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let swallowing =
            db.transaction(|tx| add(tx, "before").inspect(|()| drop(add(tx, "Comets"))));
        if db.dialect() == Dialect::Postgres {
            refused(swallowing, ErrorKind::RolledBack, &[]);
            assert_eq!(added(db)?.len(), 0);
        } else {
            assert_eq!((swallowing?, added(db)?), ((), vec!["before".to_string()]));
        }
        if db.dialect() == Dialect::Sqlite {
            let ended = db.transaction(|tx| {
                let _ = tx.execute_raw(
                    "INSERT OR ROLLBACK INTO artist (name) VALUES ('Comets')",
                    (),
                );
                refused(add(tx, "after"), ErrorKind::RolledBack, &[]);
                Ok(())
            });
            refused(ended, ErrorKind::RolledBack, &[]);
            assert_eq!(added(db)?, ["before"]);
        }
        Ok(())
    })
}

#[test]
fn isolation_and_read_only_reach_the_database_and_end_with_the_transaction() -> Outcome {
    on_each(|db, scratch| {
        catalogue(db)?;
        let single = &scratch.connect(DatabaseOptions::new().pool_size(1))?;
        refused(
            TransactionOptions::new()
                .read_only()
                .run(single, |tx| add(tx, "refused")),
            ErrorKind::ReadOnly,
            &[],
        );
        add(single, "allowed")?;
        for (level, seen) in [
            (Isolation::ReadCommitted, 1),
            (Isolation::RepeatableRead, 0),
        ]
        .into_iter()
        .filter(|_| db.dialect() != Dialect::Sqlite)
        {
            let tx = TransactionOptions::new().isolation(level).begin(single)?;
            let before = added(&tx)?.len();
            add(db, &format!("{level:?}"))?;
            assert_eq!(added(&tx)?.len() - before, seen);
        }
        Ok(())
    })
}

/// Two transactions that each take one row and then want the other's. Each ignores the error of its second step.
fn deadlock(db: &rowfold::Database, options: TransactionOptions) -> [rowfold::Result<()>; 2] {
    let both_hold = Barrier::new(2);
    let attempts = AtomicU32::new(0);
    let lengthen = |tx: &rowfold::Transaction<'_>, id: i64| {
        Track::resultset()
            .search(Track::ID.eq(id))
            .update(tx, Track::values().position(Track::POSITION + 1))
    };
    let rival = |first: i64, second: i64| {
        options.run(db, |tx| {
            lengthen(tx, first)?;
            if attempts.fetch_add(1, Ordering::Relaxed) < 2 {
                both_hold.wait();
            }
            let _ = lengthen(tx, second);
            Ok(())
        })
    };
    std::thread::scope(|scope| {
        [scope.spawn(|| rival(1, 3)), scope.spawn(|| rival(3, 1))]
            .map(|rival| rival.join().expect("no panic"))
    })
}

#[test]
fn a_conflict_is_never_success_and_is_tried_again_on_request() -> Outcome {
    on_each(|db, scratch| {
        catalogue(db)?;
        if db.dialect() == Dialect::Sqlite {
            let impatient = scratch.connect(DatabaseOptions::new().busy_timeout(Duration::ZERO))?;
            let holder = db.begin()?;
            refused(
                impatient.transaction(|tx| add(tx, "busy")),
                ErrorKind::Conflict,
                &[],
            );
            let retrier = std::thread::spawn(move || {
                TransactionOptions::new()
                    .retries(1000)
                    .run(&impatient, |tx| add(tx, "patient"))
            });
            std::thread::sleep(Duration::from_millis(30));
            drop(holder);
            retrier.join().expect("no panic")?;
            assert_eq!(added(db)?, ["patient"]);
            return Ok(());
        }
        let positions = || {
            Track::resultset()
                .search(Track::ID.is_in([1, 3]))
                .get_column(Track::POSITION)
                .all(db)
        };
        let failures: Vec<_> = deadlock(db, TransactionOptions::new())
            .into_iter()
            .filter_map(|outcome| Some(outcome.err()?.kind()))
            .collect();
        assert_eq!(
            (failures, positions()?),
            (vec![ErrorKind::RolledBack], vec![2, 2])
        );
        deadlock(db, TransactionOptions::new().retries(3))
            .into_iter()
            .collect::<Result<(), _>>()?;
        assert_eq!(positions()?, [4, 4]);
        Ok(())
    })
}
