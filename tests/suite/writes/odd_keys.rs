//! Writes that go by keys which are partial, collated, NULL or missing.

use rowfold::{Database, Dialect, ErrorKind, Schema, col, table};

use super::plain_sql::{is_mysql, rows_of, run, with_numbering};
use crate::support::*;

#[test]
fn an_upsert_by_a_partial_index_leaves_the_rows_outside_it() -> Outcome {
    on_each(|db, _| {
        if is_mysql(db) {
            return Ok(());
        }
        run(
            db,
            &with_numbering(
                db,
                "CREATE TABLE berth (id {numbered}, name TEXT NOT NULL, fee INT, state TEXT)",
            ),
        )?;
        run(
            db,
            "CREATE UNIQUE INDEX taken ON berth (name) WHERE state <> 'left?';
             INSERT INTO berth (name, fee, state) VALUES ('east', 1, 'left?'), ('east', 2, 'here'), ('west', 3, 'left?')",
        )?;
        let fees =
            || rows_of(db, "SELECT fee FROM berth ORDER BY id").map(|rows| pluck(rows, "fee"));
        let rows = [
            json!({"name": "east", "fee": 20}),
            json!({"name": "west", "fee": 30, "state": "here"}),
        ];
        assert_eq!(pluck(table("berth").upsert(db, rows)?, "id"), json!([2, 4]));
        assert_eq!(fees()?, json!([1, 20, 3, 30]));

        let text = json!({"type": "text", "nullable": true});
        let columns = json!({"id": {"type": "integer", "auto_increment": true}, "name": text, "fee": {"type": "integer"}, "state": text});
        let berth = json!({"columns": columns, "primary_key": "id", "unique": {"name": "name"}});
        let schema = Schema::from_document(&document(json!({"sources": {"berth": berth}})))?;
        ask(
            db,
            &schema,
            "berth",
            json!([["search", {"state": ["here", "due"]}], ["upsert", [{"name": "east", "fee": 21}]]]),
        )?;
        assert_eq!(fees()?, json!([1, 21, 3, 30]));
        Ok(())
    })
}

#[test]
fn keys_that_a_collation_finds_equal_are_upserted_in_turn() -> Outcome {
    on_each(|db, scratch| {
        if db.dialect() == Dialect::Postgres {
            run(db, "CREATE EXTENSION citext")?;
        }
        let caseless = scratch.pick("TEXT COLLATE NOCASE", "CITEXT", "VARCHAR(9)");
        let replaces = scratch.pick(" ON CONFLICT REPLACE", "", "");
        let sql = format!(
            "CREATE TABLE herb (id {{numbered}}, name {caseless} NOT NULL UNIQUE{replaces}, a INT, b INT)"
        );
        run(db, &with_numbering(db, &sql))?;
        let rows = [
            json!({"name": "rue", "a": 1}),
            json!({"name": "RUE", "a": 2}),
            json!({"name": "rue", "b": 3}),
        ];
        let upserted = table("herb").upsert(db, rows)?;
        let stored = json!(table("herb").single(db)?);
        assert_eq!((&stored["a"], &stored["b"]), (&json!(2), &json!(3)));
        assert_eq!(json!(upserted), json!([stored, stored, stored]));
        assert_eq!(
            upserted.iter().map(|row| row.is_new()).collect::<Vec<_>>(),
            [true, false, false]
        );

        // The row that holds the key is outside the resultset, and must not be replaced.
        let others = table("herb").search(col("a").gt(5));
        refused(
            others.upsert(db, [json!({"name": "Rue", "a": 6})]),
            ErrorKind::UniqueViolation,
            &[],
        );
        refused(
            others.find_or_create(db, json!({"name": "Rue", "a": 6})),
            ErrorKind::UniqueViolation,
            &[],
        );
        assert_eq!(json!(table("herb").single(db)?), stored);
        Ok(())
    })
}

