use rowfold::{Database, Document, ErrorKind, StatementLog};

use crate::support::*;

#[test]
fn a_mistake_is_named_with_its_fix_before_any_sql() -> Outcome {
    use ErrorKind::{InvalidQuery, InvalidValue, Syntax, UnknownName};
    let db = Database::connect(":memory:")?;
    let schema = schema_examples::music::schema()?;
    let log = StatementLog::start();
    refused(
        ask(&db, &schema, "Albun", json!([["all"]])),
        UnknownName,
        &["`Albun`", "`Album`"],
    );
    refused(
        ask(&db, &schema, "Album", json!([["frist"]])),
        UnknownName,
        &["`frist`", "`first`"],
    );
    refused(
        ask(&db, &schema, "Album", json!([["page", 1]])),
        Syntax,
        &["final call"],
    );
    let cases: [(Json, ErrorKind, &[&str]); 13] = [
        (
            json!({"where": {"titel": "x"}}),
            UnknownName,
            &["`titel`", "`title`"],
        ),
        (
            json!({"prefetch": "trakcs"}),
            UnknownName,
            &["`trakcs`", "`tracks`"],
        ),
        (
            json!({"orderby": "id"}),
            UnknownName,
            &["`orderby`", "`order_by`"],
        ),
        (
            json!({"where": {"id": {"-betwen": [1, 2]}}}),
            UnknownName,
            &["`-betwen`", "`-between`"],
        ),
        (json!({"select": {"sleep": 1}}), UnknownName, &["`sleep`"]),
        (
            json!({"where": {"tracks.name": "x"}}),
            UnknownName,
            &["`tracks`", "`join`"],
        ),
        (
            json!({"order_by": "id; DROP TABLE album"}),
            UnknownName,
            &["DROP TABLE"],
        ),
        (
            json!({"where": {"year": "soon"}}),
            InvalidValue,
            &["`soon`", "album.year"],
        ),
        (
            json!({"prefetch": "tracks", "collapse": false}),
            InvalidQuery,
            &["`prefetch`", "`collapse"],
        ),
        (
            json!({"distinct": true, "for": "update"}),
            InvalidQuery,
            &["`for`", "`distinct`"],
        ),
        (
            json!({"prefetch": "tracks", "with": {"tracks": {}}}),
            InvalidQuery,
            &["`with`", "`prefetch`"],
        ),
        (
            json!({"select": ["id", "year"], "as": ["id"]}),
            InvalidQuery,
            &["`select`", "`as`"],
        ),
        (json!({"page": 0}), InvalidQuery, &["`page`"]),
    ];
    for (attributes, kind, words) in cases {
        refused(
            ask(
                &db,
                &schema,
                "Album",
                json!([["search", null, attributes], ["all"]]),
            ),
            kind,
            words,
        );
    }
    assert_eq!(log.count(), 0);
    Ok(())
}

#[test]
fn a_key_that_stands_twice_would_drop_a_condition() {
    refused(
        r#"{"id": 1, "id": 2}"#.parse::<Document>(),
        ErrorKind::Syntax,
        &["`id`", "twice", "line 1"],
    );
}
