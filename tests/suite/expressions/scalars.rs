//! Texts, rounding, conversions, CASE and filtered aggregates.

use rowfold::{Database, ErrorKind, Policy, Schema, case, col, count, if_else};
use schema_examples::music::{Album, Track};

use super::{assert_values, ids, tables, values};
use crate::support::*;

fn items(db: &Database, scratch: &Scratch) -> Outcome<Schema> {
    tables(
        db,
        scratch,
        "CREATE TABLE item (id INTEGER PRIMARY KEY, name VARCHAR(40), n INTEGER, ratio DOUBLE PRECISION, price DECIMAL(10, 3), sold BOOLEAN);
        INSERT INTO item VALUES (1, 'Äbc abc', 2, 2.5, 1.005, TRUE), (2, '-12', -1, -0.125, -2.500, FALSE),
            (3, '1.50', 0, 1e20, 7.000, TRUE), (4, NULL, NULL, NULL, NULL, NULL), (5, '9223372036854775808', 9, 1.005, 0.994, FALSE)",
    )
}

#[test]
fn each_function_gives_the_same_on_every_backend() -> Outcome {
    on_each(|db, scratch| {
        let schema = items(db, scratch)?;
        let cases = json!([
            [{"substr": ["name", 2, 3]}, ["bc ", "12", ".50", null, "223"]],
            [{"substring": ["name", 7]}, ["c", "", "", null, "2036854775808"]],
            [{"substr": ["name", "n", "n"]}, ["bc", "", "", null, "368547758"]],
            [{"replace": ["name", {"-value": "ab"}, {"-value": "%"}]}, ["Äbc %c", "-12", "1.50", null, "9223372036854775808"]],
            [{"round": "ratio"}, [3.0, 0.0, 1e20, null, 1.0]],
            [{"round": ["ratio", 2]}, [2.5, -0.13, 1e20, null, 1.01]],
            [{"round": ["price", 2]}, ["1.01", "-2.50", "7.00", null, "0.99"]],
            [{"round": ["price", 0]}, ["1", "-3", "7", null, "1"]],
            [{"round": ["n", 2]}, [2, -1, 0, null, 9]],
            [{"cast": ["name", "integer"]}, [null, -12, null, null, null]],
            [{"cast": ["name", "double"]}, [null, -12.0, 1.5, null, 9223372036854775808.0]],
            [{"round": [{"cast": ["name", "decimal"]}, 1]}, [null, "-12.0", "1.5", null, "9223372036854775808.0"]],
            [{"cast": ["ratio", "integer"]}, [2, 0, null, null, 1]],
            [{"cast": ["price", "integer"]}, [1, -2, 7, null, 0]],
            [{"cast": ["price", "double"]}, [1.005, -2.5, 7.0, null, 0.994]],
            [{"cast": ["price", "text"]}, ["1.005", "-2.500", "7.000", null, "0.994"]],
            [{"cast": ["n", "text"]}, ["2", "-1", "0", null, "9"]],
            [{"cast": ["n", "boolean"]}, [true, true, false, null, true]],
            [{"cast": ["n", "decimal"]}, ["2", "-1", "0", null, "9"]],
            [{"/": [{"cast": ["n", "double"]}, 2]}, [1.0, -0.5, 0.0, null, 4.5]],
            [{"cast": ["sold", "integer"]}, [1, 0, 1, null, 0]],
            [{"cast": ["sold", "text"]}, ["true", "false", "true", null, "false"]],
            [{"-": [{"*": ["n", 2, 3]}, 1]}, [11, -7, -1, null, 53]],
            [{"case": [{"when": {"n": {">": 2}}, "then": {"-value": "big"}}, {"when": {"sold": true}, "then": "name"}]}, ["Äbc abc", null, "1.50", null, "big"]],
            [{"case": [{"when": {"n": null}, "then": 0}, {"when": {"n": {"<": 0}}, "then": -1}, {"else": "n"}]}, [2, -1, 0, 0, 9]],
        ]);
        assert_values(db, &schema, "Item", cases);

        assert_eq!(
            ids(db, &schema, "Item", json!({"name": {"-icontains": "C AB"}}))?,
            json!([1])
        );
        assert_eq!(
            ids(db, &schema, "Item", json!({"name": {"-icontains": "_"}}))?,
            json!([])
        );
        assert_eq!(
            ids(
                db,
                &schema,
                "Item",
                json!({"-test": [{"length": "name"}, [3, 4]]})
            )?,
            json!([2, 3])
        );
        assert_eq!(
            ids(db, &schema, "Item", json!({"id": {"<": {"+": ["n", 1]}}}))?,
            json!([1, 5])
        );
        Ok(())
    })
}

