//! Each call on the application's own diesel-async connection.

use std::pin::pin;
use std::task::Poll;

use diesel::SqliteConnection;
use diesel_async::pooled_connection::AsyncDieselConnectionManager;
use diesel_async::pooled_connection::deadpool::Pool;
use diesel_async::sync_connection_wrapper::SyncConnectionWrapper;
use diesel_async::{
    AnsiTransactionManager, AsyncConnection, AsyncMariadbConnection, AsyncMysqlConnection,
    AsyncPgConnection, TransactionManager,
};
use rowfold::{AsyncExecutor, Dialect, TransactionOptions};

use super::calls::*;

async fn make(name: &str, db: impl AsyncExecutor, mut rows: Rows) -> Json {
    call!(awaiting, name, db, rows)
}

/// Drops a future once it has waited so often, unless it has ended by then.
async fn dropped_after<T>(mut waits: usize, future: impl Future<Output = T>) -> Option<T> {
    let mut future = pin!(future);
    std::future::poll_fn(|context| match future.as_mut().poll(context) {
        Poll::Ready(value) => Poll::Ready(Some(value)),
        Poll::Pending if waits == 0 => Poll::Ready(None),
        Poll::Pending => {
            waits -= 1;
            Poll::Pending
        }
    })
    .await
}

fn with_two_threads(work: impl Future<Output = Outcome>) -> Outcome {
    let mut runtime = tokio::runtime::Builder::new_multi_thread();
    runtime
        .worker_threads(1)
        .enable_all()
        .build()?
        .block_on(work)
}

/// Runs a test with the type of connection that suits the database.
macro_rules! with_connection {
    ($db:expr, $test:ident($($argument:expr),*)) => {
        match $db.dialect() {
            Dialect::Sqlite => awaited($test::<SyncConnectionWrapper<SqliteConnection>>($($argument),*)),
            Dialect::Postgres => awaited($test::<AsyncPgConnection>($($argument),*)),
            _ => with_two_threads($test::<AsyncMysqlConnection>($($argument),*)),
        }
    };
}

/// Shows that the connection works and is in no transaction: what it writes, another sees.
async fn check_in_order(connection: &mut impl AsyncConnection, db: &Database) -> Outcome {
    connection
        .batch_execute("INSERT INTO artist VALUES (99, 'Probe', NULL)")
        .await?;
    assert_eq!(db.execute_raw("DELETE FROM artist WHERE id = 99", ())?, 1);
    Ok(())
}

async fn drop_each_call<C>(db: &Database, url: &str) -> Outcome
where
    C: AsyncConnection,
    for<'c> &'c mut C: AsyncExecutor,
{
    let (rows, calls) = rehearse(db)?;
    let mut connection = C::establish(url).await?;
    for expected in &calls {
        for waits in 0.. {
            let reply =
                dropped_after(waits, make(expected.name, &mut connection, rows.clone())).await;
            let has_ended = reply.is_some();
            check_in_order(&mut connection, db).await?;
            expected.check(reply, db)?;
            if has_ended {
                break;
            }
        }
    }
    for expected in calls.iter().filter(|call| call.reply["error"].is_null()) {
        for waits in 0.. {
            C::TransactionManager::begin_transaction(&mut connection).await?;
            let reply =
                dropped_after(waits, make(expected.name, &mut connection, rows.clone())).await;
            let has_ended = reply.is_some();
            if db.dialect() != Dialect::Sqlite {
                assert_eq!(contents(db)?, expected.before, "{}", expected.name);
            }
            C::TransactionManager::commit_transaction(&mut connection).await?;
            expected.check(reply, db)?;
            if has_ended {
                break;
            }
        }
    }
    Ok(())
}

#[test]
fn each_call_does_all_or_nothing_at_whichever_await_it_is_dropped() -> Outcome {
    on_each_dialect(|db, scratch| with_connection!(db, drop_each_call(db, &scratch.url)))
}

async fn drop_what_spans_calls<C>(db: &Database, url: &str) -> Outcome
where
    C: AsyncConnection,
    for<'c> &'c mut C: AsyncExecutor,
{
    music::schema()?.deploy(db)?;
    music::generate(db, 120)?;
    let artists = Artist::resultset();
    let mut connection = C::establish(url).await?;
    for waits in 0.. {
        let stream = async {
            let mut stream = artists.iter_async(&mut connection);
            let mut count = 0;
            while let Some(artist) = stream.next().await {
                count += artist.map(|_| 1)?;
            }
            Ok::<_, rowfold::Error>(count)
        };
        let count = dropped_after(waits, stream).await.transpose()?;
        connection
            .batch_execute("UPDATE artist SET country = 'Probe'")
            .await?;
        assert_eq!(
            artists
                .clone()
                .search(Artist::COUNTRY.eq("Probe"))
                .update(db, Artist::values().country("x"))?,
            120
        );
        if let Some(count) = count {
            assert_eq!(count, 120);
            break;
        }
    }
    for waits in 0.. {
        let both = TransactionOptions::new().run_async(&mut connection, async |tx| {
            artists.create_async(tx, tree(7001, "One")).await?;
            artists.create_async(tx, tree(7002, "Two")).await
        });
        let outcome = dropped_after(waits, both).await.transpose()?;
        connection.batch_execute("SELECT 1").await?;
        let stored = artists.clone().search(Artist::ID.gt(7000)).delete_all(db)?;
        assert!(
            stored == 2 || (stored == 0 && outcome.is_none()),
            "{stored}"
        );
        if outcome.is_some() {
            break;
        }
    }
    Ok(())
}

