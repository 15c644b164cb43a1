//! Keys and foreign keys that promise less than they seem to.

use rowfold::{Database, Dialect, Schema, table};

use crate::support::*;

/// Runs a test on each backend of one kind, after a script.
fn on_dialects(
    dialects: &[Dialect],
    script: &str,
    mut test: impl FnMut(&Database) -> Outcome,
) -> Outcome {
    on_each(|db, _| {
        if !dialects.contains(&db.dialect()) {
            return Ok(());
        }
        db.execute_raw_script(script)?;
        test(db)
    })
}

fn rows(db: &Database, schema: &Schema, source: &str, attributes: Json) -> rowfold::Result<Json> {
    ask(
        db,
        schema,
        source,
        json!([["search", null, attributes], ["all"]]),
    )
}

/// Asserts that loading a relationship leaves the rows, their pages and their count as plain SQL has them, also after
/// the schema went through a document. Each table has a column `n` that tells its rows apart.
fn keeps_parents(db: &Database, table: &str, source: &str, relationship: &str) -> Outcome {
    let all = sorted(pluck(
        rowfold::raw_select(&format!("SELECT n FROM {table}"), ()).all(db)?,
        "n",
    ));
    let total = all.as_array().ok_or("a list")?.len();
    let read = Schema::introspect(db)?;
    for schema in [Schema::from_document(&read.to_document()?)?, read] {
        under_each(db, |db, _| {
            for mut attributes in [
                json!({"prefetch": relationship}),
                json!({"with": {relationship: {}}}),
            ] {
                attributes["order_by"] = json!("n");
                assert_eq!(
                    pluck(rows(db, &schema, source, attributes.clone())?, "n"),
                    all,
                    "{attributes}"
                );
                assert_eq!(
                    ask(
                        db,
                        &schema,
                        source,
                        json!([["search", null, attributes], ["count"]])
                    )?,
                    total
                );
                attributes["rows"] = json!(1);
                for at in 0..total {
                    attributes["offset"] = json!(at);
                    let page = rows(db, &schema, source, attributes.clone())?;
                    assert_eq!(pluck(page, "n"), json!([all[at]]), "{attributes}");
                }
            }
            Ok(())
        })?;
    }
    Ok(())
}

#[test]
fn a_row_whose_parent_is_missing_is_kept() -> Outcome {
    on_each(|db, scratch| {
        db.execute_raw_script(&format!(
            "CREATE TABLE ship (id INT PRIMARY KEY); INSERT INTO ship VALUES (1);
             CREATE TABLE mast (n INT PRIMARY KEY, ship_id INT NOT NULL, FOREIGN KEY (ship_id) REFERENCES ship (id));
             {}; INSERT INTO mast VALUES (1, 7), (2, 1); {}",
            scratch.pick(
                "PRAGMA foreign_keys = 0",
                "ALTER TABLE mast DISABLE TRIGGER ALL",
                "SET foreign_key_checks = 0"
            ),
            scratch.pick(
                "PRAGMA foreign_keys = 1",
                "ALTER TABLE mast ENABLE TRIGGER ALL",
                "SET foreign_key_checks = 1"
            ),
        ))?;
        let masts = rows(
            db,
            &Schema::introspect(db)?,
            "Mast",
            json!({"prefetch": "ship", "order_by": "n"}),
        )?;
        assert_eq!(pluck(masts, "ship"), json!([null, {"id": 1}]));
        keeps_parents(db, "mast", "Mast", "ship")
    })
}

#[test]
fn a_row_whose_parent_row_security_hides_is_kept() -> Outcome {
    let script = "CREATE TABLE ship (id INT PRIMARY KEY); INSERT INTO ship VALUES (1), (2);
        CREATE TABLE mast (n INT PRIMARY KEY, ship_id INT NOT NULL REFERENCES ship); INSERT INTO mast VALUES (1, 1), (2, 2);
        ALTER TABLE ship ENABLE ROW LEVEL SECURITY; CREATE POLICY seen ON ship USING (id = 2)";
    on_dialects(&[Dialect::Postgres], script, |db| {
        let masts = db.transaction(|tx| {
            tx.execute_raw_script("SET LOCAL ROLE pg_read_all_data")?;
            Schema::introspect(tx)?
                .resultset("Mast")
                .prefetch("ship")
                .order_by("n")
                .all(tx)
        })?;
        assert_eq!(pluck(masts, "ship"), json!([null, {"id": 2}]));
        Ok(())
    })
}