#[test]
fn a_computed_key_that_binds_values_can_be_selected_tested_and_sorted() -> Outcome {
    on_each(|db, scratch| {
        let schema = items(db, scratch)?;
        let sign = json!({"case": [{"when": {"n": {">": 0}}, "then": {"-value": "plus"}}, {"else": {"-value": "other"}}]});
        let attributes = json!({
            "columns": [{"sign": sign}, {"all": {"count": "*"}}, {"sold": {"count": "*", "-where": {"sold": true}}},
                {"total": {"sum": "price", "-where": {"id": {"<": 3}}}}],
            "group_by": "sign", "having": {"sign": {"!=": "none"}}, "order_by": "-sign",
        });
        let report = ask(
            db,
            &schema,
            "Item",
            json!([["search", null, attributes], ["all"]]),
        )?;
        let wanted = json!([
            {"sign": "plus", "all": 2, "sold": 1, "total": "1.005"},
            {"sign": "other", "all": 3, "sold": 1, "total": "-2.500"},
        ]);
        assert_eq!(report, wanted);
        Ok(())
    })
}

#[test]
fn typed_cases_and_filters() -> Outcome {
    on_each(|db, _| {
        catalogue(db)?;
        let era = case(Album::YEAR.lt(2000), "old")
            .when(Album::YEAR.lt(2015), "middle")
            .otherwise("other");
        let eras = Album::resultset()
            .group_by(era.clone())
            .order_by(era.clone());
        let counted = eras
            .tuples((era, count(), count().filter(Album::TITLE.icontains("D"))))
            .all(db)?;
        assert_eq!(
            json!(counted),
            json!([["middle", 2, 1], ["old", 2, 1], ["other", 2, 1]])
        );

        let long =
            Track::resultset().search(if_else(Track::SECONDS.gt(400), "long", "short").eq("long"));
        assert_eq!(
            long.get_column(Track::NAME.substring(1, 3).replace("S", "P"))
                .all(db)?,
            ["Pie"]
        );
        assert_eq!(
            long.get_column((Track::SECONDS.cast::<f64>() / 90.0).round_to(1))
                .all(db)?,
            [4.7]
        );
        Ok(())
    })
}

#[test]
fn what_would_differ_between_backends_is_refused() -> Outcome {
    let scratch = Scratch::new(None)?;
    let db = scratch.db();
    let schema = items(db, &scratch)?;
    let refusal =
        |expression, kind, word| refused(values(db, &schema, "Item", expression), kind, &[word]);
    refusal(
        json!({"cast": ["ratio", "text"]}),
        ErrorKind::Unsupported,
        "item.ratio",
    );
    refusal(
        json!({"cast": ["name", "uuid"]}),
        ErrorKind::Unsupported,
        "uuid",
    );
    refusal(
        json!({"substr": ["name", 0]}),
        ErrorKind::InvalidValue,
        "from 1",
    );
    refusal(
        json!({"round": ["ratio", 31]}),
        ErrorKind::InvalidValue,
        "at most 30",
    );
    refusal(
        json!({"lower": "name", "-where": {}}),
        ErrorKind::InvalidQuery,
        "only an aggregate",
    );
    refusal(
        json!({"case": [{"when": {}, "then": 1}, {"else": {"-value": "one"}}]}),
        ErrorKind::InvalidQuery,
        "cannot be compared",
    );
    refusal(
        json!({"start_of": "name"}),
        ErrorKind::Syntax,
        "a moment and a unit",
    );
    refusal(json!({"subst": "name"}), ErrorKind::UnknownName, "substr");
    Ok(())
}

#[test]
fn functions_that_repeat_their_argument_cannot_blow_a_statement_up() -> Outcome {
    on_each_dialect(|db, scratch| {
        let schema = items(db, scratch)?;
        let mut number = col("name").cast::<i64>();
        let mut truth = col("sold").assume::<bool>();
        for _ in 0..40 {
            number = number.cast::<String>().cast::<i64>();
            truth = truth.cast::<i64>().cast::<bool>();
        }
        let items = schema.resultset("Item");
        refused(
            items
                .get_column(number.nullable())
                .to_sql(rowfold::Dialect::Postgres),
            ErrorKind::LimitExceeded,
            &["too long"],
        );
        refused(
            items.get_column(truth.nullable()).all(db),
            ErrorKind::LimitExceeded,
            &["too long"],
        );

        let policy = Policy::new().source(items, "name", ());
        let longer = |text: Json| json!({"replace": [text, {"-value": "a"}, {"-value": "aaaa"}]});
        let order = |by: Json| policy.search("Item", &document(json!({"order_by": by})));
        assert_eq!(order(longer(json!("name")))?.all(db)?.len(), 5);
        refused(
            order(longer(longer(json!("name")))),
            ErrorKind::Forbidden,
            &["replace"],
        );
        refused(
            order(json!({"replace": ["name", {"-value": "a"}, "name"]})),
            ErrorKind::Forbidden,
            &["replace"],
        );
        Ok(())
    })
}
