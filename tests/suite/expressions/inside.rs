//! Paths and containment in JSON, and containment in arrays.

use rowfold::{Database, Dialect, ErrorKind, Schema, col, count, table};

use super::{assert_values, ids, tables, values};
use crate::support::*;

fn documents(db: &Database, scratch: &Scratch) -> Outcome<Schema> {
    let schema = tables(
        db,
        scratch,
        "CREATE TABLE doc (id INTEGER PRIMARY KEY, body {json})",
    )?;
    let insert = scratch.pick(
        "INSERT INTO doc VALUES (?, ?)",
        "INSERT INTO doc VALUES (?, CAST(? AS JSON))",
        "INSERT INTO doc VALUES (?, ?)",
    );
    let bodies = [
        Some(
            r#"{"a": "x", "n": 9007199254740993, "ok": true, "list": [1, {"b": "caf\u00e9\/"}], "a.b": {"it's": 1.5}}"#,
        ),
        Some(r#"{"a": "X", "n": "5", "ok": "true", "list": {"0": 7}, "tags": ["p", "q"]}"#),
        Some(r#"{"a": ["x"], "n": -2.5, "ok": false, "list": 1, "tags": "p"}"#),
        Some(r#"["x", {"a": "x"}]"#),
        Some(r#"{"a": null}"#),
    ];
    for (id, body) in (1..).zip(bodies) {
        db.execute_raw(insert, (id, body))?;
    }
    db.execute_raw("INSERT INTO doc VALUES (6, NULL)", ())?;
    Ok(schema)
}

#[test]
fn a_path_gives_a_value_only_where_it_is_of_the_type() -> Outcome {
    on_each(|db, scratch| {
        let schema = documents(db, scratch)?;
        let at = |path: &str, ty: &str| json!({"json_path": ["body", path, ty]});
        let cases = json!([
            [at("a", "text"), ["x", "X", null, null, null, null]],
            [
                at("n", "bigint"),
                [9007199254740993_i64, null, null, null, null, null]
            ],
            [
                at("n", "double"),
                [9007199254740992.0, null, -2.5, null, null, null]
            ],
            [at("ok", "boolean"), [true, null, false, null, null, null]],
            [at("list[0]", "integer"), [1, null, null, null, null, null]],
            [at("list.0", "integer"), [null, 7, null, null, null, null]],
            [
                at("$.list[1].b", "text"),
                ["café/", null, null, null, null, null]
            ],
            [
                at("\"a.b\".it's", "double"),
                [1.5, null, null, null, null, null]
            ],
            [at("[1].a", "text"), [null, null, null, "x", null, null]],
            [at("*", "json"), [null, null, null, null, null, null]],
            [
                at("tags", "json"),
                [null, ["p", "q"], "p", null, null, null]
            ],
        ]);
        assert_values(db, &schema, "Doc", cases);
        assert_eq!(
            ids(db, &schema, "Doc", json!({"-test": [at("a", "text"), "x"]}))?,
            json!([1])
        );

        let flag = col("body").json_path::<bool>("ok");
        let flags = table("doc")
            .group_by(flag.clone())
            .order_by(flag.clone().asc().nulls_last());
        assert_eq!(
            flags.tuples((flag, count())).all(db)?,
            [(Some(false), 1), (Some(true), 1), (None, 4)]
        );

        refused(
            values(db, &schema, "Doc", at("a[", "text")),
            ErrorKind::InvalidValue,
            &["expected a JSON path"],
        );
        refused(
            values(db, &schema, "Doc", at("a", "date")),
            ErrorKind::Unsupported,
            &["as text"],
        );
        refused(
            values(
                db,
                &schema,
                "Doc",
                json!({"json_path": ["id", "a", "text"]}),
            ),
            ErrorKind::InvalidQuery,
            &["doc.id"],
        );
        Ok(())
    })
}

#[test]
fn a_document_includes_what_it_would_in_postgresql() -> Outcome {
    on_each(|db, scratch| {
        let schema = documents(db, scratch)?;
        let cases = [
            (json!({"a": "x"}), json!([1])),
            (json!({"a": ["x"]}), json!([3])),
            (json!({"a": null}), json!([5])),
            (json!({"tags": "p"}), json!([3])),
            (json!({"tags": ["q", "p"]}), json!([2])),
            (json!({"list": [{"b": "café/"}]}), json!([1])),
            (json!({"n": -2.5, "ok": false}), json!([3])),
            (json!({}), json!([1, 2, 3, 5])),
            (json!([{"a": "x"}]), json!([4])),
            (json!("x"), json!([4])),
        ];
        for (part, wanted) in cases {
            assert_eq!(
                ids(db, &schema, "Doc", json!({"body": {"-includes": part}}))?,
                wanted,
                "{part}"
            );
        }
        assert_eq!(
            table("doc")
                .search(!col("body").includes(json!({"a": "x"})))
                .count(db)?,
            4
        );
        Ok(())
    })
}

#[test]
fn arrays_include_and_overlap_on_postgresql() -> Outcome {
    on_each(|db, scratch| {
        if db.dialect() != Dialect::Postgres {
            let schema = deployed(
                db,
                json!({"Post": {"columns": {"id": {"type": "integer"}}}}),
            )?;
            let with_tags = schema.edit("Post", |post| {
                post.column(rowfold::ColumnDef::new(
                    "tags",
                    rowfold::ColumnType::array(rowfold::ColumnType::Text),
                ))
            })?;
            refused(
                with_tags
                    .resultset("Post")
                    .search(col("tags").overlaps(["a"]))
                    .count(db),
                ErrorKind::Unsupported,
                &["no arrays"],
            );
            return Ok(());
        }
        let script = "CREATE TYPE mood AS ENUM ('up', 'down');
            CREATE TABLE post (id INTEGER PRIMARY KEY, tags VARCHAR(9)[], scores SMALLINT[], moods mood[]);
            INSERT INTO post VALUES (1, '{a,b}', '{1,2}', '{up}'), (2, '{b}', '{}', '{up,down}'), (3, NULL, NULL, NULL)";
        let schema = tables(db, scratch, script)?;
        let found = |condition| ids(db, &schema, "Post", condition);
        assert_eq!(
            found(json!({"tags": {"-includes": ["b", "a"]}}))?,
            json!([1])
        );
        assert_eq!(
            found(json!({"tags": {"-overlaps": ["b", "c"]}}))?,
            json!([1, 2])
        );
        assert_eq!(found(json!({"scores": {"-includes": []}}))?, json!([1, 2]));
        assert_eq!(found(json!({"scores": {"-overlaps": [2, 3]}}))?, json!([1]));
        assert_eq!(
            found(json!({"moods": {"-includes": ["down"]}}))?,
            json!([2])
        );
        assert_eq!(
            table("post")
                .search(col("tags").includes(["a"]))
                .count(db)?,
            1
        );
        Ok(())
    })
}
