use std::ops::ControlFlow;

use rowfold::{Database, ErrorKind, Policy};
use schema_examples::music::{Album, Artist, Playlist, Track};

use crate::support::*;

/// Peru's artists without their country, their albums since 2000 without a year or a key, and tracks.
fn policy() -> Policy {
    let albums = Album::resultset().search((
        Album::YEAR.ge(2000),
        Album::ARTIST.has(Artist::COUNTRY.eq("Peru")),
    ));
    Policy::new()
        .source(
            Artist::resultset()
                .search(Artist::COUNTRY.eq("Peru"))
                .order_by(Artist::NAME.desc()),
            (Artist::ID, Artist::NAME),
            Artist::ALBUMS,
        )
        .source(albums, Album::TITLE, (Album::ARTIST, Album::TRACKS))
        .source(
            Track::resultset(),
            (Track::ID, Track::NAME),
            Track::PLAYLISTS,
        )
        .source(Playlist::resultset(), Playlist::NAME, ())
        .calls([
            "search",
            "search_related",
            "as_subselect_rs",
            "slice",
            "all",
            "count",
            "find",
            "get_column",
            "keyset",
        ])
        .max_rows(5)
}

fn client(db: &Database, source: &str, chain: Json) -> rowfold::Result<Json> {
    Ok(json!(policy().run(
        db,
        &document(json!({"source": source, "chain": chain}))
    )?))
}

#[test]
fn a_document_sees_only_what_is_listed() -> Outcome {
    on_catalogue(|db, _| {
        let artists = client(
            db,
            "Artist",
            json!([["search", null, {"with": {"albums": {"order_by": "title"}}}], ["all"]]),
        )?;
        let albums = |titles: &[&str]| {
            titles
                .iter()
                .map(|title| json!({"title": title}))
                .collect::<Json>()
        };
        assert_eq!(
            artists,
            json!([{"id": 3, "name": "Tides", "albums": albums(&["Ebb"])}, {"id": 1, "name": "Comets", "albums": albums(&["Dusk", "Noon"])}])
        );
        let rise = client(
            db,
            "Track",
            json!([["search", null, {"prefetch": "playlists"}], ["find", 1]]),
        )?;
        assert_eq!(
            rise,
            json!({"id": 1, "name": "Rise", "playlists": [{"name": "Morning"}]})
        );
        let sealed = client(
            db,
            "Album",
            json!([["search", {"title": "Ebb"}], ["as_subselect_rs"], ["search", null, {"prefetch": "artist"}], ["all"]]),
        )?;
        assert_eq!(
            sealed,
            json!([{"title": "Ebb", "artist": {"id": 3, "name": "Tides"}}])
        );
        Ok(())
    })
}

#[test]
fn a_document_cannot_widen_its_resultset() -> Outcome {
    on_catalogue(|db, _| {
        assert_eq!(
            client(
                db,
                "Artist",
                json!([["search", [{"id": 2}, {"id": {">": 0}}], {"unscoped": true}], ["count"]])
            )?,
            2
        );
        assert_eq!(client(db, "Artist", json!([["find", 2]]))?, Json::Null);
        assert_eq!(
            client(
                db,
                "Artist",
                json!([["search_related", "albums", null, {"unscoped": true}], ["count"]])
            )?,
            3
        );
        assert_eq!(
            client(
                db,
                "Artist",
                json!([["search", {"-has": {"albums": {"title": "Dawn"}}}], ["count"]])
            )?,
            0
        );
        let window = Policy::new().source(
            Track::resultset().order_by(Track::ID).rows(2),
            Track::ID,
            (),
        );
        assert_eq!(
            pluck(
                window
                    .search("Track", &document(json!({"rows": 50, "offset": 1})))?
                    .all(db)?,
                "id"
            ),
            json!([2])
        );
        Ok(())
    })
}

