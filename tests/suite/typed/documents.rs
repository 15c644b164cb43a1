use rowfold::{Database, ResultSet, Schema, StatementLog, count};
use schema_examples::music::{Album, Artist, Review, Track};

use crate::support::*;

fn same<S>(
    db: &Database,
    schema: &Schema,
    typed: ResultSet<S>,
    source: &str,
    mut chain: Json,
) -> Outcome {
    let traced = |load: &dyn Fn() -> rowfold::Result<Json>| {
        let log = StatementLog::start();
        load().map(|rows| {
            (
                log.statements()
                    .iter()
                    .map(|statement| statement.sql().to_string())
                    .collect::<Vec<_>>(),
                rows,
            )
        })
    };
    chain.as_array_mut().ok_or("a list")?.push(json!(["all"]));
    let typed = traced(&|| Ok(json!(typed.clone().records().all(db)?)))?;
    assert_eq!(typed, traced(&|| ask(db, schema, source, chain.clone()))?);
    assert_ne!(typed.1, json!([]));
    Ok(())
}

#[test]
fn typed_and_document_forms_give_the_same_sql_and_rows() -> Outcome {
    on_catalogue(|db, schema| {
        let schema = &Schema::from_document(&schema.to_document()?)?;
        let search = |condition: Json, attributes: Json| json!([["search", condition, attributes]]);
        let albums = Album::resultset().search((
            Album::YEAR.between(1990, 2020) | Album::YEAR.is_null(),
            Album::TITLE.like("D%"),
        ));
        let condition = json!({"-and": [[{"year": {"-between": [1990, 2020]}}, {"year": null}], {"title": {"-like": "D%"}}]});
        same(
            db,
            schema,
            albums.order_by(Album::TITLE.desc()),
            "Album",
            search(condition, json!({"order_by": {"-desc": "title"}})),
        )?;

        let page = Artist::resultset()
            .prefetch(Artist::ALBUMS.to(Album::TRACKS))
            .search(Artist::ALBUMS.to(Album::YEAR).gt(1990))
            .rows(1)
            .page(2);
        same(
            db,
            schema,
            page,
            "Artist",
            search(
                json!({"albums.year": {">": 1990}}),
                json!({"prefetch": {"albums": "tracks"}, "rows": 1, "page": 2}),
            ),
        )?;

        let scoped = Album::resultset()
            .search(Album::REVIEWS.has(Review::STARS.ge(4)))
            .with(Album::TRACKS, |tracks| tracks.order_by(Track::NAME).rows(1));
        let with = json!({"with": {"tracks": {"order_by": "name", "rows": 1}}});
        same(
            db,
            schema,
            scoped,
            "Album",
            search(json!({"-has": {"reviews": {"stars": {">=": 4}}}}), with),
        )?;

        let groups = Track::resultset()
            .select((Track::ALBUM_ID, count().alias("n")))
            .group_by(Track::ALBUM_ID)
            .having(count().gt(1));
        let attributes = json!({"columns": ["album_id", {"n": {"count": "*"}}], "group_by": "album_id", "having": {"n": {">": 1}}});
        same(db, schema, groups, "Track", search(Json::Null, attributes))?;

        let moved = Artist::resultset()
            .rows(2)
            .search_related(Artist::ALBUMS)
            .as_subselect_rs();
        same(
            db,
            schema,
            moved,
            "Artist",
            json!([["search", null, {"rows": 2}], ["search_related", "albums"], ["as_subselect_rs"]]),
        )
    })
}

#[test]
fn a_document_refines_a_typed_resultset() -> Outcome {
    on_catalogue(|db, _| {
        let filter = document(json!({"year": {">": 2000}}));
        let attributes = document(json!({"order_by": "-year", "rows": 1}));
        let albums: Vec<Album> = Album::resultset()
            .search(Album::ARTIST_ID.eq(1))
            .search(&filter)
            .attributes(&attributes)
            .load(db)?;
        assert_eq!(pluck(albums, "title"), json!(["Dusk"]));
        Ok(())
    })
}
