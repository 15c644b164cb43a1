use rowfold::{Dialect, ErrorKind, Schema, col};

use crate::support::*;

/// Each type with a low value and a high one.
fn samples(dialect: Dialect) -> Vec<(Json, Json, Json)> {
    let plain = |name: &str| json!({"type": name});
    let mut samples = vec![
        (plain("smallint"), json!(i16::MIN), json!(i16::MAX)),
        (plain("integer"), json!(i32::MIN), json!(i32::MAX)),
        (plain("bigint"), json!(i64::MIN), json!(i64::MAX)),
        (plain("float"), json!(-0.1), json!(16_777_216.0)),
        (
            plain("double"),
            json!(-2.2250738585072014e-308),
            json!(1.7976931348623157e308),
        ),
        (
            json!({"type": "decimal", "precision": 14, "scale": 4}),
            json!("-0.0010"),
            json!("9999999999.9999"),
        ),
        (plain("boolean"), json!(false), json!(true)),
        (
            plain("text"),
            json!(""),
            json!("tab\t \"line\"\n \\N back\\slash 東 🎵"),
        ),
        (plain("blob"), json!(""), json!("ff005c0a")),
        (plain("date"), json!("0001-01-01"), json!("9999-12-31")),
        (plain("time"), json!("00:00:00"), json!("23:59:59.999999")),
        (
            plain("timestamp"),
            json!("1969-12-31T23:59:59.500"),
            json!("2024-02-29T00:00:00"),
        ),
        (
            plain("timestamptz"),
            json!("1900-01-01T00:00:00Z"),
            json!("2038-01-19T03:14:08.000001Z"),
        ),
        (
            plain("uuid"),
            json!("00000000-0000-0000-0000-000000000001"),
            json!("f81d4fae-7dec-11d0-a765-00a0c91e6bf6"),
        ),
        (
            plain("json"),
            json!([1.5, "2", null]),
            json!({"a": {"b": "tab\t\\"}}),
        ),
        (
            json!({"type": "enum", "values": ["it's", "z\\"]}),
            json!("it's"),
            json!("z\\"),
        ),
    ];
    if dialect == Dialect::Postgres {
        samples.extend([
            (
                json!({"type": "integer", "array": true}),
                json!([]),
                json!([1, null, 3]),
            ),
            (
                json!({"type": "text", "array": true}),
                json!([""]),
                json!(["a,b", "NULL", "\"{\\}"]),
            ),
            (
                json!({"type": "enum", "array": true, "values": ["a", "b"]}),
                json!(["a"]),
                json!(["b", "a"]),
            ),
            (
                plain("decimal"),
                json!("-0.000000000000000000000000000001"),
                json!("123456789012345678901234567890.5"),
            ),
        ]);
    }
    samples
}

fn table_of(db: &rowfold::Database, name: &str, column: &Json) -> Outcome<rowfold::ResultSet> {
    let mut column = column.clone();
    column["nullable"] = true.into();
    let schema = deployed(
        db,
        json!({name: {"columns": {"id": {"type": "integer"}, "v": column}, "primary_key": "id"}}),
    )?;
    Ok(schema.resultset(name).order_by("id"))
}

#[test]
fn every_type_makes_the_round_trip() -> Outcome {
    on_each(|db, _| {
        for (number, (column, low, high)) in samples(db.dialect()).into_iter().enumerate() {
            eprintln!("{column}");
            let rows = table_of(db, &format!("t{number}"), &column)?;
            assert_eq!(
                json!(rows.create(db, json!({"id": 0, "v": high}))?)["v"],
                high
            );
            // So many that PostgreSQL copies them.
            let values: Vec<&Json> = [&low, &high, &Json::Null]
                .into_iter()
                .cycle()
                .take(60)
                .collect();
            rows.populate(
                db,
                (1..)
                    .zip(&values)
                    .map(|(id, value)| json!({"id": id, "v": value})),
            )?;
            assert_eq!(pluck(rows.clone().offset(1).all(db)?, "v"), json!(values));
            assert_eq!(
                rows.clone()
                    .search(&document(json!({"v": {"-value": low}})))
                    .count(db)?,
                20
            );
            rows.upsert(
                db,
                [json!({"id": 0, "v": low}), json!({"id": 3, "v": high})],
            )?;
            assert_eq!(
                pluck(rows.clone().rows(4).all(db)?, "v"),
                json!([low, low, high, high])
            );
            assert_eq!(
                pluck(
                    rowfold::table(&format!("t{number}"))
                        .order_by("id")
                        .rows(4)
                        .all(db)?,
                    "v"
                ),
                json!([low, low, high, high])
            );
            if column["type"] != "json" {
                let listed = |length: usize| {
                    rows.clone()
                        .search(&document(json!({"v": {"-in": vec![&high; length]}})))
                        .count(db)
                };
                assert_eq!(
                    [
                        listed(2)?,
                        listed(if column["array"] == true { 3 } else { 17_000 })?
                    ],
                    [21, 21]
                );
                assert_eq!(
                    json!([rows.get_column("v").min(db)?, rows.get_column("v").max(db)?]),
                    json!([low, high])
                );
                let by_value = rows.clone().order_by(col("v").desc().nulls_last()).rows(21);
                let second = by_value.keyset(db, by_value.keyset(db, None)?.next.as_deref())?;
                assert_eq!(pluck(second.rows, "v"), json!(vec![&low; 21]));
            }
        }
        Ok(())
    })
}