#[test]
fn an_upsert_compares_as_its_index_does() -> Outcome {
    let db = &Database::connect(":memory:")?;
    run(
        db,
        "CREATE TABLE knot (id INTEGER PRIMARY KEY, name TEXT NOT NULL, turns INT);
         CREATE UNIQUE INDEX caseless ON knot (name COLLATE NOCASE);
         INSERT INTO knot VALUES (1, 'Reef', 1)",
    )?;
    table("knot").upsert(db, [json!({"name": "reef", "turns": 2})])?;
    assert_eq!(
        rows_of(db, "SELECT id, turns FROM knot")?,
        json!([{"id": 1, "turns": 2}])
    );
    Ok(())
}

#[test]
fn null_is_part_of_a_key_where_the_index_says_so() -> Outcome {
    on_each(|db, _| {
        if db.dialect() != Dialect::Postgres {
            return Ok(());
        }
        run(
            db,
            "CREATE TABLE locker (id SERIAL PRIMARY KEY, hall TEXT, wing INT, coats INT, UNIQUE NULLS NOT DISTINCT (hall, wing))",
        )?;
        let with = |coats: i32| json!({"hall": "main", "wing": null, "coats": coats});
        table("locker").find_or_create(db, with(1))?;
        table("locker").update_or_create(db, with(2))?;
        table("locker").upsert(db, [with(3)])?;
        assert_eq!(
            rows_of(db, "SELECT id, coats FROM locker")?,
            json!([{"id": 1, "coats": 3}])
        );
        Ok(())
    })
}

#[test]
fn a_padded_key_is_found_with_trailing_spaces() -> Outcome {
    on_each(|db, scratch| {
        let padded = scratch.pick("TEXT COLLATE RTRIM", "CHAR(4)", "CHAR(4)");
        run(
            db,
            &format!("CREATE TABLE dock (code {padded} NOT NULL PRIMARY KEY, cranes INT)"),
        )?;
        table("dock").create(db, json!({"code": "a ", "cranes": 1}))?;
        assert!(
            !table("dock")
                .find_or_create(db, json!({"code": "a  "}))?
                .is_new()
        );
        table("dock").upsert(db, [json!({"code": "a ", "cranes": 2})])?;
        assert_eq!(
            rows_of(db, "SELECT cranes FROM dock")?,
            json!([{"cranes": 2}])
        );
        Ok(())
    })
}

#[test]
fn an_upsert_takes_its_rows_in_their_order() -> Outcome {
    on_each(|db, _| {
        run(
            db,
            "CREATE TABLE rung (id INT NOT NULL PRIMARY KEY, step INT UNIQUE, up INT, FOREIGN KEY (up) REFERENCES rung (id))",
        )?;
        run(db, "INSERT INTO rung VALUES (1, 10, NULL), (2, 20, NULL)")?;
        table("rung").upsert(
            db,
            [json!({"id": 2, "step": 30}), json!({"id": 1, "step": 20})],
        )?;
        table("rung").upsert(db, [json!({"id": 3}), json!({"id": 1, "up": 3})])?;
        let too_early = [json!({"id": 4, "step": 30}), json!({"id": 2, "step": 40})];
        refused(
            table("rung").upsert(db, too_early),
            ErrorKind::UniqueViolation,
            &[],
        );
        let rows = rows_of(db, "SELECT step, up FROM rung ORDER BY id")?;
        assert_eq!(
            (pluck(&rows, "step"), pluck(&rows, "up")),
            (json!([20, 30, null]), json!([3, null, null]))
        );
        Ok(())
    })
}

#[test]
fn a_window_picks_rows_whose_key_is_null() -> Outcome {
    on_each(|db, scratch| {
        let key = scratch.pick(
            ", PRIMARY KEY (bay, shelf)",
            ", UNIQUE (bay, shelf)",
            ", UNIQUE (bay, shelf)",
        );
        run(
            db,
            &format!("CREATE TABLE jar (bay INT, shelf INT, grams INT{key})"),
        )?;
        run(
            db,
            "INSERT INTO jar VALUES (1, NULL, 5), (1, NULL, 5), (1, NULL, 5), (1, 1, 9)",
        )?;
        let lightest = table("jar").order_by("grams").rows(2);
        if is_mysql(db) {
            refused(
                lightest.delete(db),
                ErrorKind::InvalidQuery,
                &["primary key"],
            );
            return Ok(());
        }
        assert_eq!(lightest.delete(db)?, 2);
        assert_eq!(
            pluck(
                rows_of(db, "SELECT grams FROM jar ORDER BY grams")?,
                "grams"
            ),
            json!([5, 9])
        );
        Ok(())
    })
}

