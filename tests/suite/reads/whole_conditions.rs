//! No part of a condition is dropped, and no marker is taken for a value.

use rowfold::{Database, ErrorKind, Join, Schema, col};
use schema_examples::music::{Album, Artist, Playlist, Track};

use crate::support::*;

#[test]
fn find_by_holds_every_condition() -> Outcome {
    on_each(|db, _| {
        let schema = catalogue(db)?;
        let albums = Album::resultset();
        assert!(
            albums
                .find_by(db, Album::ID.eq(1) & Album::ARTIST_ID.eq(1))?
                .is_some()
        );
        assert!(
            albums
                .find_by(db, Album::ID.eq(1) & Album::ARTIST_ID.eq(2))?
                .is_none()
        );
        assert!(
            albums
                .find_by(db, (Album::ID.eq(1), Album::ARTIST_ID.eq(2)))?
                .is_none()
        );
        assert!(
            albums
                .find_by(db, Album::ID.eq(1) & Album::ID.eq(2))?
                .is_none()
        );
        assert!(
            albums
                .find_by(db, Album::ID.eq(1) & Album::YEAR.eq(None))?
                .is_none()
        );
        assert!(
            albums
                .clone()
                .search(Album::ID.eq(1))
                .find_by(db, Album::TITLE.eq("Noon"))?
                .is_none()
        );
        assert!(
            Artist::resultset()
                .find_by(db, Artist::ID.eq(1) & Artist::NAME.eq("Tides"))?
                .is_none()
        );

        let anchors = Artist::resultset().find(db, 2)?.ok_or("a row")?;
        assert!(
            albums
                .find_by(db, Album::ID.eq(1) & Album::ARTIST.is(&anchors))?
                .is_none()
        );

        let values = document(json!({"id": 1, "year": 5}));
        assert!(
            albums
                .find_by(db, (&values, Album::ARTIST_ID.eq(1)))?
                .is_some()
        );
        assert!(
            albums
                .find_by(db, (&values, Album::ARTIST_ID.eq(2)))?
                .is_none()
        );

        let by_artist = |name: &str| {
            col("title").eq("Dawn") & col("artist.id").eq(1) & col("artist.name").eq(name)
        };
        assert!(
            schema
                .resultset("Album")
                .find_by(db, by_artist("Comets"))?
                .is_some()
        );
        assert!(
            schema
                .resultset("Album")
                .find_by(db, by_artist("Tides"))?
                .is_none()
        );
        Ok(())
    })
}

#[test]
fn a_marker_joins_the_items_of_its_list() -> Outcome {
    on_each(|db, _| {
        let schema = catalogue(db)?;
        // The titles are Dawn, Noon, Dusk, Ports, Demos and Ebb.
        let cases = [
            (
                json!({"title": {"-like": ["-and", "D%", "%n"]}}),
                json!([1]),
            ),
            (
                json!({"title": {"-like": ["-AND", "D%", "%n"]}}),
                json!([1]),
            ),
            (
                json!({"title": {"-like": ["-or", "E%", "%n"]}}),
                json!([1, 2, 6]),
            ),
            (json!({"title": {"-not_like": ["D%", "%n"]}}), json!([4, 6])),
            (
                json!({"title": {"-not_like": ["-and", "D%", "%n"]}}),
                json!([4, 6]),
            ),
            (
                json!({"title": {"-not_like": ["-or", "D%", "%n"]}}),
                json!([2, 3, 4, 5, 6]),
            ),
            (
                json!({"title": {"-contains": ["-and", "o", "s"]}}),
                json!([4, 5]),
            ),
            (json!({"title": ["-and", "Dawn", "Noon"]}), json!([])),
            (
                json!({"title": {"!=": ["-or", "Dawn", "Noon"]}}),
                json!([1, 2, 3, 4, 5, 6]),
            ),
            (
                json!({"title": {"!=": [{"-value": "Dawn"}, "Noon"]}}),
                json!([3, 4, 5, 6]),
            ),
            (json!({"id": ["-or", 1, 2]}), json!([1, 2])),
            (json!({"id": {">": ["-and", 2, 4]}}), json!([5, 6])),
            (
                json!({"id": {"!=": [2, {"-ident": "artist_id"}]}}),
                json!([3, 4, 5, 6]),
            ),
            (
                json!({"year": {"!=": ["-and", 1999, null]}}),
                json!([2, 3, 4, 6]),
            ),
            (json!([{"-has": {}}, {}, {"id": 3}]), json!([3])),
        ];
        for (condition, ids) in cases {
            let found = schema
                .resultset("Album")
                .search(&document(condition.clone()))
                .order_by("id")
                .all(db)?;
            assert_eq!(pluck(found, "id"), ids, "{condition}");
        }
        for list in [
            json!(["-and"]),
            json!(["Dawn", "-or", "Noon"]),
            json!({"!=": ["Dawn", "-and"]}),
        ] {
            let rows = schema
                .resultset("Album")
                .search(&document(json!({"title": list})));
            refused(
                rows.all(db),
                ErrorKind::Syntax,
                &["title", "must stand first"],
            );
        }
        Ok(())
    })
}

#[test]
fn a_value_that_looks_like_a_marker_survives_a_schema_document() -> Outcome {
    let db = &Database::connect(":memory:")?;
    let word = json!({
        "columns": {"text": {"type": "text"}},
        "attributes": {"where": {"text": {"-in": ["-and", "-or", "a"], "!=": [{"-value": "-or"}]}}},
    });
    let schema = deployed(db, json!({"word": word}))?;
    db.execute_raw_script("INSERT INTO word VALUES ('-and'), ('-or'), ('a'), ('b')")?;
    let read_back = Schema::from_document(&schema.to_document()?)?;
    assert_eq!(
        sorted(pluck(read_back.resultset("word").all(db)?, "text")),
        json!(["-and", "a"])
    );
    Ok(())
}

#[test]
fn a_scope_that_a_call_cannot_honour_is_refused() -> Outcome {
    let db = &Database::connect(":memory:")?;
    catalogue(db)?;
    let anchors = Artist::resultset().find(db, 2)?.ok_or("a row")?;
    let peruvian = Album::ARTIST.matching(Artist::COUNTRY.eq("Peru"));
    refused(
        Album::resultset().search(peruvian.is(&anchors)).all(db),
        ErrorKind::InvalidQuery,
        &["scoped"],
    );

    let calm = Playlist::resultset().find(db, 1)?.ok_or("a row")?;
    let long_tracks = Playlist::TRACKS.matching(Track::SECONDS.gt(300));
    refused(
        calm.set_related(db, long_tracks, &Track::resultset().rows(1).all(db)?),
        ErrorKind::InvalidQuery,
        &["scoped"],
    );
    assert_eq!(calm.related_resultset(Playlist::TRACKS).count(db)?, 3);
    Ok(())
}

#[test]
fn a_join_keeps_the_conditions_of_each_call() -> Outcome {
    let db = &Database::connect(":memory:")?;
    catalogue(db)?;
    let linked = || Join::to("album").on(col("album.artist_id").eq(col("me.id")));
    let artists = rowfold::table("artist");
    assert_eq!(
        artists
            .clone()
            .inner_join(linked().on(col("album.year").gt(2000)))
            .count(db)?,
        3
    );
    refused(
        artists.inner_join(linked().using(["id"])).count(db),
        ErrorKind::InvalidQuery,
        &["`using`"],
    );
    Ok(())
}
