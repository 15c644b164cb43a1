//! `db.run` and the other calls that take a closure of blocking calls.

use std::sync::mpsc;
use std::time::Duration;

use rowfold::{DatabaseOptions, ErrorKind, StatementLog, TransactionOptions};
use schema_examples::music::Artist;

use crate::support::*;

fn add(db: impl rowfold::Executor, name: &str) -> rowfold::Result<()> {
    Artist::values().name(name).insert(db).map(drop)
}

#[test]
fn reads_writes_and_transactions_are_awaited_while_the_runtime_goes_on() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        awaited(async {
            let log = StatementLog::start();
            let (go, gone) = mpsc::channel();
            let waiting = db.run(move |db| gone.recv().map_or(Ok(()), |()| add(db, "run")));
            let (added, _) = tokio::join!(waiting, async { go.send(()) });
            added?;
            db.run_transaction(TransactionOptions::new(), |tx| add(tx, "closure"))
                .await?;
            let shared = db.clone();
            let name = "guard";
            let spawned = tokio::spawn(async move {
                let tx = shared.begin_async(TransactionOptions::new()).await?;
                tx.run(|tx| add(tx, name)).await?;
                tx.commit().await
            });
            spawned.await??;
            assert_eq!(db.run(|db| Artist::resultset().count(db)).await?, 7);
            // MySQL has no RETURNING, so it reads each new row in a statement of its own.
            let statements = if db.dialect() == rowfold::Dialect::Mysql {
                7
            } else {
                4
            };
            assert_eq!(log.count(), statements);
            Ok(())
        })
    })
}

#[test]
fn a_dropped_future_leaks_no_connection_and_leaves_no_transaction() -> Outcome {
    on_each(|db, scratch| {
        catalogue(db)?;
        let db = scratch.connect(DatabaseOptions::new().pool_size(1))?;
        awaited(async {
            let (started, has_started) = tokio::sync::oneshot::channel();
            let (go, gone) = mpsc::channel::<()>();
            let mut started = Some(started);
            let abandoned = db.run_transaction(TransactionOptions::new(), move |tx| {
                add(tx, "abandoned")?;
                let _ = (started.take().map(|started| started.send(())), gone.recv());
                Ok::<_, rowfold::Error>(())
            });
            tokio::select! {
                outcome = abandoned => panic!("it ended with {outcome:?}"),
                _ = has_started => {}
            }
            drop(go);
            let tx = db.begin_async(TransactionOptions::new()).await?;
            tx.run(|tx| add(tx, "dropped")).await?;
            drop(tx);
            assert_eq!(db.run(|db| Artist::resultset().count(db)).await?, 4);
            Ok(())
        })
    })
}

#[test]
fn a_stream_reads_only_as_fast_as_it_is_consumed() -> Outcome {
    on_each(|db, scratch| {
        let parents = family(db)?.resultset("parent");
        parents.populate_rows(db, "id", 0..20_000)?;
        let db = scratch.connect(DatabaseOptions::new().pool_size(1))?;
        awaited(async {
            let log = StatementLog::start();
            let mut stream = parents.stream(&db);
            assert_eq!(stream.next().await.ok_or("a row")??.get_as::<i64>("id")?, 0);
            tokio::time::sleep(Duration::from_millis(200)).await;
            assert!(log.rows() < 1000, "{}", log.rows());
            drop(stream);
            let mut stream = parents.stream(&db);
            let mut count = 0;
            while let Some(row) = stream.next().await {
                count += row.map(|_| 1)?;
            }
            assert_eq!(count, 20_000);
            refused(
                parents
                    .clone()
                    .order_by("nope")
                    .stream(&db)
                    .next()
                    .await
                    .ok_or("an error")?,
                ErrorKind::UnknownName,
                &["`nope`"],
            );
            Ok(())
        })
    })
}

#[test]
fn waiting_for_ones_own_transaction_ends_in_an_error() -> Outcome {
    let db = DatabaseOptions::new()
        .pool_size(1)
        .pool_timeout(Duration::from_millis(50))
        .connect(":memory:")?;
    awaited(async {
        let _tx = db.begin_async(TransactionOptions::new()).await?;
        refused(
            db.run(|db| add(db, "x")).await,
            ErrorKind::Timeout,
            &["use the transaction"],
        );
        Ok(())
    })
}