#[test]
fn rows_that_a_cascade_took_first_count_as_deleted() -> Outcome {
    on_each(|db, _| {
        run(
            db,
            "CREATE TABLE twig (id INT NOT NULL PRIMARY KEY, on_id INT, FOREIGN KEY (on_id) REFERENCES twig (id) ON DELETE CASCADE)",
        )?;
        run(
            db,
            "INSERT INTO twig VALUES (1, NULL), (2, 1), (3, 2), (4, NULL)",
        )?;
        assert_eq!(
            table("twig")
                .search(col("id").ne(4))
                .order_by("id")
                .delete_all(db)?,
            3
        );
        assert_eq!(rows_of(db, "SELECT id FROM twig")?, json!([{"id": 4}]));
        Ok(())
    })
}

#[test]
fn a_nested_parent_is_found_by_a_key_that_its_own_parent_completes() -> Outcome {
    on_each(|db, _| {
        for sql in [
            "CREATE TABLE road (id {numbered}, name VARCHAR(9) NOT NULL UNIQUE)",
            "CREATE TABLE house (id {numbered}, road_id INT NOT NULL, number INT NOT NULL, floors INT NOT NULL,
             UNIQUE (road_id, number), FOREIGN KEY (road_id) REFERENCES road (id))",
            "CREATE TABLE parcel (id {numbered}, house_id INT NOT NULL, FOREIGN KEY (house_id) REFERENCES house (id))",
            "INSERT INTO road (name) VALUES ('High'); INSERT INTO house (road_id, number, floors) VALUES (1, 7, 2)",
        ] {
            run(db, &with_numbering(db, sql))?;
        }
        let to = |number: i32| json!({"house": {"number": number, "road": {"name": "High"}}});
        assert_eq!(
            table("parcel").create(db, to(7))?.get("house_id")?.as_i64(),
            Some(1)
        );
        refused(
            table("parcel").create(db, to(8)),
            ErrorKind::NotNullViolation,
            &["floors"],
        );
        Ok(())
    })
}

#[test]
fn a_to_one_relationship_gets_no_second_row() -> Outcome {
    on_each(|db, _| {
        let id = json!({"type": "integer", "auto_increment": true});
        let lid = json!({"kind": "might_have", "source": "lid", "on": {"id": "pot_id"}});
        let schema = deployed(
            db,
            json!({
                "pot": {"columns": {"id": id}, "primary_key": "id", "relationships": {"lid": lid}},
                "lid": {"columns": {"id": id, "pot_id": {"type": "integer"}, "size": {"type": "integer"}}, "primary_key": "id"},
            }),
        )?;
        let lids = || rows_of(db, "SELECT pot_id, size FROM lid");
        let pot = schema
            .resultset("pot")
            .create(db, json!({"lid": {"size": 1}}))?;
        ask(
            db,
            &schema,
            "pot",
            json!([["search", {"id": 1}], ["search_related", "lid"], ["update_or_create", {"size": 2}]]),
        )?;
        assert_eq!(lids()?, json!([{"pot_id": 1, "size": 2}]));
        pot.related_resultset("lid")
            .update_or_create(db, json!({"size": 3}))?;
        assert_eq!(lids()?, json!([{"pot_id": 1, "size": 3}]));
        schema
            .resultset("pot")
            .update_or_create(db, json!({"id": 1, "lid": {"size": 4}}))?;
        assert_eq!(lids()?, json!([{"pot_id": 1, "size": 4}]));
        Ok(())
    })
}