#[test]
fn a_stream_or_a_transaction_that_is_dropped_leaves_the_connection_in_order() -> Outcome {
    on_each_dialect(|db, scratch| with_connection!(db, drop_what_spans_calls(db, &scratch.url)))
}

async fn drop_migrations<C>(db: &Database, url: &str) -> Outcome
where
    C: AsyncConnection,
    for<'c> &'c mut C: AsyncExecutor,
{
    let migrations = rowfold::embed_migrations!("migrations");
    let mut connection = C::establish(url).await?;
    for waits in 0.. {
        let outcome = dropped_after(waits, migrations.up_async(&mut connection))
            .await
            .transpose()?;
        connection.batch_execute("SELECT 1").await?;
        if outcome.is_some() {
            break;
        }
    }
    // It would wait for a lock that was left behind.
    assert!(migrations.up(db)?.is_empty());
    Ok(())
}

#[test]
fn migrations_that_are_dropped_release_their_lock_and_can_go_on() -> Outcome {
    on_each_dialect(|db, scratch| {
        // MySQL cannot roll DDL back.
        if scratch.pick(false, false, true) {
            return Ok(());
        }
        with_connection!(db, drop_migrations(db, &scratch.url))
    })
}

#[test]
fn a_pooled_connection_joins_the_applications_transaction() -> Outcome {
    async fn roll_back<C>(connection: &mut C) -> Outcome
    where
        C: AsyncConnection<TransactionManager = AnsiTransactionManager>,
        for<'c> &'c mut C: AsyncExecutor,
    {
        AnsiTransactionManager::begin_transaction(connection).await?;
        Artist::resultset()
            .create_async(&mut *connection, tree(7, "New"))
            .await?;
        assert_eq!(Track::resultset().count_async(&mut *connection).await?, 1);
        Ok(AnsiTransactionManager::rollback_transaction(connection).await?)
    }
    on_each(|db, scratch| {
        music::schema()?.deploy(db)?;
        awaited(async {
            if db.dialect() == Dialect::Postgres {
                let manager = AsyncDieselConnectionManager::<AsyncPgConnection>::new(&scratch.url);
                let pool = Pool::builder(manager).build()?;
                let mut connection = pool.get().await?;
                let undone = connection.transaction(async |connection| {
                    let created = Artist::resultset()
                        .create_async(connection, tree(7, "New"))
                        .await;
                    assert!(created.is_ok());
                    Err::<(), _>(diesel::result::Error::RollbackTransaction)
                });
                assert!(undone.await.is_err());
                roll_back(&mut *connection).await?;
            } else if db.dialect() == Dialect::MariaDb {
                let url = scratch.url.replacen("mysql:", "mariadb:", 1);
                roll_back(&mut AsyncMariadbConnection::establish(&url).await?).await?;
            }
            Outcome::Ok(())
        })?;
        assert_eq!(Artist::resultset().count(db)?, 0);
        Ok(())
    })
}

/// Its runtime has no thread left that could read the server's answer.
#[test]
fn on_one_thread_a_dropped_write_leaves_a_mysql_connection_in_order_or_marked_broken() -> Outcome {
    on_each_dialect(|db, scratch| {
        if !scratch.pick(false, false, true) {
            return Ok(());
        }
        let (rows, calls) = rehearse(db)?;
        let create = calls
            .iter()
            .find(|call| call.name == "create")
            .ok_or("a call")?;
        awaited(async {
            for waits in 0.. {
                let mut connection = AsyncMysqlConnection::establish(&scratch.url).await?;
                let reply =
                    dropped_after(waits, make("create", &mut connection, rows.clone())).await;
                let has_ended = reply.is_some();
                if !AnsiTransactionManager::is_broken_transaction_manager(&mut connection) {
                    check_in_order(&mut connection, db).await?;
                }
                drop(connection);
                // The connection closes in a task, and the server rolls back.
                let other = db.clone();
                other
                    .run(|db| db.execute_raw("UPDATE artist SET country = NULL", ()))
                    .await?;
                create.check(reply, db)?;
                if has_ended {
                    break;
                }
            }
            Ok(())
        })
    })
}
