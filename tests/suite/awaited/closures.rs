use std::io::{Read, Write};
use std::sync::mpsc;
use std::time::Duration;

use rowfold::{DatabaseOptions, ErrorKind, StatementLog, TransactionOptions};
use schema_examples::music::Artist;

use crate::support::*;

/// One thread, so that anything that blocks the runtime hangs the test.
fn block_on(work: impl Future<Output = Outcome>) -> Outcome {
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?
        .block_on(work)
}

fn add(db: impl rowfold::Executor, name: &str) -> rowfold::Result<()> {
    Artist::values().name(name).insert(db).map(drop)
}

#[test]
fn reads_writes_and_transactions_are_awaited_while_the_runtime_goes_on() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        block_on(async {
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
        block_on(async {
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
        block_on(async {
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
    block_on(async {
        let _tx = db.begin_async(TransactionOptions::new()).await?;
        refused(
            db.run(|db| add(db, "x")).await,
            ErrorKind::Timeout,
            &["use the transaction"],
        );
        Ok(())
    })
}

fn http(address: std::net::SocketAddr, request: &str, body: &str) -> Outcome<(String, Json)> {
    let mut socket = std::net::TcpStream::connect(address)?;
    let mut reply = String::new();
    write!(
        socket,
        "{request} HTTP/1.1\r\nhost: test\r\nconnection: close\r\ncontent-length: {}\r\n\r\n{body}",
        body.len()
    )?;
    socket.read_to_string(&mut reply)?;
    Ok((
        reply[9..12].into(),
        serde_json::from_str(reply.split_once("\r\n\r\n").ok_or("a body")?.1)?,
    ))
}

#[test]
fn the_service_answers_over_http() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let runtime = tokio::runtime::Builder::new_current_thread()
            .enable_all()
            .build()?;
        let listener = runtime.block_on(tokio::net::TcpListener::bind("127.0.0.1:0"))?;
        let address = listener.local_addr()?;
        let router = schema_examples::service::router(db.clone());
        runtime.spawn(axum::serve(listener, router).into_future());
        let client = runtime.spawn_blocking(move || {
            let requests = [
                ("GET /artists?since=2005&name=e&page=1", ""),
                (
                    "POST /query",
                    r#"{"source": "Artist", "chain": [["search", {"me.id": 2}, {"prefetch": "albums"}], ["all"]]}"#,
                ),
                ("POST /query", r#"{"source": "Artist", "chain": [["search", {"country": "Peru"}], ["all"]]}"#),
            ];
            requests.map(|(request, body)| http(address, request, body).expect("a reply"))
        });
        let [(_, page), (_, anchors), (status, refusal)] = runtime.block_on(client)?;
        assert_eq!(
            (
                pluck(&page["artists"], "name"),
                &page["pager"]["total_entries"]
            ),
            (json!(["Comets", "Tides"]), &json!(2))
        );
        assert_eq!(page["artists"][0]["albums"][0]["tracks"][0]["name"], "Fade");
        assert_eq!(
            anchors,
            json!([{"id": 2, "name": "Anchors", "albums": [{"id": 4, "title": "Ports", "year": 1987}]}])
        );
        assert_eq!(
            (&*status, &refusal["kind"]),
            ("400", &json!("unknown_name"))
        );
        Ok(())
    })
}
