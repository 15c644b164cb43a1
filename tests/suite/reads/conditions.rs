use rowfold::{Expr, all_of, any_of, col, if_else, raw, value};
use schema_examples::music::{Album, Artist, Track};

use crate::support::*;

#[test]
fn documents_say_each_kind_of_condition() -> Outcome {
    on_each(|db, _| {
        let schema = catalogue(db)?;
        let long_tracks = json!({"source": "Track", "chain": [["search", {"seconds": {">": 300}}], ["get_column", "album_id"]]});
        let cases = [
            (json!({"year": 2004}), json!([2])),
            (json!({"year": null}), json!([5])),
            (json!({"year": {"!=": null}, "artist_id": 2}), json!([4])),
            (json!({"year": [1999, null]}), json!([1, 5])),
            (json!({"year": []}), json!([])),
            (json!({"year": {"-not_in": []}}), json!([1, 2, 3, 4, 5, 6])),
            (json!({"year": {">=": 2004, "<": 2020}}), json!([2, 3])),
            (
                json!({"year": {"-not_between": [1990, 2015]}}),
                json!([4, 6]),
            ),
            (
                json!({"year": {"<": 3_000_000_000_i64}, "id": {"<": 2.5}}),
                json!([1, 2]),
            ),
            (
                json!([{"title": "Ebb"}, {"-not": {"id": {">": 1}}}]),
                json!([1, 6]),
            ),
            (json!({"title": {"-like": "D%"}}), json!([1, 3, 5])),
            (json!({"title": {"-ilike": "dU_K"}}), json!([3])),
            (json!({"id": {"-ident": "artist_id"}}), json!([1])),
            (
                json!({"id": {"-in": {"-query": long_tracks}}}),
                json!([1, 2]),
            ),
            (json!({"-has": {"reviews": {"stars": 5}}}), json!([1, 6])),
            (json!([]), json!([1, 2, 3, 4, 5, 6])),
        ];
        for (condition, ids) in cases {
            assert_eq!(
                ask(
                    db,
                    &schema,
                    "Album",
                    json!([["search", condition, {"order_by": "id"}], ["get_column", "id"], ["all"]])
                )?,
                ids,
                "{condition}"
            );
        }
        Ok(())
    })
}

#[test]
fn text_in_a_pattern_or_a_value_stays_text() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let names = [
            "100% pure",
            "a_b",
            "back\\slash",
            "x'); DROP TABLE artist; -- ? $1",
            "ÉCOLE",
        ];
        Artist::resultset().populate(db, names.map(|name| Artist::values().name(name)))?;
        let found = |condition| {
            Artist::resultset()
                .search(condition)
                .get_column(Artist::NAME)
                .all(db)
        };
        assert_eq!(found(Artist::NAME.contains("%"))?, [names[0]]);
        assert_eq!(found(Artist::NAME.starts_with("a_"))?, [names[1]]);
        assert_eq!(found(Artist::NAME.ends_with("\\slash"))?, [names[2]]);
        assert_eq!(found(Artist::NAME.eq(names[3]))?, [names[3]]);
        assert_eq!(found(Artist::NAME.ilike("école"))?, [names[4]]);
        Ok(())
    })
}

#[test]
fn functions_and_arithmetic_agree_on_every_backend() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let numbers = (
            Track::SECONDS / 60,
            Track::SECONDS % 60,
            (Track::SECONDS - 400).abs(),
            (Track::SECONDS / 0).assume::<Option<i32>>(),
        );
        assert_eq!(
            Track::resultset()
                .search(Track::ID.eq(2))
                .tuples(numbers)
                .all(db)?,
            [(5, 10, 90, None)]
        );
        let era = if_else(Album::YEAR.lt(2000), value("old".to_string()), "new");
        let texts = (
            Album::TITLE.upper().concat("!"),
            Album::TITLE.lower().trim().length(),
            Album::YEAR.coalesce(0),
            Album::YEAR.null_if(1987),
            era,
        );
        assert_eq!(
            Album::resultset()
                .search(Album::ARTIST_ID.eq(2))
                .order_by(Album::ID)
                .tuples(texts)
                .all(db)?,
            [
                ("PORTS!".into(), 5, 1987, None, "old".into()),
                ("DEMOS!".into(), 5, 0, None, "new".into())
            ]
        );
        Ok(())
    })
}

#[test]
fn subqueries_see_the_query_around_them() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let own = Album::resultset().search(Album::ARTIST_ID.eq(Artist::ID.outer()));
        let newest = own
            .clone()
            .order_by(Album::YEAR.desc().nulls_last())
            .get_column(Album::TITLE)
            .as_query();
        let rows = Artist::resultset()
            .search(own.exists_query())
            .order_by(Artist::ID)
            .tuples((own.count_rs(), newest))
            .all(db)?;
        assert_eq!(
            rows,
            [
                (3, Some("Dusk".into())),
                (2, Some("Ports".into())),
                (1, Some("Ebb".into()))
            ]
        );
        let first_two = Artist::resultset()
            .order_by(Artist::NAME)
            .rows(2)
            .get_column(Artist::ID)
            .as_query();
        assert_eq!(
            Album::resultset()
                .search(Album::ARTIST_ID.in_query(first_two))
                .count(db)?,
            2
        );
        Ok(())
    })
}

#[test]
fn raw_sql_takes_binds_and_keeps_its_precedence() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let either: Expr<Album, bool> = raw(
            "me.year = ? OR ? = 'Ebb?'",
            (value(1999), Album::TITLE.concat("?")),
        );
        assert_eq!(Album::resultset().search(either.clone()).count(db)?, 2);
        assert_eq!(
            Album::resultset()
                .search((either, Album::ID.gt(1)))
                .count(db)?,
            1
        );
        Ok(())
    })
}

#[test]
fn optional_filters_restrict_only_when_present() -> Outcome {
    on_each(|db, _| {
        let schema = catalogue(db)?;
        let form = |title: Option<&str>, since: Option<i32>| {
            Album::resultset()
                .search((
                    title.map(|title| Album::TITLE.starts_with(title)),
                    since.map(|year| Album::YEAR.ge(year)),
                ))
                .count(db)
        };
        assert_eq!(
            [
                form(None, None)?,
                form(Some("D"), None)?,
                form(Some("D"), Some(2000))?
            ],
            [6, 3, 1]
        );
        let albums = schema.resultset("Album");
        assert_eq!(
            [
                albums.clone().search(all_of(())).count(db)?,
                albums.clone().search(any_of(())).count(db)?
            ],
            [6, 0]
        );
        assert_eq!(
            albums
                .search(col("year").eq(None::<i32>) | (col("id").gt(3) & !col("title").eq("Ebb")))
                .count(db)?,
            2
        );
        Ok(())
    })
}
