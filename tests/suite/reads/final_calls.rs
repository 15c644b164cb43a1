use std::ops::ControlFlow;

use rowfold::{Dialect, ErrorKind, Lock, Value};
use schema_examples::music::{Album, Artist, PlaylistTrack, Track};

use crate::support::*;

#[test]
fn first_single_and_exists() -> Outcome {
    on_catalogue(|db, _| {
        let artists = Artist::resultset().prefetch(Artist::ALBUMS);
        assert_eq!(
            artists
                .clone()
                .order_by(Artist::NAME)
                .first(db)?
                .ok_or("a row")?
                .related(Artist::ALBUMS)?
                .len(),
            2
        );
        assert_eq!(
            artists
                .clone()
                .search(Artist::NAME.eq("Comets"))
                .single(db)?
                .ok_or("a row")?
                .related(Artist::ALBUMS)?
                .len(),
            3
        );
        refused(artists.single(db), ErrorKind::TooManyRows, &["Artist"]);
        assert_eq!(
            [
                artists.clone().offset(3).exists(db)?,
                artists.offset(4).exists(db)?
            ],
            [true, false]
        );
        Ok(())
    })
}

#[test]
fn a_pager_counts_parents() -> Outcome {
    on_catalogue(|db, _| {
        let tracks = Track::resultset().prefetch(Track::PLAYLISTS).rows(4);
        let pager = tracks.clone().page(3).pager(db)?;
        assert_eq!(
            json!(pager),
            json!({"total_entries": 9, "entries_per_page": 4, "current_page": 3, "last_page": 3})
        );
        assert_eq!(
            (pager.entries(), pager.previous_page(), pager.next_page()),
            (Some(9..=9), Some(2), None)
        );
        assert_eq!(Track::resultset().page(1).pager(db)?.entries_per_page, 10);
        assert_eq!(
            [
                tracks.is_paged(),
                tracks.clone().page(1).is_paged(),
                tracks.is_ordered()
            ],
            [false, true, false]
        );
        assert!(tracks.clone().order_by(Track::NAME).is_ordered());
        refused(tracks.pager(db), ErrorKind::InvalidQuery, &["page"]);
        Ok(())
    })
}

#[test]
fn a_column_holds_one_value_for_each_result_in_the_window() -> Outcome {
    on_catalogue(|db, _| {
        let seconds = Track::resultset()
            .prefetch(Track::PLAYLISTS)
            .order_by(Track::ID)
            .slice(2, 4)
            .get_column(Track::SECONDS);
        assert_eq!(seconds.all(db)?, [180, 240, 420]);
        assert_eq!(
            seconds.iter(db)?.collect::<Result<Vec<_>, _>>()?,
            [180, 240, 420]
        );
        assert_eq!(
            (seconds.first(db)?, seconds.min(db)?, seconds.max(db)?),
            (Some(180), Some(180), Some(420))
        );
        assert_eq!(
            (
                seconds.sum(db)?,
                seconds.avg(db)?,
                seconds.func(db, "COUNT")?
            ),
            (Some(840), Some(280.0), Value::Int(3))
        );
        assert_eq!(
            Track::resultset()
                .search(Track::ID.eq(0))
                .get_column(Track::SECONDS)
                .sum(db)?,
            None
        );
        Ok(())
    })
}

