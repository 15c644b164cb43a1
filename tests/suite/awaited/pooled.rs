//! Each call on a pool and in a transaction, awaited to its end and dropped at each statement.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Mutex, mpsc};

use rowfold::{AsyncExecutor, DatabaseOptions, TransactionOptions};
use tokio::sync::Notify;
use tracing::instrument::WithSubscriber;
use tracing_subscriber::Layer;
use tracing_subscriber::layer::{Context, SubscriberExt};

use super::calls::*;

async fn make(name: &str, db: impl AsyncExecutor, mut rows: Rows) -> Json {
    call!(awaiting, name, db, rows)
}

/// Holds the engine at the start of a statement, until the test has dropped the call.
struct Gate {
    statements_left: AtomicUsize,
    is_reached: std::sync::Arc<Notify>,
    is_dropped: Mutex<mpsc::Receiver<()>>,
}

impl<S: tracing::Subscriber> Layer<S> for Gate {
    fn on_new_span(&self, _: &tracing::span::Attributes<'_>, _: &tracing::Id, _: Context<'_, S>) {
        if self.statements_left.fetch_sub(1, Ordering::Relaxed) == 0 {
            self.is_reached.notify_one();
            let _ = self.is_dropped.lock().expect("no panic").recv();
        }
    }
}

/// Drops the call when so many of its statements have run, unless it has no more.
async fn dropped_after(statements: usize, call: impl Future<Output = Json>) -> Option<Json> {
    let is_reached = std::sync::Arc::new(Notify::new());
    let (_on_drop, is_dropped) = mpsc::channel();
    let gate = Gate {
        statements_left: statements.into(),
        is_reached: is_reached.clone(),
        is_dropped: is_dropped.into(),
    };
    // While only one subscriber exists, tracing lets a thread that has none turn a span off for all.
    let _second = tracing::Dispatch::new(tracing::subscriber::NoSubscriber::new());
    tokio::select! {
        reply = call.with_subscriber(tracing_subscriber::registry().with(gate)) => Some(reply),
        () = is_reached.notified() => None,
    }
}

#[test]
fn each_call_on_a_pool_does_all_or_nothing_wherever_it_is_dropped() -> Outcome {
    on_each(|db, scratch| {
        let (rows, calls) = rehearse(db)?;
        let single = scratch.connect(DatabaseOptions::new().pool_size(1))?;
        for expected in calls {
            for statements in 0.. {
                let call = is_send(make(expected.name, &single, rows.clone()));
                let reply = awaited(async {
                    let reply = dropped_after(statements, call).await;
                    // This waits for the only connection, and finds it in order.
                    single
                        .execute_raw_script_async("SELECT 1")
                        .await
                        .map(|()| reply)
                })?;
                let has_ended = reply.is_some();
                expected.check(reply, db)?;
                if has_ended {
                    assert!(statements > 0, "{} was never dropped", expected.name);
                    break;
                }
            }
        }
        Ok(())
    })
}

#[test]
fn a_transaction_commits_no_part_of_a_call_that_was_dropped() -> Outcome {
    on_each(|db, _| {
        let (rows, calls) = rehearse(db)?;
        // On PostgreSQL a statement that fails would abort the transaction, dropped or not.
        for expected in calls.iter().filter(|call| call.reply["error"].is_null()) {
            for statements in 0.. {
                let reply = awaited(async {
                    let tx = db.begin_async(TransactionOptions::new()).await?;
                    let reply =
                        dropped_after(statements, make(expected.name, &tx, rows.clone())).await;
                    tx.commit().await.map(|()| reply)
                })?;
                let has_ended = reply.is_some();
                expected.check(reply, db)?;
                if has_ended {
                    break;
                }
            }
        }
        Ok(())
    })
}
