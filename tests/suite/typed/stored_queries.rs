//! A schema's own queries keep their meaning in its document.

use rowfold::{ErrorKind, Schema};

use crate::support::*;

fn with_stored_query(schema: &Schema, query: Json, columns: Json) -> Outcome<Schema> {
    let mut json = json!(schema.to_document()?);
    json["sources"]["Stored"] = json!({"query": query, "columns": columns});
    Ok(Schema::from_document(&document(json))?)
}

#[test]
fn a_stored_query_gives_the_same_rows_after_its_schema_is_written_and_read() -> Outcome {
    let tracks = json!({"source": "Track", "chain": [["get_column", "seconds"], ["max"]]});
    let reviews = json!({"source": "Review", "chain": [["count"]]});
    let reviewed = json!({"source": "Review", "chain": [["get_column", "album_id"]]});
    let computed = json!({"source": "Album", "chain": [["search", {
        "id": {"-in": {"-query": reviewed}},
        "year": {"-between": [1990, 2030]},
        "title": {"-like": "%n", "!=": {"-ident": "artist.name"}},
        "-has": {"tracks": {"seconds": {">": 400}}},
    }, {
        "join": "artist",
        "columns": [
            {"label": {"upper": "title"}},
            {"n": {"-related": {"tracks": {"count": "*", "where": {"seconds": {"<": 400}}}}}},
            {"longest": {"-query": tracks}},
            {"reviews": {"-query": reviews}},
        ],
    }]]});
    let grouped = json!({"source": "Artist", "chain": [
        ["search", null, {"order_by": {"-desc": "country", "-nulls": "last"}, "rows": 2}],
        ["search_related", "albums"],
        ["as_subselect_rs"],
        ["search", null, {
            "columns": [{"n": {"count": {"distinct": "year"}}}],
            "group_by": "artist_id",
            "having": {"n": {">": 1}},
        }],
    ]});
    let number = json!({"type": "bigint"});
    let cases = [
        (
            computed,
            json!({"label": {"type": "text"}, "n": number, "longest": number, "reviews": number}),
            json!([{"label": "NOON", "n": 2, "longest": 420, "reviews": 6}]),
        ),
        (grouped, json!({"n": number}), json!([{"n": 3}])),
    ];
    on_each(|db, _| {
        let schema = catalogue(db)?;
        for (query, columns, expected) in &cases {
            let first = with_stored_query(&schema, query.clone(), columns.clone())?;
            let second = Schema::from_document(&first.to_document()?)?;
            assert_eq!(json!(first.resultset("Stored").all(db)?), *expected);
            assert_eq!(json!(second.resultset("Stored").all(db)?), *expected);
        }
        Ok(())
    })
}

#[test]
fn a_stored_query_with_a_final_call_is_refused() {
    let query = json!({"source": "a", "chain": [["count"]]});
    let columns = json!({"id": {"type": "integer"}});
    let sources = json!({"a": {"columns": columns}, "b": {"query": query, "columns": columns}});
    let schema = Schema::from_document(&document(json!({"sources": sources})));
    refused(schema, ErrorKind::InvalidSchema, &["may only refine"]);
}

#[test]
fn a_relationship_gives_new_rows_the_values_of_its_condition() -> Outcome {
    on_each(|db, _| {
        let integer = json!({"type": "integer"});
        let pinned = json!({"kind": "has_many", "source": "note", "on": {"id": "board_id"}, "where": {"rank": 1}});
        let schema = deployed(
            db,
            json!({
                "board": {"columns": {"id": integer}, "primary_key": "id", "relationships": {"pinned": pinned}},
                "note": {"columns": {"id": integer, "board_id": integer, "rank": integer}, "primary_key": "id"},
            }),
        )?;
        schema
            .resultset("board")
            .create(db, json!({"id": 1, "pinned": [{"id": 1}, {"id": 2}]}))?;
        let stored = rowfold::raw_select("SELECT * FROM note", ()).all(db)?;
        assert_eq!(pluck(stored, "rank"), json!([1, 1]));
        Ok(())
    })
}