#[test]
fn find_goes_by_each_unique_key_that_is_given_whole() -> Outcome {
    on_catalogue(|db, schema| {
        let albums = Album::resultset();
        let id = |album: Option<rowfold::Row<Album>>| album.map(|album| album.id);
        assert_eq!(
            [
                id(albums.find(db, 2)?),
                id(albums.find(db, 3)?),
                id(albums.find(db, 99)?)
            ],
            [Some(2), Some(3), None]
        );
        assert_eq!(
            id(albums.clone().search(Album::ARTIST_ID.eq(2)).find(db, 1)?),
            None
        );
        assert!(PlaylistTrack::resultset().find(db, (2, 4))?.is_some());
        // The year is no part of the key, so a document's is not looked at.
        let by_title = &document(json!({"title": "Noon", "year": 1}));
        assert_eq!(
            id(albums
                .clone()
                .search(Album::ARTIST_ID.eq(1))
                .find_by(db, by_title)?),
            Some(2)
        );
        assert_eq!(id(albums.find_by(db, by_title)?), None);
        refused(
            albums
                .clone()
                .by_key("album_artist_id_title")
                .find_by(db, by_title),
            ErrorKind::InvalidQuery,
            &["artist_id"],
        );
        refused(
            albums.find_by(db, Album::ARTIST_ID.eq(1)),
            ErrorKind::TooManyRows,
            &["Album"],
        );

        let anchors = Artist::resultset().find(db, 2)?.ok_or("a row")?;
        assert_eq!(
            id(albums.find_by(db, (Album::ARTIST.is(&anchors), Album::TITLE.eq("Demos")))?),
            Some(5)
        );
        let found = ask(
            db,
            schema,
            "Artist",
            json!([["search", null, {"prefetch": "albums"}], ["find", {"name": "Tides"}, {"key": "artist_name"}]]),
        )?;
        assert_eq!(pluck(&found["albums"], "title"), json!(["Ebb"]));
        Ok(())
    })
}

#[test]
fn a_cache_answers_until_it_is_cleared_or_the_resultset_is_refined() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let cached = Artist::resultset().cache();
        assert!(cached.get_cache().is_none());
        let rows = cached.all(db)?;
        let (answers, statements, _) = counted(|| {
            Ok((
                cached.clone().all(db)?.len(),
                cached.count(db)?,
                cached.first(db)?.is_some(),
            ))
        })?;
        assert_eq!((answers, statements), ((4, 4, true), 0));
        assert_eq!(counted(|| cached.clone().rows(1).all(db))?.1, 1);
        cached.clear_cache();
        assert_eq!(counted(|| cached.all(db))?.1, 1);
        let mut given = Artist::resultset();
        given.set_cache(rows[..1].to_vec());
        assert_eq!(given.all(db)?, rows[..1]);
        Ok(())
    })
}

#[test]
fn a_cursor_gives_the_joined_rows_and_can_stop() -> Outcome {
    on_catalogue(|db, _| {
        let joined = Artist::resultset()
            .prefetch(Artist::ALBUMS)
            .order_by(Artist::ID)
            .loader();
        let mut rows = vec![];
        joined.cursor(db, |row| {
            rows.push(row[1].to_string());
            if rows.len() == 4 {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
        assert_eq!(rows, ["Comets", "Comets", "Comets", "Anchors"]);
        Ok(())
    })
}

#[test]
fn locks_hold_rows_against_other_transactions() -> Outcome {
    on_catalogue(|db, _| {
        let first = |lock| {
            Artist::resultset()
                .prefetch(Artist::ALBUMS)
                .order_by(Artist::ID)
                .rows(1)
                .lock(lock)
        };
        let holder = db.begin()?;
        assert_eq!(
            first(Lock::UPDATE).all(&holder)?[0]
                .related(Artist::ALBUMS)?
                .len(),
            3
        );
        if db.dialect() == Dialect::Sqlite {
            return Ok(());
        }
        let plain = |lock| Artist::resultset().order_by(Artist::ID).lock(lock);
        refused(
            db.transaction(|tx| plain(Lock::SHARED.nowait()).find(tx, 1)),
            ErrorKind::Conflict,
            &[],
        );
        assert!(
            db.transaction(|tx| plain(Lock::UPDATE.skip_locked()).all(tx))?
                .iter()
                .all(|artist| artist.id != 1)
        );
        drop(holder);
        let one = db.begin()?;
        let other = db.begin()?;
        assert!(
            plain(Lock::SHARED).find(&one, 1)?.is_some()
                && plain(Lock::SHARED.nowait()).find(&other, 1)?.is_some()
        );
        Ok(())
    })
}
