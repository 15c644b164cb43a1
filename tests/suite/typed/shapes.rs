use rowfold::{ErrorKind, ResultSet, Row, Shape, StatementLog, count};
use schema_examples::music::{Album, Albums, Artist, Playlist, Review, Track};
use serde::Serialize;

use crate::support::*;

#[derive(Shape, Serialize)]
#[shape(of = Album)]
struct Title {
    title: String,
}

#[derive(Shape, Serialize)]
#[shape(of = Artist)]
struct Name {
    name: String,
}

#[test]
fn a_shape_takes_each_kind_of_field() -> Outcome {
    #[derive(Shape, Serialize)]
    #[shape(of = Artist)]
    struct Profile {
        #[shape(flatten)]
        who: Name,
        #[shape(from = country)]
        home: Option<String>,
        #[shape(expr = Artist::NAME.upper())]
        shouted: String,
        #[shape(expr = Artist::ALBUMS.to(Album::TRACKS).sum(Track::SECONDS))]
        seconds: Option<i64>,
        #[shape(from = albums, with = |albums| albums.newest_first().rows(1))]
        newest: Vec<Title>,
        #[shape(from = albums, with = |albums| albums.order_by(Album::YEAR).rows(1))]
        oldest: Vec<Title>,
        #[shape(expr = Artist::ALBUMS.to(Album::REVIEWS), with = |reviews| reviews.order_by(Review::STARS).rows(1))]
        worst: Vec<Review>,
        #[shape(skip)]
        note: u8,
    }
    on_catalogue(|db, _| {
        let expected = json!({
            "who": {"name": "Comets"}, "home": "Peru", "shouted": "COMETS", "seconds": 1500, "newest": [{"title": "Dusk"}],
            "oldest": [{"title": "Dawn"}], "worst": [{"id": 3, "album_id": 2, "stars": 3}], "note": 0,
        });
        assert_eq!(
            json!(Artist::resultset().shape::<Profile>().find(db, 1)?),
            expected
        );
        Ok(())
    })
}

#[test]
fn parents_and_many_to_many_nest_and_only_named_columns_are_read() -> Outcome {
    #[derive(Shape, Serialize)]
    #[shape(of = Album)]
    struct Credit {
        artist: Name,
    }
    #[derive(Shape, Serialize)]
    #[shape(of = Track)]
    struct Entry {
        album: Credit,
    }
    #[derive(Shape, Serialize)]
    #[shape(of = Playlist)]
    struct Credits {
        tracks: Vec<Entry>,
    }
    on_catalogue(|db, _| {
        let log = StatementLog::start();
        let calm = Playlist::resultset()
            .with(Playlist::TRACKS, |tracks| tracks.order_by(Track::ID.desc()));
        let credit = |name: &str| json!({"album": {"artist": {"name": name}}});
        assert_eq!(
            json!(
                calm.shape::<Credits>()
                    .find_by(db, Playlist::NAME.eq("Calm"))?
            ),
            json!({"tracks": [credit("Tides"), credit("Comets"), credit("Comets")]})
        );
        let sql: String = log
            .statements()
            .iter()
            .map(|statement| statement.sql().text())
            .collect();
        assert!(
            ["seconds", "title", "year", "country"]
                .iter()
                .all(|column| !sql.contains(column)),
            "{sql}"
        );
        Ok(())
    })
}

#[test]
fn a_shape_can_hold_a_group() -> Outcome {
    #[derive(Shape, Debug, PartialEq)]
    #[shape(of = Artist)]
    struct Scene {
        country: Option<String>,
        #[shape(expr = count())]
        artists: i64,
    }
    on_catalogue(|db, _| {
        let largest = Artist::resultset()
            .group_by(Artist::COUNTRY)
            .order_by(count().desc())
            .shape()
            .first(db)?;
        assert_eq!(
            largest,
            Some(Scene {
                country: Some("Peru".into()),
                artists: 2
            })
        );
        Ok(())
    })
}

#[test]
fn a_method_of_ones_own_works_wherever_its_source_stands() -> Outcome {
    fn is_shareable<T: Clone + Send + Sync + 'static>(resultset: T) -> T {
        resultset
    }
    on_catalogue(|db, _| {
        let anchors = is_shareable(Artist::resultset().search(Artist::ID.eq(2)));
        assert_eq!(Album::resultset().released().count(db)?, 5);
        assert_eq!(
            anchors
                .clone()
                .search_related(Artist::ALBUMS)
                .released()
                .count(db)?,
            1
        );
        assert_eq!(
            anchors.with(Artist::ALBUMS, Albums::released).all(db)?[0]
                .related(Artist::ALBUMS)?
                .len(),
            1
        );
        assert_eq!(
            Artist::resultset()
                .search(Artist::ALBUMS.scoped(Albums::released).exists())
                .count(db)?,
            3
        );
        refused(
            Artist::resultset()
                .with(Artist::ALBUMS, |_| ResultSet::new())
                .all(db),
            ErrorKind::InvalidQuery,
            &["`albums`", "refine"],
        );
        Ok(())
    })
}

#[test]
fn what_was_not_loaded_cannot_be_read() -> Outcome {
    on_catalogue(|db, _| {
        let track = Track::resultset()
            .prefetch(Track::ALBUM.to(Album::ARTIST))
            .find(db, 7)?
            .ok_or("a row")?;
        assert_eq!(
            track.related(Track::ALBUM)?.related(Album::ARTIST)?.name,
            "Anchors"
        );
        refused(
            track.related(Track::PLAYLISTS),
            ErrorKind::NotLoaded,
            &["`playlists`", "prefetch"],
        );
        let names = Artist::resultset().select(Artist::NAME);
        refused(names.all(db), ErrorKind::InvalidQuery, &["records"]);
        refused(
            names.records().all(db)?[0].get("country"),
            ErrorKind::NotLoaded,
            &["artist.country"],
        );
        Ok(())
    })
}

#[test]
fn a_relationship_loads_afterwards_in_one_statement() -> Outcome {
    on_catalogue(|db, _| {
        let mut artists: Vec<Row<Artist>> = Artist::resultset()
            .order_by(Artist::ID)
            .load::<Artist>(db)?
            .into_iter()
            .map(Row::from)
            .collect();
        let newest = Artist::ALBUMS.scoped(|albums| albums.newest_first().rows(2));
        assert_eq!(counted(|| Row::prefetch(&mut artists, db, newest))?.1, 1);
        let titles = artists
            .iter()
            .map(|artist| Ok(pluck(artist.related(Artist::ALBUMS)?, "title")))
            .collect::<rowfold::Result<Json>>()?;
        assert_eq!(
            titles,
            json!([["Dusk", "Noon"], ["Ports", "Demos"], ["Ebb"], []])
        );
        Ok(())
    })
}

#[test]
fn a_typed_row_does_not_serialize_without_what_was_prefetched() -> Outcome {
    let scratch = Scratch::new(None)?;
    catalogue(scratch.db())?;
    let artist = Artist::resultset()
        .prefetch(Artist::ALBUMS)
        .find(scratch.db(), 1)?
        .ok_or("it is there")?;
    assert!(
        serde_json::to_string(&artist)
            .is_err_and(|error| error.to_string().contains("`albums`; load a shape"))
    );
    assert_eq!(json!(*artist)["name"], "Comets");
    Ok(())
}