#[test]
fn a_foreign_key_to_columns_that_are_not_unique_repeats_no_row() -> Outcome {
    on_each(|db, _| {
        let allowing = match db.dialect() {
            Dialect::Postgres => return Ok(()),
            Dialect::Sqlite => "PRAGMA foreign_keys = 0;",
            Dialect::Mysql => "SET restrict_fk_on_non_standard_key = 0;",
            _ => "",
        };
        db.execute_raw_script(&format!(
            "{allowing} CREATE TABLE dock (id INT PRIMARY KEY, pier INT); CREATE INDEX by_pier ON dock (pier);
             CREATE TABLE crane (id INT PRIMARY KEY, dock_id INT, FOREIGN KEY (dock_id) REFERENCES dock (id));
             CREATE TABLE ship (n INT PRIMARY KEY, dock_pier INT, FOREIGN KEY (dock_pier) REFERENCES dock (pier));
             INSERT INTO dock VALUES (1, 4), (2, 4); INSERT INTO crane VALUES (1, 1), (2, 2);
             INSERT INTO ship VALUES (1, 4), (2, NULL), (3, 4)"
        ))?;
        let schema = Schema::introspect(db)?;
        under_each(db, |db, _| {
            for mut attributes in [
                json!({"prefetch": {"dock": "cranes"}}),
                json!({"with": {"dock": {"prefetch": "cranes"}}}),
            ] {
                attributes["order_by"] = json!("n");
                let ships = rows(db, &schema, "Ship", attributes)?;
                let dock = &ships[0]["dock"];
                assert_eq!(
                    pluck(&dock["cranes"], "dock_id"),
                    json!([dock["id"]]),
                    "the cranes are this dock's alone"
                );
            }
            Ok(())
        })?;
        keeps_parents(db, "ship", "Ship", "dock")
    })
}

#[test]
fn keys_do_not_cover_the_tables_that_inherit() -> Outcome {
    let script =
        "CREATE TABLE dock (id INT PRIMARY KEY, n INT); CREATE TABLE dry_dock () INHERITS (dock);
        CREATE TABLE ship (n INT PRIMARY KEY, dock_id INT NOT NULL REFERENCES dock);
        INSERT INTO dock VALUES (1, 1), (2, 2); INSERT INTO dry_dock VALUES (1, 3), (1, 4);
        INSERT INTO ship VALUES (1, 1), (2, 1), (3, 2)";
    on_dialects(&[Dialect::Postgres], script, |db| {
        keeps_parents(db, "dock", "Dock", "ships")?;
        keeps_parents(db, "ship", "Ship", "dock")?;
        let dock = table("dock").find(db, 2)?.ok_or("a dock")?;
        assert_eq!(dock.get("n")?, &2.into());
        Ok(())
    })
}

/// The script that provides the collation `nocase`, and the name of one that ignores nothing.
fn ignoring_case(dialect: Dialect) -> Option<(&'static str, &'static str)> {
    const COLLATION: &str = "CREATE COLLATION nocase (provider = icu, locale = 'und-u-ks-level2', deterministic = false);";
    match dialect {
        Dialect::Sqlite => Some(("", "BINARY")),
        Dialect::Postgres => Some((COLLATION, "\"C\"")),
        _ => None,
    }
}

#[test]
fn an_index_that_is_stricter_than_its_column_is_no_key() -> Outcome {
    on_each(|db, _| {
        let Some((preparation, strict)) = ignoring_case(db.dialect()) else {
            return Ok(());
        };
        db.execute_raw_script(&format!(
            "{preparation} CREATE TABLE flag (n INT PRIMARY KEY, code TEXT COLLATE nocase NOT NULL, name TEXT NOT NULL);
             CREATE UNIQUE INDEX stricter ON flag (code COLLATE {strict}); CREATE UNIQUE INDEX laxer ON flag (name COLLATE nocase);
             INSERT INTO flag VALUES (1, 'no', 'a'), (2, 'NO', 'b')"
        ))?;
        let schema = Schema::introspect(db)?;
        assert_eq!(
            json!(schema.to_document()?)["sources"]["Flag"]["unique"],
            json!({"laxer": ["name"]})
        );
        assert_eq!(schema.check(db)?, []);
        let last = json!([["search", {"code": "no"}, {"order_by": "-n", "rows": 1}], ["all"]]);
        assert_eq!(pluck(ask(db, &schema, "Flag", last)?, "n"), json!([2]));
        Ok(())
    })
}

