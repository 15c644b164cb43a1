//! Faults that drawn writes have found, each on the smallest tables that show it.

use rowfold::{Dialect, ErrorKind, Schema, table};

use super::world::select;
use crate::support::*;

/// A schema in which a `crate` owns its `jar`s.
fn pantry() -> Outcome<Schema> {
    let number = json!({"type": "integer"});
    let jars = json!({"kind": "has_many", "source": "jar", "on": {"id": "crate_id"}, "cascade_delete": true});
    Ok(Schema::from_document(&document(json!({"sources": {
        "crate": {"columns": {"id": number, "weight": number}, "primary_key": "id", "relationships": {"jars": jars}},
        "jar": {"columns": {"id": number, "crate_id": number}, "primary_key": "id"},
    }})))?)
}

#[test]
fn delete_all_skips_a_declined_row_and_leaves_it_its_children() -> Outcome {
    let scratch = Scratch::new(None)?;
    let db = scratch.db();
    db.execute_raw_script(
        "CREATE TABLE crate (id INTEGER PRIMARY KEY, weight INT);
         CREATE TABLE jar (id INTEGER PRIMARY KEY, crate_id INT);
         CREATE TRIGGER heavy BEFORE DELETE ON crate WHEN OLD.weight > 10 BEGIN SELECT RAISE(IGNORE); END;
         INSERT INTO crate VALUES (1, 50), (2, 5);
         INSERT INTO jar VALUES (1, 1), (2, 2)",
    )?;
    let crates = pantry()?.resultset("crate");
    assert_eq!(crates.delete_all(db)?, 1);
    assert_eq!(
        select(db, "SELECT crate_id FROM jar")?,
        [json!({"crate_id": 1})]
    );

    refused(
        crates.all(db)?[0].delete(db),
        ErrorKind::Database,
        &["as it was"],
    );
    assert_eq!(
        select(db, "SELECT crate_id FROM jar")?,
        [json!({"crate_id": 1})]
    );
    Ok(())
}

#[test]
fn what_the_trigger_of_an_sqlite_view_declines_is_not_counted() -> Outcome {
    let scratch = Scratch::new(None)?;
    let db = scratch.db();
    db.execute_raw_script(
        "CREATE TABLE store (id INTEGER PRIMARY KEY, weight INT);
         CREATE TABLE jar (id INTEGER PRIMARY KEY, crate_id INT);
         CREATE VIEW crate AS SELECT * FROM store;
         CREATE TRIGGER changes INSTEAD OF UPDATE ON crate
         BEGIN UPDATE store SET weight = NEW.weight WHERE id = OLD.id AND weight < 10; END;
         CREATE TRIGGER deletes INSTEAD OF DELETE ON crate
         BEGIN DELETE FROM store WHERE id = OLD.id AND weight < 10; END;
         INSERT INTO store VALUES (1, 50), (2, 5)",
    )?;
    let crates = pantry()?.resultset("crate");
    assert_eq!(crates.update_all(db, json!({"weight": 6}))?, 1);
    assert_eq!(crates.delete_all(db)?, 1);
    assert_eq!(
        select(db, "SELECT weight FROM store")?,
        [json!({"weight": 50})]
    );
    Ok(())
}

#[test]
fn an_upsert_fires_the_triggers_that_update_or_create_would() -> Outcome {
    let scratch = Scratch::new(None)?;
    let db = scratch.db();
    db.execute_raw_script(
        "CREATE TABLE jar (id INTEGER PRIMARY KEY, label TEXT, weight INT);
         CREATE TABLE relabelled (label TEXT);
         CREATE TRIGGER notes AFTER UPDATE OF label ON jar BEGIN INSERT INTO relabelled VALUES (NEW.label); END;
         INSERT INTO jar VALUES (1, 'plum', 1)",
    )?;
    table("jar").upsert(db, [json!({"id": 1, "label": "plum", "weight": 2})])?;
    assert!(select(db, "SELECT label FROM relabelled")?.is_empty());

    table("jar").upsert(
        db,
        [
            json!({"id": 2, "label": "fig"}),
            json!({"id": 2, "label": "pear"}),
        ],
    )?;
    assert_eq!(
        select(db, "SELECT label FROM relabelled")?,
        [json!({"label": "pear"})]
    );
    Ok(())
}

#[test]
fn populate_may_lose_a_row_without_children_beside_one_that_has_some() -> Outcome {
    let scratch = Scratch::new(None)?;
    let db = scratch.db();
    db.execute_raw_script(
        "CREATE TABLE crate (id INTEGER PRIMARY KEY, weight INT UNIQUE ON CONFLICT IGNORE);
         CREATE TABLE jar (id INTEGER PRIMARY KEY, crate_id INT);
         INSERT INTO crate VALUES (1, 50)",
    )?;
    let rows = [
        json!({"id": 2, "weight": 50}),
        json!({"id": 3, "weight": 5, "jars": [{"id": 1}]}),
    ];
    assert_eq!(pantry()?.resultset("crate").populate(db, rows)?, 1);
    assert_eq!(
        select(db, "SELECT crate_id FROM jar")?,
        [json!({"crate_id": 3})]
    );
    Ok(())
}

#[test]
fn update_all_never_passes_over_a_row_whose_key_an_heir_repeats() -> Outcome {
    on_each(|db, _| {
        if db.dialect() != Dialect::Postgres {
            return Ok(());
        }
        db.execute_raw_script(
            "CREATE TABLE crate (id INT PRIMARY KEY, weight INT);
             CREATE TABLE old_crate () INHERITS (crate);
             INSERT INTO crate VALUES (1, 5);
             INSERT INTO old_crate VALUES (1, 50)",
        )?;
        for weight in [5, 50] {
            let chain = json!([["search", {"weight": weight}], ["update_all", {"weight": 6}]]);
            refused(
                ask(db, &pantry()?, "crate", chain),
                ErrorKind::TooManyRows,
                &["key"],
            );
        }
        assert!(select(db, "SELECT id FROM crate WHERE weight = 6")?.is_empty());
        Ok(())
    })
}