#[test]
fn a_hidden_column_is_reached_by_nothing_and_suggested_by_nothing() -> Outcome {
    let db = &Database::connect(":memory:")?;
    catalogue(db)?;
    let subquery =
        |column: &str| json!({"-query": {"source": "Artist", "chain": [["get_column", column]]}});
    for name in ["country", "countr", "me.country"] {
        let searches = [
            json!({"where": {name: "Peru"}}),
            json!({"where": {"name": {"-ident": name}}}),
            json!({"where": {"name": {"-in": subquery(name)}}}),
            json!({"where": {"-has": {"albums": {"-has": {"artist": {name: "Peru"}}}}}}),
            json!({"order_by": name}),
            json!({"group_by": name}),
            json!({"+columns": {"x": {"lower": name}}}),
            json!({"with": {"albums": {"with": {"artist": {"columns": name}}}}}),
        ];
        let chains = searches.into_iter().flat_map(|search| {
            [
                json!([["search", null, search], ["all"]]),
                json!([["as_subselect_rs"], ["search", null, search], ["all"]]),
            ]
        });
        for chain in chains.chain([
            json!([["find", {name: "Peru"}]]),
            json!([["get_column", name], ["max"]]),
        ]) {
            let message =
                refused(client(db, "Artist", chain), ErrorKind::UnknownName, &[]).to_string();
            assert!(
                !message
                    .split_once("help:")
                    .ok_or("advice")?
                    .1
                    .contains("country"),
                "{message}"
            );
        }
    }
    assert!(
        !refused(
            client(db, "Reviw", json!([["all"]])),
            ErrorKind::UnknownName,
            &[]
        )
        .to_string()
        .contains("Review")
    );
    assert!(
        !refused(
            client(
                db,
                "Album",
                json!([["search", null, {"join": "reviws"}], ["all"]])
            ),
            ErrorKind::UnknownName,
            &[]
        )
        .to_string()
        .contains("reviews")
    );
    refused(
        client(db, "Album", json!([["keyset"]])),
        ErrorKind::Forbidden,
        &["token"],
    );
    refused(
        client(db, "Album", json!([["as_subselect_rs"], ["keyset"]])),
        ErrorKind::Forbidden,
        &["token"],
    );
    Ok(())
}

#[test]
fn every_way_to_read_holds_the_cap_on_all_rows() -> Outcome {
    on_catalogue(|db, _| {
        let nested = |most: u64| {
            policy().max_total_rows(most).search(
                "Artist",
                &document(json!({"prefetch": {"albums": "tracks"}})),
            )
        };
        let rows = nested(4)?;
        refused(
            rows.iter(db)?.collect::<rowfold::Result<Vec<_>>>(),
            ErrorKind::LimitExceeded,
            &["4 rows"],
        );
        refused(
            rows.for_each(db, |_| Ok(ControlFlow::Continue(()))),
            ErrorKind::LimitExceeded,
            &["4 rows"],
        );
        refused(
            rows.loader().cursor(db, |_| ControlFlow::Continue(())),
            ErrorKind::LimitExceeded,
            &["4 rows"],
        );
        assert_eq!(
            nested(20)?
                .iter(db)?
                .collect::<rowfold::Result<Vec<_>>>()?
                .len(),
            2
        );

        let tracks = policy()
            .max_total_rows(4)
            .search("Track", &document(json!({})))?;
        refused(
            tracks.tuples(("id", "name")).all(db),
            ErrorKind::LimitExceeded,
            &["4 rows"],
        );
        let names = tracks.get_column("name").iter(db)?;
        refused(
            names.collect::<rowfold::Result<Vec<_>>>(),
            ErrorKind::LimitExceeded,
            &["4 rows"],
        );
        Ok(())
    })
}

#[test]
fn calls_and_rows_are_capped() -> Outcome {
    on_catalogue(|db, _| {
        assert_eq!(
            (
                client(db, "Track", json!([["all"]]))?
                    .as_array()
                    .map(Vec::len),
                client(db, "Track", json!([["count"]]))?
            ),
            (Some(5), json!(9))
        );
        refused(
            client(db, "Track", json!([["slice", 0, 5], ["all"]])),
            ErrorKind::LimitExceeded,
            &["at most 5"],
        );
        for chain in [
            json!([["delete"]]),
            json!([["first"]]),
            json!([["search", null, {"with": {"playlists": {"for": "update"}}}], ["all"]]),
        ] {
            refused(
                client(db, "Track", chain),
                ErrorKind::Forbidden,
                &["not permitted"],
            );
        }
        let nested = policy().max_total_rows(4).search(
            "Artist",
            &document(json!({"prefetch": {"albums": "tracks"}})),
        )?;
        refused(nested.all(db), ErrorKind::LimitExceeded, &["4 rows"]);
        refused(
            policy()
                .calls(["delete"])
                .search("Track", &document(json!({}))),
            ErrorKind::UnknownName,
            &["`delete`"],
        );
        Ok(())
    })
}