#[test]
fn a_value_that_does_not_fit_is_refused_alike() -> Outcome {
    on_each(|db, _| {
        let cases = [
            (json!({"type": "smallint"}), json!(40_000)),
            (json!({"type": "integer"}), json!(1.5)),
            (json!({"type": "bigint"}), json!(u64::MAX)),
            (json!({"type": "float"}), json!(1e39)),
            (json!({"type": "double"}), json!("1e400")),
            (
                json!({"type": "decimal", "precision": 4, "scale": 2}),
                json!("100.00"),
            ),
            (
                json!({"type": "decimal", "precision": 4, "scale": 2}),
                json!("0.001"),
            ),
            (json!({"type": "text", "size": 3}), json!("four")),
            (json!({"type": "text"}), json!("a\u{0}b")),
            (json!({"type": "date"}), json!("2023-02-32")),
            (json!({"type": "boolean"}), json!(256)),
            (json!({"type": "enum", "values": ["a"]}), json!("b")),
        ];
        for (number, (column, value)) in cases.into_iter().enumerate() {
            let rows = table_of(db, &format!("t{number}"), &column)?;
            let error = refused(
                rows.create(db, json!({"id": 1, "v": value})),
                ErrorKind::InvalidValue,
                &[&format!("t{number}.v")],
            );
            assert_eq!(
                (error.columns(), rows.count(db)?),
                (&["v".to_string()][..], 0)
            );
        }
        Ok(())
    })
}

#[test]
fn a_stored_value_of_another_type_is_an_error_that_names_its_column() -> Outcome {
    on_each(|db, _| {
        db.execute_raw_script("CREATE TABLE odd (words VARCHAR(9), fraction DOUBLE PRECISION, number INT); INSERT INTO odd VALUES ('12', 1.5, 700)")?;
        for (column, declared) in [
            ("words", "integer"),
            ("fraction", "bigint"),
            ("number", "text"),
            ("number", "boolean"),
            ("words", "date"),
        ] {
            let schema = Schema::from_document(&document(
                json!({"sources": {"odd": {"columns": {column: {"type": declared}}}}}),
            ))?;
            let error = refused(
                schema.resultset("odd").all(db),
                ErrorKind::TypeMismatch,
                &[&format!("odd.{column}"), declared],
            );
            assert_eq!(error.table(), Some("odd"));
        }
        Ok(())
    })
}

#[test]
fn a_json_value_is_compared_as_a_document() -> Outcome {
    on_each(|db, _| {
        let rows = table_of(db, "shapes", &json!({"type": "json"}))?;
        rows.populate(
            db,
            [
                json!({"id": 1, "v": {"a": 1}}),
                json!({"id": 2, "v": {"a": 2}}),
                json!({"id": 3, "v": {"b": 3}}),
            ],
        )?;
        let ids = |test: Json| -> Outcome<Json> {
            Ok(pluck(
                rows.clone().search(&document(json!({"v": test}))).all(db)?,
                "id",
            ))
        };
        assert_eq!(ids(json!({"!=": {"-value": {"a": 1}}}))?, json!([2, 3]));
        assert_eq!(ids(json!({"-in": [{"a": 2}]}))?, json!([2]));
        assert_eq!(ids(json!({"-in": [{"a": 1}, {"b": 3}]}))?, json!([1, 3]));
        Ok(())
    })
}