#[test]
fn a_unique_foreign_key_to_a_laxer_column_repeats_no_row() -> Outcome {
    on_each(|db, _| {
        let Some((preparation, _)) = ignoring_case(db.dialect()) else {
            return Ok(());
        };
        let script = format!(
            "{preparation} CREATE TABLE ship (code TEXT COLLATE nocase PRIMARY KEY, n INT);
             CREATE TABLE flag (ship_code TEXT PRIMARY KEY REFERENCES ship, n INT);
             INSERT INTO ship VALUES ('a', 1), ('b', 2); INSERT INTO flag VALUES ('a', 1), ('A', 2)"
        );
        // From version 18 on, PostgreSQL refuses such a key.
        if db.dialect() == Dialect::Postgres {
            let newer =
                "SELECT 1 AS n WHERE CAST(current_setting('server_version_num') AS INT) >= 180000";
            if rowfold::raw_select(newer, ()).exists(db)? {
                return Ok(());
            }
        }
        db.execute_raw_script(&script)?;
        keeps_parents(db, "ship", "Ship", "flag")?;
        keeps_parents(db, "flag", "Flag", "ship")
    })
}

#[test]
fn rows_whose_primary_key_is_null_stay_apart() -> Outcome {
    let script = "CREATE TABLE ship (id INT PRIMARY KEY, n INT); INSERT INTO ship VALUES (1, 1), (NULL, 2), (NULL, 3);
        CREATE TABLE mast (ship_id INT REFERENCES ship, place INT, n INT, PRIMARY KEY (ship_id, place));
        INSERT INTO mast VALUES (1, NULL, 1), (1, NULL, 2), (1, 1, 3)";
    on_dialects(&[Dialect::Sqlite], script, |db| {
        let schema = Schema::introspect(db)?;
        let columns = json!(schema.to_document()?)["sources"]["Mast"]["columns"].take();
        assert_eq!(
            json!([columns["ship_id"]["nullable"], columns["place"]["nullable"]]),
            json!([null, true])
        );
        under_each(db, |db, _| {
            let ships = rows(
                db,
                &schema,
                "Ship",
                json!({"prefetch": "masts", "order_by": ["n", "masts.n"]}),
            )?;
            assert_eq!(pluck(&ships[0]["masts"], "n"), json!([1, 2, 3]));
            Ok(())
        })?;
        keeps_parents(db, "ship", "Ship", "masts")?;
        keeps_parents(db, "mast", "Mast", "ship")
    })
}

#[test]
fn an_rtree_numbers_its_first_column() -> Outcome {
    on_dialects(
        &[Dialect::Sqlite],
        "CREATE VIRTUAL TABLE berth USING RTree (number, west, east)",
        |db| {
            let berth = json!(Schema::introspect(db)?.to_document()?)["sources"]["Berth"].take();
            assert_eq!(berth["primary_key"], json!(["number"]));
            assert_eq!(berth["columns"]["number"]["auto_increment"], true);
            Ok(())
        },
    )
}

#[test]
fn a_view_of_one_table_shows_which_column_is_numbered() -> Outcome {
    let script = "CREATE TABLE ship (id INT AUTO_INCREMENT PRIMARY KEY, n INT NOT NULL DEFAULT 0);
        CREATE VIEW plain AS SELECT * FROM ship; CREATE VIEW renamed AS SELECT s.n AS id, s.id AS hull FROM ship s WHERE n > 1";
    on_dialects(&[Dialect::Mysql, Dialect::MariaDb], script, |db| {
        let sources = json!(Schema::introspect(db)?.to_document()?)["sources"].take();
        let numbered = json!({"type": "integer", "auto_increment": true});
        assert_eq!(sources["Plain"]["columns"]["id"], numbered);
        assert_eq!(
            sources["Renamed"]["columns"],
            json!({"id": {"type": "integer", "default": 0}, "hull": numbered})
        );
        Ok(())
    })
}
