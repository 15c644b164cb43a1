use rowfold::{Dialect, ErrorKind, count};
use schema_examples::music::{Album, Artist, Review, Track};

use crate::support::*;

#[test]
fn a_join_multiplies_and_collapse_folds() -> Outcome {
    on_catalogue(|db, _| {
        let joined = Artist::resultset().join(Artist::ALBUMS);
        assert_eq!((joined.count(db)?, joined.all(db)?.len()), (7, 7));
        let collapsed = joined
            .collapse()
            .order_by(Artist::ID)
            .records()
            .select(["name", "albums.title"]);
        let first = collapsed.first(db)?;
        assert_eq!(
            sorted(first),
            json!({"name": "Comets", "albums": [{"title": "Dawn"}, {"title": "Dusk"}, {"title": "Noon"}]})
        );
        assert_eq!(collapsed.count(db)?, 4);
        Ok(())
    })
}

#[test]
fn a_column_lands_as_deep_as_its_name() -> Outcome {
    on_catalogue(|db, schema| {
        let attributes = json!({"join": {"albums": "tracks"}, "collapse": true, "columns": ["name", {"albums.tracks.name": "tracks.name"}]});
        let tides = ask(
            db,
            schema,
            "Artist",
            json!([["search", {"me.id": 3}, attributes], ["single"]]),
        )?;
        assert_eq!(
            sorted(tides),
            json!({"name": "Tides", "albums": [{"tracks": [{"name": "Low"}, {"name": "Salt"}]}]})
        );
        let to_root =
            json!({"join": "albums", "collapse": true, "columns": {"title": "albums.title"}});
        refused(
            ask(
                db,
                schema,
                "Artist",
                json!([["search", null, to_root], ["all"]]),
            ),
            ErrorKind::InvalidQuery,
            &["title", "albums"],
        );
        Ok(())
    })
}

#[test]
fn a_relationship_named_twice_is_joined_twice_and_later_reused() -> Outcome {
    on_catalogue(|db, schema| {
        let both = json!(["search", {"albums.year": 1999, "albums_2.year": 2011}, {"join": ["albums", "albums"]}]);
        assert_eq!(
            ask(
                db,
                schema,
                "Artist",
                json!([both, ["search", null, {"join": "albums"}], ["get_column", "name"], ["all"]])
            )?,
            json!(["Comets"])
        );
        let typed = (
            Artist::ALBUMS.to(Album::YEAR).eq(1999),
            Artist::ALBUMS.again().to(Album::YEAR).eq(2011),
        );
        assert_eq!(Artist::resultset().search(typed).count(db)?, 1);
        assert_eq!(
            Artist::resultset()
                .join(Artist::ALBUMS)
                .join(Artist::ALBUMS.to(Album::TRACKS))
                .count(db)?,
            11
        );
        Ok(())
    })
}

#[test]
fn a_condition_on_a_prefetch_restricts_parents_and_children() -> Outcome {
    on_catalogue(|db, _| {
        let rows = Artist::resultset()
            .prefetch(Artist::ALBUMS)
            .search(Artist::ALBUMS.to(Album::YEAR).gt(2005))
            .order_by(Artist::ID)
            .all(db)?;
        let titles = rows
            .iter()
            .map(|artist| Ok(pluck(artist.related(Artist::ALBUMS)?, "title")))
            .collect::<rowfold::Result<Json>>()?;
        assert_eq!(titles, json!([["Dusk"], ["Ebb"]]));
        Ok(())
    })
}

#[test]
fn a_window_counts_parents_wherever_the_order_comes_from() -> Outcome {
    on_catalogue(|db, _| {
        let by_year = Artist::resultset()
            .prefetch(Artist::ALBUMS.to(Album::TRACKS))
            .order_by(Artist::ALBUMS.to(Album::YEAR).desc().nulls_last());
        let all = json!(by_year.clone().records().all(db)?);
        assert_eq!(
            pluck(&all, "name"),
            json!(["Tides", "Comets", "Anchors", "Bridges"])
        );
        for window in [
            by_year.clone().offset(1).rows(2),
            by_year.clone().slice(1, 2),
            by_year.offset(1).rows(2).software_limit(),
        ] {
            assert_eq!(
                sorted(window.clone().records().all(db)?),
                sorted([&all[1], &all[2]])
            );
            assert_eq!(window.count(db)?, 2);
        }
        Ok(())
    })
}

