//! What the async drivers do that the blocking ones cannot.

use rowfold::{DatabaseOptions, Dialect, ErrorKind, StatementLog, raw};

use super::calls::*;
use crate::production::relay::Relay;

#[test]
fn calls_that_wait_hold_no_thread() -> Outcome {
    on_each(|db, scratch| {
        if db.dialect() == Dialect::Sqlite {
            return Ok(());
        }
        music::schema()?.deploy(db)?;
        let db = Api::Async.connect(DatabaseOptions::new().pool_size(4), &scratch.url)?;
        let runtime = tokio::runtime::Builder::new_current_thread()
            .max_blocking_threads(1)
            .enable_all()
            .build()?;
        let (_release, released) = std::sync::mpsc::channel::<()>();
        runtime.spawn_blocking(move || released.recv());
        runtime.block_on(async {
            let mut tasks = tokio::task::JoinSet::new();
            for id in 1..=40 {
                let db = db.clone();
                tasks.spawn(async move {
                    let create = async |tx: &rowfold::AsyncTransaction| {
                        Artist::resultset()
                            .create_async(tx, tree(id, &id.to_string()))
                            .await
                    };
                    db.transaction_async(create).await?;
                    Track::resultset().require_async(&db, id).await
                });
            }
            let tracks: rowfold::Result<Vec<_>> = tasks.join_all().await.into_iter().collect();
            assert_eq!(tracks?.len(), 40);
            Ok(())
        })
    })
}

#[test]
fn siblings_and_a_count_share_their_round_trips_on_postgres() -> Outcome {
    on_each(|db, scratch| {
        if db.dialect() != Dialect::Postgres {
            return Ok(());
        }
        catalogue(db)?;
        let albums = Album::resultset()
            .prefetch((Album::TRACKS, Album::REVIEWS))
            .order_by(Album::ID)
            .page(1)
            .strategy(Strategy::Split)
            .records();
        let relay = Relay::to(&scratch.url)?;
        let relayed = Api::Async.connect(DatabaseOptions::new().pool_size(1), &relay.url)?;
        // The relay may take one pipeline for two, if an answer is faster than the rest of it.
        let mut fewest = usize::MAX;
        for _ in 0..20 {
            let before = relay.round_trips();
            let log = StatementLog::start();
            let page = awaited(albums.all_with_pager_async(&relayed))?;
            assert_eq!(log.count(), 4);
            fewest = fewest.min(relay.round_trips() - before);
            assert_eq!(json!(page), json!(albums.all_with_pager(db)?));
        }
        // In turn, with BEGIN and COMMIT, they would take six.
        assert!(fewest <= 3, "{fewest}");

        let failing = Album::resultset()
            .strategy(Strategy::Split)
            .prefetch(Album::TRACKS)
            .with(Album::REVIEWS, |reviews| {
                reviews.search(raw::<_, bool>("stars / 0 = 1", ()))
            });
        refused(
            awaited(failing.all_async(&relayed)),
            ErrorKind::InvalidValue,
            &["zero"],
        );
        assert_eq!(awaited(Album::resultset().count_async(&relayed))?, 6);
        Ok(())
    })
}
