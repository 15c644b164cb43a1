//! Forms and calls that are seldom used.

use rowfold::{ErrorKind, Policy, raw_select, table};
use schema_examples::music::{Album, Artist};

use crate::support::*;

#[test]
fn a_wrong_argument_is_named_with_what_is_wanted() -> Outcome {
    on_each(|db, _| {
        let schema = catalogue(db)?;
        let lowered = json!([["search", null, {"columns": [{"n": {"lower": "year"}}]}], ["all"]]);
        let words = ["expected text for `lower`", "year", "integer"];
        refused(
            ask(db, &schema, "Album", lowered),
            ErrorKind::InvalidQuery,
            &words,
        );
        let page = json!([["page", 1, 2], ["all"]]);
        refused(
            ask(db, &schema, "Album", page),
            ErrorKind::Syntax,
            &["expected a number", "2 arguments"],
        );
        Ok(())
    })
}

#[test]
fn a_group_without_a_joined_row_has_null_for_it() -> Outcome {
    on_catalogue(|db, schema| {
        let attributes = json!({
            "join": "albums",
            "columns": ["name", {"albums.latest": {"max": "albums.year"}}],
            "group_by": "id",
            "order_by": "name",
            "rows": 2,
        });
        let rows = ask(
            db,
            schema,
            "Artist",
            json!([["search", null, attributes], ["all"]]),
        )?;
        assert_eq!(sorted(pluck(&rows, "name")), json!(["Anchors", "Bridges"]));
        assert!(rows[0]["albums"].to_string().contains("1987"), "{rows}");
        assert!(!rows[1]["albums"].to_string().contains("latest"), "{rows}");
        Ok(())
    })
}

#[test]
fn sqlite_finds_times_in_a_subquery_that_spells_them_otherwise() -> Outcome {
    let scratch = Scratch::new(None)?;
    let db = scratch.db();
    db.execute_raw_script(
        "CREATE TABLE shift (id INTEGER PRIMARY KEY, starts DATETIME);
         CREATE TABLE alarm (id INTEGER PRIMARY KEY, rings DATETIME);
         INSERT INTO shift VALUES (1, '2020-01-02 06:00:00'), (2, '2020-01-02 14:00:00');
         INSERT INTO alarm VALUES (1, '2020-01-02T14:00:00.000')",
    )?;
    let rings = table("alarm").get_column("rings").as_query();
    let shifts = table("shift").search(rowfold::col("starts").in_query(rings));
    assert_eq!(pluck(shifts.all(db)?, "id"), json!([2]));
    Ok(())
}

#[test]
fn a_record_gives_its_to_one_and_refuses_a_list_for_one() -> Outcome {
    on_catalogue(|db, _| {
        let albums = Album::resultset().records().prefetch(["artist", "tracks"]);
        let album = albums.find(db, 1)?.ok_or("the album is there")?;
        let artist = album.one("artist")?.ok_or("it has an artist")?;
        assert_eq!(artist.get_as::<String>("name")?, "Comets");
        refused(album.one("tracks"), ErrorKind::InvalidQuery, &["`many`"]);
        Ok(())
    })
}

#[test]
fn a_policy_runs_a_whole_request() -> Outcome {
    on_catalogue(|db, _| {
        let in_peru = Artist::resultset().search(Artist::COUNTRY.eq("Peru"));
        let policy = Policy::new().source(in_peru, (Artist::ID, Artist::NAME), ());
        let run =
            |chain: Json| policy.run(db, &document(json!({"source": "Artist", "chain": chain})));
        assert_eq!(json!(run(json!([["count"]]))?), json!(2));
        refused(run(json!([["delete"]])), ErrorKind::Forbidden, &["delete"]);
        Ok(())
    })
}

#[test]
fn debug_output_names_the_type_and_shows_no_url() -> Outcome {
    on_each(|db, scratch| {
        let numbers = raw_select("SELECT 7 AS n", ());
        assert!(format!("{:?}", Album::resultset()).contains("Album"));
        assert!(format!("{:?}", numbers.loader()).starts_with("Loader<"));
        assert!(format!("{:?}", numbers.iter(db)?).starts_with("Iter"));
        assert!(format!("{:?}", numbers.all(db)?).contains('7'));
        assert!(format!("{:?}", db.begin()?).starts_with("Transaction"));
        assert!(!format!("{db:?}").contains(&scratch.url));
        Ok(())
    })
}

#[test]
fn an_aggregate_is_tested_against_a_list() -> Outcome {
    on_catalogue(|db, schema| {
        let years = json!({"-query": {"source": "Album", "chain": [["search", {"title": "Ebb"}], ["get_column", "year"]]}});
        for (list, expected) in [(json!([2011, 1987]), json!([1, 2])), (years, json!([3]))] {
            let groups = json!({"columns": ["artist_id", {"last": {"max": "year"}}], "group_by": "artist_id", "having": {"last": {"-in": list}}});
            let found = ask(
                db,
                schema,
                "Album",
                json!([["search", null, groups], ["all"]]),
            )?;
            assert_eq!(sorted(pluck(found, "artist_id")), expected);
        }
        Ok(())
    })
}

#[test]
fn the_distinct_rows_of_a_subselect_may_hold_json() -> Outcome {
    on_each(|db, _| {
        db.execute_raw_script("CREATE TABLE page (id INTEGER PRIMARY KEY, body JSON); INSERT INTO page VALUES (1, '[1]'), (2, '[1]')")?;
        let pages = rowfold::Schema::introspect(db)?
            .resultset("Page")
            .order_by("id")
            .rows(5);
        let distinct = pages.as_subselect_rs().distinct();
        assert_eq!(pluck(distinct.all(db)?, "body"), json!([[1], [1]]));
        Ok(())
    })
}