#[test]
fn distinct_sorts_by_the_extreme_of_a_joined_column() -> Outcome {
    on_catalogue(|db, _| {
        let year = || Artist::ALBUMS.to(Album::YEAR);
        let names = |order| {
            Artist::resultset()
                .search(year().is_not_null())
                .distinct()
                .order_by(order)
                .get_column(Artist::NAME)
                .all(db)
        };
        assert_eq!(names(year().asc())?, ["Anchors", "Comets", "Tides"]);
        assert_eq!(names(year().desc())?, ["Tides", "Comets", "Anchors"]);
        assert_eq!(
            Artist::resultset()
                .select(Artist::COUNTRY)
                .distinct()
                .count(db)?,
            3
        );
        Ok(())
    })
}

#[test]
fn groups_have_aggregates_and_prefetched_rows() -> Outcome {
    on_catalogue(|db, schema| {
        let albums = Track::resultset()
            .group_by(Track::ALBUM_ID)
            .having(count().gt(1))
            .order_by(Track::SECONDS.sum().desc());
        assert_eq!(
            albums
                .tuples((Track::ALBUM_ID, count(), Track::SECONDS.sum()))
                .all(db)?,
            [(2, 3, Some(840)), (1, 2, Some(510)), (6, 2, Some(300))]
        );
        let attributes = json!({"join": "tracks", "prefetch": "reviews", "group_by": "me.id", "+select": {"count": "tracks.id", "-as": "n"}, "order_by": "me.id"});
        let dawn = ask(
            db,
            schema,
            "Album",
            json!([["search", null, attributes], ["first"]]),
        )?;
        assert_eq!(
            (&dawn["n"], sorted(pluck(&dawn["reviews"], "stars"))),
            (&json!(2), json!([4, 5]))
        );
        Ok(())
    })
}

#[test]
fn a_join_that_nothing_reads_inflates_only_a_count_of_rows() -> Outcome {
    on_catalogue(|db, _| {
        let dawn = Album::resultset()
            .search(Album::ID.eq(1))
            .join((Album::TRACKS, Album::REVIEWS))
            .group_by(Album::ID);
        assert_eq!(
            dawn.tuples((Album::REVIEWS.to(Review::STARS).sum(),))
                .all(db)?,
            [(Some(9),)]
        );
        assert_eq!(dawn.tuples((count(),)).all(db)?, [(4,)]);
        Ok(())
    })
}

#[test]
fn a_move_keeps_the_window_before_it() -> Outcome {
    on_catalogue(|db, _| {
        let first = Artist::resultset().order_by(Artist::NAME).rows(1);
        assert_eq!(
            first
                .clone()
                .search_related(Artist::ALBUMS)
                .order_by(Album::TITLE)
                .get_column(Album::TITLE)
                .all(db)?,
            ["Demos", "Ports"]
        );
        assert_eq!(
            first
                .clone()
                .search_related(Artist::ALBUMS.to(Album::TRACKS))
                .current_source_alias()?,
            "tracks"
        );
        assert_eq!(
            first.clone().search(Artist::COUNTRY.eq("Peru")).count(db)?,
            1
        );
        assert_eq!(
            first
                .as_subselect_rs()
                .search(Artist::COUNTRY.eq("Peru"))
                .count(db)?,
            0
        );
        assert_eq!(
            Album::resultset().search_related(Album::ARTIST).count(db)?,
            6
        );
        Ok(())
    })
}

#[test]
fn later_attributes_merge_or_replace() -> Outcome {
    on_catalogue(|db, schema| {
        let chain = json!([
            ["search", {"me.artist_id": 1}, {"columns": "id", "order_by": "title", "rows": 1, "prefetch": "reviews"}],
            ["search", {"year": {"<": 2010}}, {"columns": "title", "order_by": {"-desc": "year"}, "rows": 5, "prefetch": "artist"}],
            ["search", null, {"+columns": "year"}],
            ["all"],
        ]);
        let albums = ask(db, schema, "Album", chain)?;
        assert_eq!(pluck(&albums, "title"), json!(["Noon", "Dawn"]));
        assert_eq!(
            albums[0]
                .as_object()
                .ok_or("an object")?
                .keys()
                .collect::<Vec<_>>(),
            ["artist", "reviews", "title", "year"]
        );
        Ok(())
    })
}

#[test]
fn a_join_that_cannot_change_the_result_is_pruned() -> Outcome {
    let comments = schema_examples::blog::Comment::resultset();
    let sql = comments
        .clone()
        .join(schema_examples::blog::Comment::PARENT)
        .to_sql(Dialect::Sqlite)?;
    assert_eq!(sql, comments.to_sql(Dialect::Sqlite)?);
    Ok(())
}
