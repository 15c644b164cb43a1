//! What SQLite's table keeps when it is rebuilt.

use diesel::connection::SimpleConnection;
use diesel::{Connection, SqliteConnection};
use rowfold::ErrorKind;

use super::*;

const TABLES: &str = "
    CREATE TABLE parent (id INTEGER PRIMARY KEY AUTOINCREMENT, name TEXT UNIQUE, note TEXT, at DATETIME DEFAULT CURRENT_TIMESTAMP);
    CREATE TABLE child (parent_id INT REFERENCES parent ON DELETE CASCADE, n INT);
    CREATE TABLE log (name TEXT);
    CREATE INDEX by_note ON parent (lower(note)) WHERE note <> '';
    CREATE TRIGGER logged AFTER INSERT ON parent BEGIN INSERT INTO log VALUES (NEW.note); END;
    CREATE TRIGGER touched AFTER INSERT ON child BEGIN UPDATE parent SET at = NULL WHERE id = NEW.parent_id; END;
    CREATE VIEW names AS SELECT name FROM parent;
    INSERT INTO parent (name, note) VALUES ('a', 'x'), ('b', NULL), ('c', 'z');
    DELETE FROM parent WHERE name = 'c';
    INSERT INTO child (rowid, parent_id, n) VALUES (7, 1, 1), (9, 2, 2)";

fn filled() -> Outcome<(Scratch, Json)> {
    let scratch = Scratch::new(None)?;
    scratch.db().execute_raw_script(TABLES)?;
    let json = document_of(scratch.db())?;
    Ok((scratch, json))
}

#[test]
fn rows_indexes_triggers_views_and_children_stay() -> Outcome {
    let (scratch, mut json) = filled()?;
    let db = scratch.db();
    let objects = || rows_of(db, "SELECT type, name FROM sqlite_schema ORDER BY name");
    let before = objects()?;
    json["sources"]["Parent"]["columns"]["name"]["nullable"] = false.into();
    json["sources"]["Child"]["columns"]["n"]["default"] = 0.into();
    migrate_to(db, &schema_of(&json)?, DataLoss::Refuse)?;

    assert_eq!(objects()?, before);
    assert_eq!(
        rows_of(db, "SELECT rowid AS id, n FROM child")?,
        json!([{"id": 7, "n": 1}, {"id": 9, "n": 2}])
    );
    assert_eq!(
        pluck(rows_of(db, "SELECT name FROM log")?, "name"),
        json!(["x", null, "z"])
    );
    db.execute_raw_script(
        "INSERT INTO parent (name, note) VALUES ('d', 'w'); DELETE FROM parent WHERE id = 1",
    )?;
    assert_eq!(
        rows_of(
            db,
            "SELECT id, length(at) AS n FROM parent WHERE name = 'd'"
        )?,
        json!([{"id": 4, "n": 19}])
    );
    assert_eq!(
        rows_of(
            db,
            "SELECT (SELECT count(*) FROM log) AS a, count(*) AS b FROM child"
        )?,
        json!([{"a": 4, "b": 1}])
    );
    assert_eq!(
        pluck(rows_of(db, "SELECT name FROM names ORDER BY 1")?, "name"),
        json!(["b", "d"])
    );
    Ok(())
}

#[test]
fn a_trigger_follows_a_column_that_is_renamed_in_the_same_migration() -> Outcome {
    let (scratch, mut json) = filled()?;
    let parent = &mut json["sources"]["Parent"];
    parent["columns"]["note"] = json!({"type": "text", "name": "remark", "renamed_from": "note", "nullable": true, "default": "-"});
    parent["indexes"] = json!({});
    migrate_to(scratch.db(), &schema_of(&json)?, DataLoss::Refuse)?;
    scratch
        .db()
        .execute_raw_script("DELETE FROM log; INSERT INTO parent (name) VALUES ('d')")?;
    assert_eq!(
        rows_of(scratch.db(), "SELECT name FROM log")?,
        json!([{"name": "-"}])
    );
    Ok(())
}

#[test]
fn a_client_that_goes_on_after_an_error_loses_no_row() -> Outcome {
    let (scratch, mut json) = filled()?;
    let before = json.clone();
    json["sources"]["Parent"]["columns"]["note"]["nullable"] = false.into();
    let sql = schema_of(&json)?
        .diff(scratch.db())?
        .to_sql(DataLoss::Refuse)?;

    let mut client = SqliteConnection::establish(&scratch.url)?;
    let failures = sql
        .split(";\n")
        .filter(|statement| client.batch_execute(statement).is_err())
        .count();
    assert!(failures > 0);
    assert_eq!(document_of(scratch.db())?, before);
    assert_eq!(
        pluck(
            rows_of(scratch.db(), "SELECT name FROM parent ORDER BY id")?,
            "name"
        ),
        json!(["a", "b"])
    );
    Ok(())
}

#[test]
fn a_table_that_would_lose_a_clause_is_not_rebuilt() -> Outcome {
    let scratch = Scratch::new(None)?;
    scratch
        .db()
        .execute_raw_script("CREATE TABLE seen (name TEXT UNIQUE ON CONFLICT IGNORE)")?;
    let mut json = document_of(scratch.db())?;
    json["sources"]["Seen"]["columns"]["name"]["nullable"] = false.into();
    refused(
        schema_of(&json)?.diff(scratch.db()),
        ErrorKind::Unsupported,
        &["`seen`", "ON CONFLICT"],
    );
    Ok(())
}
