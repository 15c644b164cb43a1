//! SQLite's declared types, which promise little about the cells.

use rowfold::{ErrorKind, Schema, col, table};

use super::rule::{Comparisons, Subject, ids};
use super::sqlite_spellings::{database, holding, undeclared};
use crate::support::*;

#[test]
fn the_rule_holds_for_each_name_of_a_type() -> Outcome {
    let integers = "10, 9, 9007199254740993, -9223372036854775808";
    let numbers = "10, 9.5, -0.25, 9.5";
    let columns = [
        ("INT", integers, "bigint"),
        ("TINYINT", integers, "bigint"),
        ("INT64", integers, "bigint"),
        ("UNSIGNED BIG INT", integers, "bigint"),
        ("MONEY", numbers, "decimal"),
        ("NUMBER(9,2)", numbers, "decimal"),
        ("NUMERIC", numbers, "decimal"),
        ("FLOAT8", numbers, "double"),
        ("MONEY", "'$9.50', '$10.00'", "other"),
        ("STRING", "10, 9, 'x', 9.5", "other"),
        ("VARYING CHARACTER(2)", "'10', '9', 'longer'", "text"),
        ("VARCHAR(2)", "'10', '9', 'longer'", "text"),
        ("", "10, '9', 9.5", "any"),
    ];
    for (sql_type, cells, ty) in columns {
        let db = &holding(sql_type, cells)?;
        let schema = serde_json::to_value(Schema::introspect(db)?.to_document()?)?;
        assert_eq!(
            schema["sources"]["Item"]["columns"]["v"]["type"], ty,
            "{sql_type}"
        );
        Subject::plain("item").holds(db)?;
    }
    Ok(())
}

#[test]
fn a_declared_range_or_a_size_that_the_rows_keep_to_is_enforced() -> Outcome {
    let narrow = undeclared("integer")?.resultset("Item");
    refused(
        narrow.create(&holding("INT", "1")?, json!({"id": 9, "v": 1_i64 << 40})),
        ErrorKind::InvalidValue,
        &["item.v"],
    );
    refused(
        table("item").create(&holding("VARCHAR(2)", "'ab'")?, json!({"v": "abc"})),
        ErrorKind::InvalidValue,
        &["item.v"],
    );
    Ok(())
}

#[test]
fn integers_compare_with_a_decimal_that_is_given_as_text() -> Outcome {
    let above = table("item").search(col("v").gt("9.5"));
    assert_eq!(ids(&above.all(&holding("INT64", "9, 10")?)?)?, [2]);
    Ok(())
}

#[test]
fn json_is_equal_whatever_its_spacing_and_order() -> Outcome {
    let db = &database(
        r#"CREATE TABLE item (id INTEGER PRIMARY KEY, v JSON);
           INSERT INTO item (v) VALUES ('{"a":1,"b":[2]}'), ('{ "b": [2.0], "a": 1 }'), ('{"a":2}'), ('7'), (NULL)"#,
    )?;
    assert_eq!(table("item").select("v").distinct().count(db)?, 4);
    let meaning = "ifnull({} ->> 'a', {})";
    Subject {
        table: "item",
        meaning,
        fingerprint: meaning,
        comparisons: Comparisons::Equality,
    }
    .holds(db)
}

#[test]
fn text_refers_to_an_integer_key() -> Outcome {
    let db = &database(
        "CREATE TABLE box (id INTEGER PRIMARY KEY); CREATE TABLE toy (id INTEGER PRIMARY KEY, box_id TEXT REFERENCES box);
         INSERT INTO box VALUES (1), (2); INSERT INTO toy VALUES (1, 2), (2, 2)",
    )?;
    let schema = Schema::introspect(db)?;
    let boxes = ask(
        db,
        &schema,
        "Box",
        json!([["search", null, {"order_by": "id", "prefetch": "toys"}], ["all"]]),
    )?;
    assert_eq!(pluck(&boxes[1]["toys"], "id"), json!([1, 2]));
    let listed = table("toy")
        .search(col("box_id").is_in((0..40).map(rowfold::Value::Int).collect::<Vec<_>>()));
    assert_eq!(ids(&listed.order_by("id").all(db)?)?, [1, 2]);
    Ok(())
}
